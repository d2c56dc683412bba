"""The permutation threshold: a quantile of round 1's best score, over responses that owe nothing to the predictors.

Without covariates y is shuffled, and with them its residuals are (Freedman and Lane 1983). Shuffling would even out
strata that differ in y's variance. There y is drawn from the null model, and each score is divided by its null SD.
"""

import math
from dataclasses import replace

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.paper.round1 import ranking_keys, scan
from catsis.paper.screened import Screened
from catsis.parallel import thread_map
from catsis.stats.linear import MIN_VARIANCE_LEFT, centred_basis, residualise, squared_lengths
from catsis.stats.score_test import LogisticNull
from catsis.stats.splits import Stream, generator


class Permuter:
    def __init__(self, cohort: Cohort, statistic: str, by_p_value: bool, threads: int = 1) -> None:
        self.cohort = cohort
        self.statistic = statistic
        self.by_p_value = by_p_value
        self.threads = threads
        null = cohort.trait.covariate_weighting(cohort.covariates, cohort.y)
        self.null = null if isinstance(null, LogisticNull) else None
        self.basis = centred_basis(cohort.covariates)

    def threshold(self, permutations: int, quantile: float, seed: int) -> float:
        rng = generator(seed, Stream.PERMUTATIONS)
        y = self.cohort.y
        if self.null:
            maxima = self._adjusted_maxima(self.null.draw(rng, permutations)[:, None] / np.linalg.norm(y - y.mean()))
        elif len(self.basis):
            residuals = residualise(self.basis, self.cohort.response_rows)
            maxima = self._adjusted_maxima(np.array([rng.permutation(residuals, axis=1) for _ in range(permutations)]))
        else:
            scans = thread_map(lambda _: self._maximum(rng.permutation(y)), range(permutations), 1, "Permutations")
            maxima = np.array(list(scans))
        place = math.ceil(quantile * (permutations + 1) - 1e-9)
        return float(np.sort(maxima)[min(permutations, place) - 1])

    def observed(self, screened: Screened) -> Floats:
        """Return the screened predictors' scores on the threshold's scale."""
        if self.null is None or not len(screened):
            return screened.key
        return screened.key / np.concatenate([self._residuals(part)[1] for part in self.cohort.blocks(screened.index)])

    def _maximum(self, y: Floats) -> float:
        scores = scan(replace(self.cohort, y=y), self.statistic, self.threads, label="")
        return float(ranking_keys(scores, self.by_p_value).max())

    def _residuals(self, block: Ints) -> tuple[Floats, Floats]:
        """Return the predictors' residuals on the covariates at length 1, and their scores' relative null SDs."""
        rows = residualise(self.basis, self.cohort.standardised(block))
        left = squared_lengths(rows)
        rows /= np.sqrt(np.where(left >= MIN_VARIANCE_LEFT, left, np.inf))[:, None]
        variances = rows**2 @ (self.null.weights / self.null.weights.mean()) if self.null else np.ones(len(rows))
        return rows, np.sqrt(np.maximum(variances, MIN_VARIANCE_LEFT))

    def _adjusted_maxima(self, responses: Floats) -> Floats:
        def largest(block: Ints) -> Floats:
            residuals, spreads = self._residuals(block)
            products = (responses.reshape(-1, self.cohort.n) @ residuals.T).reshape(*responses.shape[:2], -1)
            return (np.linalg.norm(products, axis=1) / spreads).max(axis=1)

        blocks = self.cohort.blocks(self.cohort.predictors)
        return np.max(list(thread_map(largest, blocks, self.threads, "Permutations")), axis=0)
