"""Round 1's p-values. A rare variant's statistic has a far heavier tail than the chi-square or Student's t.

One carrier who is a case, among 3% cases, has a chi-square of 32 and an exact p of 0.03. So each large statistic is
also judged by the saddlepoint approximation (SPA), under the model of the covariates alone.
"""

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.parallel import thread_map
from catsis.stats.linear import centred_basis, residualise, span_basis
from catsis.stats.saddlepoint import CHECKED_FROM, Draws, expected_spreads

ALLOWANCE = 2.0
"""The statistic's own p, which is PLINK's, stands unless the saddlepoint's is over this many times as large."""


def _saddlepoint(cohort: Cohort, index: Ints, chisq: Floats, threads: int) -> Floats:
    """Return -log10 p."""
    eta = cohort.trait.regress(cohort.covariates, cohort.y).eta(cohort.covariates)
    covariates = centred_basis(cohort.covariates)
    weighting = cohort.trait.weighting(cohort.y, eta)
    spreads: Floats | float = 1.0
    if weighting is None:
        root: Floats = np.ones(cohort.n, np.float32)
        residuals: Floats = cohort.y - eta
        spreads = expected_spreads(covariates, residuals)
        draws = Draws.resampled(residuals / spreads)
    else:
        root = np.sqrt(weighting.weights).astype(np.float32)
        residuals = weighting.residuals / root
        draws = weighting.draws
    basis = span_basis(np.vstack([np.ones(cohort.n), covariates]) * root).astype(np.float32)
    direction = (residuals / np.abs(residuals).max()).astype(np.float32)

    def work(places: Ints) -> Floats:
        x = residualise(basis, cohort.standardised(index[places], np.float32) * root)
        return draws.neg_log10_p(x, np.copysign(np.sqrt(chisq[places]), x @ direction), spreads)

    return np.concatenate(list(thread_map(work, cohort.blocks(np.arange(len(index))), threads)))


def p_values(cohort: Cohort, chisq: Floats, threads: int) -> tuple[Floats, Floats]:
    """Return p and -log10 p, given the statistics of `cohort.predictors`."""
    p, neg_log10_p = cohort.trait.tail(chisq, cohort.n - len(cohort.covariates) - 2)
    places = np.flatnonzero(chisq > CHECKED_FROM)
    if len(places):
        checked = _saddlepoint(cohort, cohort.predictors[places], chisq[places], threads)
        is_too_small = checked < neg_log10_p[places] - np.log10(ALLOWANCE)
        neg_log10_p[places[is_too_small]] = checked[is_too_small]
        p[places[is_too_small]] = 10 ** -checked[is_too_small]
    return p, neg_log10_p
