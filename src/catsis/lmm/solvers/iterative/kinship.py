"""The kinship as a product with its predictors, and the few directions in which it is large."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.common import has_enough_carriers
from catsis.cohort.genotypes.products import BLOCK, Genotypes
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.kinship import spaced_predictors
from catsis.lmm.limits import HELD_CALLS, KINSHIP_PREDICTORS
from catsis.parallel import spans, thread_map
from catsis.stats.linear import residualise, span_basis
from catsis.stats.splits import Stream, generator

FIRST_DIRECTIONS = 16
MOST_DIRECTIONS = 512
FEWEST_KEPT = 3
POWER_STEPS = 2
STEEP = 1.5
"""More directions are worth finding while the eigenvalues fall by this factor as their number doubles."""
WEIGHTY = 1 / 500
"""They are also worth it while each holds this share of the kinship's trace, as large families do."""
FAINT = 0.5
"""An eigenvalue below this slows nothing."""
ROWS_AT_ONCE = 64


def common_predictors(cohort: Cohort, threads: int = 1, index: Ints | None = None) -> Ints:
    """Return those among `index`, or among the kinship's evenly spaced ones."""
    spaced = spaced_predictors(cohort) if index is None else index
    ones = np.ones((1, cohort.n))

    def are_common(span: slice) -> Bools:
        fourth_powers = Genotypes(cohort, spaced[span]).products(ones, power=4)[0] / cohort.n**2
        return has_enough_carriers(fourth_powers, cohort.n)

    flags = thread_map(are_common, spans(len(spaced), BLOCK), threads, "Kinship")
    return spaced[np.concatenate([np.empty(0, bool), *flags])]


@dataclass(frozen=True)
class Outline:
    """A kinship, taken for bulk I + U' excess U, with U the leading directions."""

    bulk: float
    excess: Floats


@dataclass(frozen=True)
class Leading:
    directions: Floats
    """U, in float32."""
    loadings: Floats
    """U Z'."""


def _is_enough(eigenvalues: Floats, last: int, samples: int) -> bool:
    """`eigenvalues` ascend, and the last block of directions has added that many."""
    lowest = eigenvalues[:last]
    if lowest[0] < FAINT:
        return True
    return bool(lowest[-1] < STEEP * lowest[0] and lowest[0] < WEIGHTY * samples)


class ImplicitKinship:
    def __init__(self, cohort: Cohort, predictors: Ints, seed: int, threads: int) -> None:
        self.cohort = cohort
        self.predictors = predictors
        self.seed = seed
        self.threads = threads
        self._factors: dict[Part, Floats] = {}
        self._outlines: dict[Part, Outline] = {}

    @cached_property
    def genotypes(self) -> Genotypes:
        held = max(1.05 * KINSHIP_PREDICTORS, HELD_CALLS / self.cohort.n)
        return Genotypes(self.cohort, self.predictors, self.threads, held=held)

    def release(self) -> None:
        vars(self).pop("genotypes", None)

    def of_all_predictors(self) -> "ImplicitKinship":
        """Return that of all the common ones. This one's first directions serve it, as they only speed the solver."""
        directions = self.leading[:FIRST_DIRECTIONS]
        self.release()
        common = common_predictors(self.cohort, self.threads, self.cohort.predictors)
        kinship = ImplicitKinship(self.cohort, common, self.seed, self.threads)
        kinship.spectrum = Leading(directions, kinship.genotypes.products(directions))
        return kinship

    def factors(self, part: Part) -> Floats:
        """Return each predictor's weight in that part's kinship: 1 / m, or 0 if it is left out."""
        if part not in self._factors:
            kept = ~np.isin(self.predictors, part.left_out)
            self._factors[part] = (kept / max(kept.sum(), 1)).astype(np.float32)
        return self._factors[part]

    def times_each(self, rows: Floats, parts: Sequence[Part]) -> Floats:
        """Multiply each row by the kinship of its own part, all in one pass."""
        return self.genotypes.grm_times(rows, np.array([self.factors(part) for part in parts]))

    def times(self, rows: Floats) -> Floats:
        size = np.abs(rows).max(initial=0) or 1.0  # the trait's units must not overflow float32
        return size * self.times_each(rows / size, [WHOLE] * len(rows)).astype(np.float64)

    @cached_property
    def diagonal(self) -> Floats:
        return self.genotypes.combinations(self.factors(WHOLE)[None], power=2)[0]

    def rows(self, samples: Ints) -> Floats:
        out = np.empty((len(samples), self.cohort.n), np.float32)
        for span in spans(len(samples), ROWS_AT_ONCE):
            out[span] = self.genotypes.combinations(self.genotypes.of_samples(samples[span]).T * self.factors(WHOLE))
        return out

    def _next_directions(self, known: Floats, count: int, rng: np.random.Generator) -> Floats:
        rows: Floats = rng.standard_normal((count, self.cohort.n), np.float32)
        for _ in range(POWER_STEPS):
            for span in spans(len(rows), ROWS_AT_ONCE):
                rows[span] = self.times_each(rows[span], [WHOLE] * len(rows[span]))
            rows = span_basis(residualise(known, residualise(known, rows)))
        rows = span_basis(residualise(known, rows))  # where K has run out of directions, these were rounding
        return rows[rows.any(axis=1)]

    @cached_property
    def spectrum(self) -> Leading:
        """Find directions by power iteration, in blocks that double their number, for as long as that pays."""
        n = self.cohort.n
        rng = generator(self.seed, Stream.MIXED_PROBES)
        most = min(MOST_DIRECTIONS, n // 2, len(self.predictors))
        directions = np.empty((0, n), np.float32)
        loadings = np.empty((0, len(self.predictors)), np.float32)
        eigenvalues = np.empty(0)
        vectors = np.empty((0, 0))
        while len(directions) < most:
            count = min(max(len(directions), FIRST_DIRECTIONS), most - len(directions))
            added = self._next_directions(directions, count, rng)
            if not len(added):
                break
            directions = np.vstack([directions, added])
            loadings = np.vstack([loadings, self.genotypes.products(added)])
            eigenvalues, vectors = np.linalg.eigh((loadings @ loadings.T).astype(np.float64) / len(self.predictors))
            if _is_enough(eigenvalues, len(added), n):
                break
        standing_out = int((eigenvalues > STEEP * eigenvalues.min(initial=np.inf)).sum())
        turn = vectors.T[::-1][: max(standing_out, FEWEST_KEPT)].astype(np.float32)
        return Leading(turn @ directions, turn @ loadings)

    @property
    def leading(self) -> Floats:
        return self.spectrum.directions

    def outline(self, part: Part) -> Outline:
        if part not in self._outlines:
            loadings = self.spectrum.loadings * np.sqrt(self.factors(part))
            eigenvalues, vectors = np.linalg.eigh((loadings @ loadings.T).astype(np.float64))
            trace = self.cohort.n if len(self.predictors) else 0
            bulk = max(trace - eigenvalues.sum(), 0) / (self.cohort.n - len(eigenvalues))
            self._outlines[part] = Outline(bulk, (vectors * np.maximum(eigenvalues - bulk, 0)) @ vectors.T)
        return self._outlines[part]
