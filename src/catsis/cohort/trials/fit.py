"""The lines' values and their errors.

The variances are estimated with the lines random. The values are then the best linear unbiased estimates (BLUEs), with
the lines fixed, so that shrinkage is left to the kinship (Smith, Cullis and Gilmour 2001). Their errors' covariance is

    W^-1 + E H^-1 E',

where W holds the lines' own precisions, and E [line, level] their exposure to each environment and block.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.noise import Noise
from catsis.cohort.trials.equations import INTERACTION, LINES, Equations, Layout, incidence
from catsis.cohort.trials.reml import fit_variances

FIXED = 1e6
"""A term with this many times the noise's variance is as good as fixed. Sets of lines that no record links are still
given the same mean."""
MOST_OF_ENVIRONMENTS = 2000
MOST_OF_BLOCKS = 256
"""Shared errors. Any others are carried as the lines' own."""
WEAKEST = 0.1
STRONGEST = 1000
"""Of a shared error's variance, summed over its lines, in units of their own errors'."""
REMAINDER_PROBES = 16
BEYOND_MARKERS = 0.25
"""The share of the lines' variance that is taken to escape the markers. No number of records removes it."""
WIDEST_RATIO = 100
LEAST_START = 0.003
"""Of the records' variance. An update multiplies, and so cannot leave 0."""


@dataclass(frozen=True)
class TrialFit:
    layout: Layout
    y: Floats
    start: Floats | None = None
    """Variances that are near the answer."""

    @cached_property
    def _deviations(self) -> Floats:
        environments = self.layout.environments
        return self.y - (np.bincount(environments, self.y) / np.bincount(environments))[environments]

    @cached_property
    def _unit(self) -> float:
        return float(self._deviations.std()) or 1.0

    @cached_property
    def _random(self) -> Equations:
        start = None if self.start is None else np.maximum(self.start / self._unit**2, LEAST_START)
        return Equations(self.layout, fit_variances(self.layout, self._deviations / self._unit, start))

    @cached_property
    def _fixed(self) -> Equations:
        variances = self._random.variances.copy()
        variances[LINES] = FIXED * (variances[INTERACTION] + np.median(variances[self.layout.first_noise :]))
        return Equations(self.layout, variances)

    @cached_property
    def _projected(self) -> Floats:
        return self._random.projected(self._deviations / self._unit)

    @property
    def variances(self) -> Floats:
        """Of the lines, their interaction with the environments, each kind of block, and each class of noise."""
        return self._random.variances * self._unit**2

    @property
    def noise(self) -> Floats:
        """The variance of each record's."""
        return self.variances[self.layout.first_noise + self.layout.noise_classes]

    @cached_property
    def values(self) -> Floats:
        """For each line, in the records' average environment."""
        effects = self._fixed.averaging @ self._fixed.adjusted(self._deviations)
        return np.asarray(effects + self.y.mean() - effects[self.layout.lines].mean())

    def z_scores(self, levels: Ints) -> Floats:
        """Return how far each level's records lie from what the others predict, in standard errors."""
        variances = self._random.absorbed_diagonal(incidence(levels))
        return np.bincount(levels, self._projected) / np.sqrt(np.maximum(variances, np.finfo(float).tiny))

    def errors(self, lines: Ints) -> Noise:
        """Return those of these lines' values, around their mean. The shared ones are found by Rayleigh and Ritz."""
        equations = self._fixed
        root = np.sqrt(equations.line_precisions[lines])[:, None]
        exposure = (equations.averaging @ self.layout.design).tocsr()[lines]

        def spread(of_levels: Floats) -> Floats:
            of_lines = exposure @ of_levels
            return np.asarray(root * (of_lines - np.average(of_lines, 0, root[:, 0] ** 2)))

        def covariance(columns: Floats) -> Floats:
            """Return C'M C for M = W^1/2 E H^-1 E' W^1/2, given columns C that are outside the mean."""
            of_levels = exposure.T @ (root * columns)
            return np.asarray(of_levels.T @ equations.solve(of_levels))

        blocks = len(self.layout.blocks)
        probes = self.layout.probes([MOST_OF_ENVIRONMENTS, *[MOST_OF_BLOCKS // max(blocks, 1)] * blocks])
        basis = np.linalg.qr(np.hstack([root, spread(probes)]))[0]
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(lines), REMAINDER_PROBES))
        beyond = np.trace(covariance(signs - basis @ (basis.T @ signs))) / REMAINDER_PROBES
        sizes, directions = np.linalg.eigh(covariance(basis[:, 1:]))

        kept = np.flatnonzero(sizes > WEAKEST)[::-1]
        shared = basis[:, 1:] @ directions[:, kept] * np.sqrt(np.minimum(sizes[kept], STRONGEST)) / root
        remainder = (beyond + sizes[sizes <= WEAKEST].sum()) / len(lines)
        return Noise((1 + remainder) * (self._unit / root[:, 0]) ** 2, self._unit * shared.T)

    def evened(self, errors: Noise) -> Noise:
        """Return the errors as the mixed model takes them. What the markers miss makes the lines more alike."""
        variances = errors.variances + BEYOND_MARKERS * self.variances[LINES]
        variances = np.minimum(variances, WIDEST_RATIO / np.mean(1 / variances))
        return Noise(variances * errors.variances.mean() / variances.mean(), errors.shared)
