"""The variances of the records' model, by restricted maximum likelihood (REML).

For a term with incidence T and variance v, the update of Fellner and Schall is

    v <- v |T'P y|^2 / tr(T'P T),    P = Q - Q Z H^-1 Z'Q.

The traces are exact for a term with few levels, and otherwise Hutchinson's estimates. The updates are extrapolated by
SQUAREM (Varadhan and Roland 2008).
"""

import numpy as np
from scipy import sparse

from catsis.arrays import Bools, Floats
from catsis.cohort.trials.equations import FIRST_BLOCK, INTERACTION, LINES, Equations, Layout, incidence

PROBED_CELLS = 300_000
"""Records times a term's probes."""
FEWEST_PROBES = 24
MAX_CYCLES = 40
SMALL_GAIN = 1e-6
"""Of the log-likelihood, for a thousand records. It grows with their square, as large trials have probed traces."""
LARGEST_LEAP = 3.0
"""In the log of a variance."""
ZERO = 1e-8
"""As a share of the records' variance."""
LEAST_NOISE = 1e-5
BELOW_TYPICAL = 0.05
"""No environment's noise is less than this share of the median one's. A lucky trial would decide all values."""


def estimable(layout: Layout) -> Bools:
    """Tell which variances the layout can show. The interaction needs repeats within and between environments."""
    free = np.ones(layout.first_noise + layout.noise_classes.max() + 1, bool)
    last_record = len(layout.lines) - 1
    free[LINES] = layout.lines.max() < last_record
    free[INTERACTION] = layout.lines.max() < layout.cells.max() < last_record
    return free


class _Updates:
    def __init__(self, layout: Layout, y: Floats) -> None:
        self.layout = layout
        self.y = y
        self.free = estimable(layout)
        self.probes = layout.probes([max(PROBED_CELLS // len(y), FEWEST_PROBES)] * len(layout.level_counts))
        self.of_records = layout.design @ self.probes
        self.absorbed_terms = [incidence(layout.lines), incidence(layout.cells)]

    def _traces(self, equations: Equations) -> Floats:
        layout = self.layout
        solved = equations.solve(self.probes)
        left = equations.absorb(self.of_records)
        right = equations.absorb(layout.design @ solved)

        def diagonal(term: sparse.csr_array) -> Floats:
            return equations.absorbed_diagonal(term) - np.vecdot(term.T @ left, term.T @ right)

        terms = np.repeat(np.arange(len(layout.level_counts)), layout.level_counts)
        of_inverse = np.bincount(terms, np.vecdot(self.probes, solved))[1:]
        variances = equations.variances[FIRST_BLOCK : layout.first_noise]
        of_blocks = (layout.level_counts[1:] - of_inverse / variances) / variances
        of_noise = np.bincount(layout.noise_classes, diagonal(incidence(np.arange(len(self.y)))))
        return np.array([*(diagonal(term).sum() for term in self.absorbed_terms), *of_blocks, *of_noise])

    def _squares(self, equations: Equations) -> Floats:
        layout = self.layout
        projected = equations.projected(self.y)
        terms = (layout.lines, layout.cells, *layout.blocks)
        of_terms = [np.square(np.bincount(term, projected)).sum() for term in terms]
        return np.array([*of_terms, *np.bincount(layout.noise_classes, projected**2)])

    def bounded(self, variances: Floats) -> Floats:
        variances = np.where(self.free, np.maximum(variances, ZERO), ZERO)
        noise = variances[self.layout.first_noise :]
        typical = float(np.quantile(noise, 0.5, method="lower"))
        noise[:] = np.maximum(noise, max(BELOW_TYPICAL * typical, LEAST_NOISE))
        return variances

    def step(self, variances: Floats) -> tuple[Floats, Floats]:
        """Return the updated variances, and their degrees of freedom."""
        equations = Equations(self.layout, variances)
        degrees = np.maximum(variances * self._traces(equations), ZERO)
        return self.bounded(variances**2 * self._squares(equations) / degrees), degrees


def _extrapolated(start: Floats, first: Floats, second: Floats, degrees: Floats) -> Floats:
    """Leap along two updates, in the logs of the variances. Each counts by its degrees of freedom."""
    move = np.log(first / start)
    bend = np.log(second / first) - move
    length = max(np.sqrt(degrees @ move**2 / (degrees @ bend**2 + ZERO**2)), 1)
    return np.asarray(start * np.exp((2 * length * move + length**2 * bend).clip(-LARGEST_LEAP, LARGEST_LEAP)))


def fit_variances(layout: Layout, y: Floats, start: Floats | None = None) -> Floats:
    """`y` has a mean of 0 in each environment, and a variance of 1. The lines are random here."""
    updates = _Updates(layout, y)
    of_noise = np.bincount(layout.noise_classes, y**2) / np.bincount(layout.noise_classes)
    if start is None or len(start) != len(updates.free):
        start = np.append(np.full(layout.first_noise, of_noise.min() / 4), of_noise / 2)
    variances = updates.bounded(start)
    for _ in range(MAX_CYCLES):
        first, _ = updates.step(variances)
        second, degrees = updates.step(first)
        gain = degrees @ np.log(second / first) ** 2 / 4
        if gain < SMALL_GAIN * (len(y) / 1000) ** 2:
            return second
        variances, _ = updates.step(updates.bounded(_extrapolated(variances, first, second, degrees)))
    return variances
