"""How high round 1's best score gets when no predictor has any effect."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.paper.marginal import ranking_keys, scan
from catsis.paper.screened import Screened
from catsis.parallel import Progress, thread_map
from catsis.stats.linear import MIN_VARIANCE_LEFT, centred_basis, residualise, squared_lengths, standardise_rows
from catsis.stats.splits import Stream, generator
from catsis.traits.kind import Weighting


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
    def _null(self) -> Weighting | None:
        return self.cohort.trait.covariate_weighting(self.cohort.covariates, self.cohort.y)

    @cached_property
    def _basis(self) -> Floats:
        return centred_basis(self.cohort.covariates)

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

        Where strata differ in y's variance, shuffling would even them out, so y is drawn from its model.
        Otherwise it has its residuals on the covariates shuffled (Freedman and Lane).
        """
        y = self.cohort.y
        if self._null is not None:
            return self._null.draw(rng, count) / np.linalg.norm(y - y.mean())
        residuals = residualise(self._basis, standardise_rows(y[None])[0])
        return np.array([residuals[rng.permutation(len(y))] for _ in range(count)])

    def _residuals(self, block: Ints) -> Floats:
        """Return the predictors' residuals on the covariates, at length 1."""
        rows = residualise(self._basis, self.cohort.standardised(block))
        left = squared_lengths(rows)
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
