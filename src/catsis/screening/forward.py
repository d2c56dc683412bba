"""Forward screening: add the predictor with the largest partial correlation, for as long as it is significant.

One pass over the genotypes for each pick would be slow. Instead the picks are guessed within a small pool, and one
pass checks the whole guess, since round 2's machinery gives the leaders after every prefix of it. Picks up to the
first wrong guess are certain; the leaders join the pool, and the rest is guessed again.
"""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.weighted import WeightedCohort
from catsis.screening.kernels import MIN_VARIANCE_LEFT
from catsis.screening.marginal import Round1, is_binary
from catsis.screening.null import LogisticNull
from catsis.screening.residual import best_residuals, nested_basis
from catsis.screening.saddlepoint import bernoulli_saddlepoint_p, saddlepoint_p
from catsis.screening.screened import Screened, best

logger = logging.getLogger(__name__)
LEADERS = 256
POOL_CELLS = 1 << 25
TAIL_ALLOWANCE = 2.0
"""The chi-square's p-value stands unless that from resampled residuals is over this many times as large."""
Pick = tuple[int, float]


@dataclass(frozen=True)
class _Rule:
    cohort: Cohort
    threshold: float
    """q / p."""
    check_tail: bool
    pearson: float
    """The sum of the response's squared Pearson residuals, which times r^2 is the score test. Unweighted, it is n."""
    probabilities: Floats | None = None
    """Each sample's chance to be a case, where the covariates make them differ."""

    @classmethod
    def of(cls, cohort: Cohort, threshold: float, check_tail: bool) -> "_Rule":
        """Strata differ in a binary response's variance, so with covariates each sample gets its logistic weight."""
        if not (len(cohort.covariates) and is_binary(cohort.y)):
            return cls(cohort, threshold, check_tail, cohort.n)
        null = LogisticNull.fit(cohort.covariates, cohort.y)
        working = null.residuals / null.weights
        weighted = WeightedCohort(
            cohort.matrix, cohort.samples, cohort.predictors, working, cohort.covariates, weights=null.weights
        )
        return cls(weighted, threshold, check_tail, float(null.residuals @ working), null.probabilities)

    def _tail_passes(self, x: Floats, residuals: Floats, chisq: float, limit: float) -> bool:
        if self.probabilities is not None:
            return bernoulli_saddlepoint_p(x, self.probabilities, chisq) <= limit
        return saddlepoint_p(x, residuals, chisq) <= max(limit, TAIL_ALLOWANCE * math.erfc(math.sqrt(chisq / 2)))

    def choose(self, basis: Floats, chosen: int, ranked: Iterable[Pick]) -> tuple[Pick | None, bool]:
        """Return the first of the `ranked` residual scores to pass, and whether the list was long enough to tell."""
        y, q = basis[0], basis[1:]
        residuals = y - (q @ y) @ q
        left, limit = float(residuals @ residuals), self.threshold * (chosen + 1)
        for index, score in ranked:
            r = min(1.0, score / math.sqrt(left)) if left > 1e-10 else 0.0
            chisq = self.pearson * r**2
            p = math.erfc(math.sqrt(chisq / 2))
            if p > limit or r == 0:
                return None, True
            if self.check_tail and chisq > 4:
                x = self.cohort.unit(np.array([index]))[0]
                if not self._tail_passes(x - (q @ x) @ q, residuals, chisq, limit):
                    continue
            return (index, r), True
        return None, False


def _guess(rule: _Rule, picks: list[int], pool: Ints, most: int, threads: int) -> list[int]:
    """Continue forward screening as though `pool` held every predictor."""
    cohort, picks = rule.cohort, list(picks)
    basis, x = nested_basis(cohort, np.array(picks, np.int64), threads), cohort.unit(pool)
    along = x @ basis[1:].T
    product, left = x @ basis[0] - along @ (basis[1:] @ basis[0]), 1 - (along**2).sum(axis=1)
    while len(picks) < most:
        scores = np.abs(product) / np.sqrt(np.where(left >= MIN_VARIANCE_LEFT, left, np.inf))
        order = best(scores, pool, len(pool))
        pick, _ = rule.choose(basis, len(picks), zip(pool[order].tolist(), scores[order].tolist(), strict=True))
        if pick is None:
            break
        picks.append(pick[0])
        row = x[np.searchsorted(pool, pick[0])]
        row = row - (basis[1:] @ row) @ basis[1:]
        basis = np.vstack([basis, row / np.linalg.norm(row)])
        along = x @ basis[-1]
        product, left = product - along * (basis[-1] @ basis[0]), left - along**2
    return picks


def forward(cohort: Cohort, first: Round1, q: float = 0.1, tail: str = "saddlepoint", threads: int = 1) -> Screened:
    """Return the picks in order, at most D. Each one's `round` is its step, and its score its partial correlation."""
    rule = _Rule.of(cohort, q / max(first.usable, 1), tail == "saddlepoint")
    cohort = rule.cohort
    picks: list[Pick] = []
    pool, places, passes, stopped = first.top.index, LEADERS, 0, False
    while not stopped and len(picks) < first.size:
        pool = np.sort(pool[: max(LEADERS, POOL_CELLS // cohort.n)])
        guess = _guess(rule, [index for index, _ in picks], pool, first.size - 1, threads)
        steps, passes = range(len(picks), len(guess) + 1), passes + 1
        path = np.array(guess, np.int64)
        leaders = best_residuals(cohort, path, steps, [places] * len(steps), threads, f"Forward, pass {passes}")
        basis = nested_basis(cohort, path, threads)
        for step in steps:
            found = leaders.given(step)
            ranked = zip(found.index.tolist(), found.score.tolist(), strict=True)
            pick, certain = rule.choose(basis[: 1 + len(cohort.covariates) + step], step, ranked)
            stopped = pick is None and (certain or len(found) < places)
            places *= 1 if pick or stopped else 8
            picks += [pick] if pick else []
            if not pick or guess[step : step + 1] != [pick[0]]:
                break
        fresh = np.concatenate([path[len(picks) - 1 :], leaders.index[np.argsort(-leaders.score)], pool])
        pool = fresh[np.sort(np.unique(fresh, return_index=True)[1])]
        pool = pool[pool >= 0]
    logger.info("Forward screening picked %s predictor(s) in %s pass(es).", len(picks), passes)
    if not stopped and 0 < first.size < first.usable:
        logger.warning("Forward screening stopped at screen.size (%s), and not by its test.", first.size)
    scores = np.array([score for _, score in picks])
    return Screened(np.array([index for index, _ in picks], np.int64), np.arange(1, len(picks) + 1), scores, scores)
