"""Round 1's p-values: PLINK's, unless the saddlepoint approximation (SPA) shows them to be far too small.

One carrier who is a case, among 3% cases, has a chi-square of 32 and an exact p of 0.03.
"""

from dataclasses import replace

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.parallel import thread_map
from catsis.stats.linear import centred_basis, residualise, span_basis
from catsis.stats.saddlepoint import CHECKED_FROM, SpaCheck


def p_values(cohort: Cohort, chisq: Floats, threads: int) -> tuple[Floats, Floats]:
    """Return p and -log10 p of `cohort.predictors`. The null model holds the covariates."""
    p, neg_log10_p = cohort.trait.tail(chisq, cohort.n - len(cohort.covariates) - 2)
    places = np.flatnonzero(chisq > CHECKED_FROM)
    if not len(places):
        return p, neg_log10_p
    eta = cohort.trait.regress(cohort.covariates, cohort.y).eta(cohort.covariates)
    covariates = centred_basis(cohort.covariates)
    null = cohort.trait.weighting(cohort.y, eta)
    root = np.sqrt(null.weights if null else np.ones(cohort.n)).astype(np.float32)
    check = SpaCheck(null.residuals / root, null.draws) if null else SpaCheck.resampling(cohort.y - eta, covariates)
    check = replace(check, residuals=(check.residuals / np.abs(check.residuals).max()).astype(np.float32))
    basis = span_basis(np.vstack([np.ones(cohort.n), covariates]) * root).astype(np.float32)

    def corrected(block: Ints) -> Floats:
        x = residualise(basis, cohort.standardised(cohort.predictors[block], np.float32) * root)
        return check.neg_log10_p(x, chisq[block], neg_log10_p[block])

    checked = np.concatenate(list(thread_map(corrected, cohort.blocks(places), threads)))
    p[places] = np.where(checked < neg_log10_p[places], 10**-checked, p[places])
    neg_log10_p[places] = checked
    return p, neg_log10_p
