"""Forward screening, which is beyond the paper: forward regression (Wang 2009), stopped by a rule of thumb for the FDR.

Each step adds the predictor with the largest partial correlation r with y, given the covariates and the k picks so
far, as long as

    P(chi-square with 1 df > n r^2) <= q (k + 1) / p.

A predictor whose saddlepoint (SPA) p-value fails that limit is passed over. Where covariates make y's variance differ,
the samples are weighted by it. `fast/forward.py` finds the picks in a few passes over the genotypes.
"""

import logging
import math
from dataclasses import replace

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort, WeightedCohort
from catsis.paper.fast.forward import Choice, forward_picks
from catsis.paper.round1 import Round1, rank, scan
from catsis.paper.screened import Screened
from catsis.stats.linear import residualise
from catsis.stats.saddlepoint import ALLOWANCE, SpaCheck, chisq_p
from catsis.traits import QUANTITATIVE

logger = logging.getLogger(__name__)
DEEP_TAIL = 1e-3
"""Under a limit this strict, the SPA also heeds the picks, as a variance that is a little off puts p far out."""


def p_value_limit(q: float, picked: float, usable: int) -> float:
    """The stopping rule: return the largest p-value that passes after that many picks."""
    return q * (picked + 1) / max(usable, 1)


class _Rule:
    def __init__(self, cohort: Cohort, q: float, usable: int) -> None:
        self.q = q
        self.usable = usable
        self.unweighted = cohort
        self.null = cohort.trait.covariate_weighting(cohort.covariates, cohort.y)
        self.cohort = WeightedCohort.of(cohort, self.null) if self.null else cohort
        self.pearson = float(self.null.residuals @ self.cohort.y) if self.null else cohort.n
        """The sum of y's squared Pearson residuals, which takes the place of n."""

    def _spa_check(self, response: Floats, given: Floats, residuals: Floats) -> SpaCheck:
        """The picks change each sample's variance, and a rare variant's carriers are often alike in them.

        A case's probability is fitted on the picks' joint effect as one variable, since hundreds would separate.
        """
        trait = self.unweighted.trait
        y = self.unweighted.y
        used = self.null.weights if self.null else np.full(len(y), y.var())
        covariates, picks = np.split(given, [len(self.cohort.covariates)])
        guides = np.vstack([covariates, (picks @ response) @ picks]) if len(picks) else covariates
        null = trait.covariate_weighting(guides / np.sqrt(used), y)
        if null is None:
            return SpaCheck.resampling(residuals, given)
        spreads = np.sqrt(null.weights / used / (residuals @ residuals))
        return SpaCheck(residuals, null.draws, spreads, 1 if self.null else ALLOWANCE)

    def choose(self, basis: Floats, index: Ints, scores: Floats) -> Choice:
        """Choose the first of the ranked predictors to pass. `basis` is y, the covariates and the picks so far."""
        given = basis[1:]
        covariates = len(self.cohort.covariates)
        residuals = residualise(given, basis[0])
        left = float(residuals @ residuals)
        limit = p_value_limit(self.q, len(given) - covariates, self.usable)
        check = None
        for predictor, score in zip(index.tolist(), scores.tolist(), strict=True):
            r = min(1.0, score / math.sqrt(left)) if left > 1e-10 else 0.0
            chisq = self.pearson * r**2
            if chisq_p(chisq) > limit or r == 0:
                return Choice(None)
            check = check or self._spa_check(basis[0], given if limit < DEEP_TAIL else given[:covariates], residuals)
            if check.p(residualise(given, self.cohort.standardised(np.array([predictor]))[0]), chisq) <= limit:
                return Choice(predictor, r)
        return Choice(None, is_certain=False)


def _picks(cohort: Cohort, first: Round1, q: float, threads: int) -> Screened:
    """Each class against the rest picks for itself, with its share of q. A survival time is its residuals."""
    views = cohort.views().values()
    picks: dict[int, float] = {}
    for view in views:
        scalar = view if view.trait.is_ordered else replace(view, trait=QUANTITATIVE, y=view.response_rows[0])
        rule = _Rule(scalar, q / len(views), first.usable)
        picks |= forward_picks(rule.cohort, rule.choose, first.top.index, -(-first.size // len(views)), threads)
    scores = np.array(list(picks.values()))
    return Screened(np.array(list(picks), np.int64), np.arange(1, len(picks) + 1), scores, scores)


def first_picks(cohort: Cohort, count: int, threads: int) -> Ints:
    """Return that many picks, or fewer if the rest are no better than the best of noise."""
    return _picks(cohort, rank(cohort, scan(cohort, "cat-sis", threads), count), 1.0, threads).index


def forward(cohort: Cohort, first: Round1, q: float = 0.1, threads: int = 1) -> Screened:
    """Return the picks in order, at most D. Each one's `round` is its step, and its score is r."""
    picks = _picks(cohort, first, q, threads)
    logger.info("Forward screening picked %s predictor(s).", len(picks))
    if 0 < len(picks) == first.size < first.usable:
        logger.warning("Forward screening stopped at screen.size (%s), and not by its test.", first.size)
    return picks
