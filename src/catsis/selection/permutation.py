"""How high round 1's best score gets when no predictor has any effect."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.splits import Stream, generator
from catsis.linear import orthonormalise, unit_rows
from catsis.parallel import Progress, thread_map
from catsis.screening.kernels import MIN_VARIANCE_LEFT
from catsis.screening.marginal import is_binary, ranking_keys, scan
from catsis.screening.null import LogisticNull
from catsis.screening.screened import Screened


@dataclass(frozen=True)
class Permuter:
    cohort: Cohort
    statistic: str
    by_p_value: bool
    threads: int = 1

    def threshold(self, permutations: int, quantile: float, seed: int) -> float:
        """Return that quantile of the best score, over responses that owe nothing to the predictors."""
        rng = generator(seed, Stream.PERMUTATIONS)
        if len(self.cohort.covariates):
            maxima = self._adjusted_maxima(self._null_responses(rng, permutations))
        else:
            maxima = self._plain_maxima(rng, permutations)
        place = math.ceil(quantile * (permutations + 1) - 1e-9)
        return float(np.sort(maxima)[min(permutations, place) - 1])

    def observed(self, screened: Screened) -> Floats:
        """Return the screened predictors' scores on the threshold's scale."""
        if self._null is None or not len(screened):
            return screened.key
        spreads = [self._spread(self._residuals(block)) for block in self.cohort.blocks(screened.index)]
        return screened.key / np.concatenate(spreads)

    @cached_property
    def _null(self) -> LogisticNull | None:
        cohort = self.cohort
        if len(cohort.covariates) and is_binary(cohort.y):
            return LogisticNull.fit(cohort.covariates, cohort.y)
        return None

    @cached_property
    def _basis(self) -> Floats:
        return orthonormalise(unit_rows(self.cohort.covariates))

    def _plain_maxima(self, rng: np.random.Generator, permutations: int) -> Floats:
        maxima = np.empty(permutations)
        progress = Progress("Permutations", permutations)
        for i in range(permutations):
            shuffled = replace(self.cohort, y=self.cohort.y[rng.permutation(self.cohort.n)])
            scores = scan(shuffled, self.statistic, self.threads, label="")
            maxima[i] = ranking_keys(scores, self.by_p_value).max()
            progress.advance()
        return maxima

    def _null_responses(self, rng: np.random.Generator, count: int) -> Floats:
        """Return rows on the scale of y at length 1.

        A binary y is drawn from its logistic model, as shuffling would even out the variances of its strata.
        Any other has its residuals on the covariates shuffled (Freedman and Lane).
        """
        y = self.cohort.y
        if self._null is not None:
            return (rng.random((count, len(y))) < self._null.probabilities) / np.linalg.norm(y - y.mean())
        unit = unit_rows(y[None])[0]
        residuals = unit - (self._basis @ unit) @ self._basis
        return np.array([residuals[rng.permutation(len(y))] for _ in range(count)])

    def _residuals(self, block: Ints) -> Floats:
        """Return the predictors' residuals on the covariates, at length 1."""
        rows = self.cohort.unit(block)
        rows -= (rows @ self._basis.T) @ self._basis
        left = np.einsum("ij,ij->i", rows, rows)
        rows /= np.sqrt(np.where(left >= MIN_VARIANCE_LEFT, left, np.inf))[:, None]
        return rows

    def _spread(self, residuals: Floats) -> Floats:
        """Return each score's standard deviation under the null, relative to that of a predictor unlike any stratum."""
        if self._null is None:
            return np.ones(len(residuals))
        relative = self._null.weights / self._null.weights.mean()
        return np.sqrt(np.maximum(residuals**2 @ relative, MIN_VARIANCE_LEFT))

    def _adjusted_maxima(self, responses: Floats) -> Floats:
        def largest(block: Ints) -> Floats:
            residuals = self._residuals(block)
            return (np.abs(responses @ residuals.T) / self._spread(residuals)).max(axis=1)

        blocks = self.cohort.blocks(self.cohort.predictors)
        return np.max(list(thread_map(largest, blocks, self.threads, "Permutations")), axis=0)
