"""A test of one predictor against all traits at once (Bolormaa et al. 2014).

    chisq = z' S^-1 z

z holds the signed scores of the traits' own scans, and S their covariance over the predictors. That has whatever the
traits share, be it noise or background. A predictor with few carriers has neither that S nor normal tails, so it gets
its least p-value, corrected for the number of traits.
"""

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.stats.tails import best_of, chisq_neg_log10_p

FEWEST_CARRIERS = 20
LOCUS = 5.0
"""A predictor with a larger |z| has no part in S."""
PREDICTORS_PER_TRAIT = 10
LEAST_EIGENVALUE = 0.1
"""A direction with less variance, as between two traits that are nearly one, is not tested."""


def joint_test(signs: Floats, neg_log10_p: Floats, is_common: Bools) -> dict[str, Floats]:
    """The scans are [trait, predictor], with NaN where a predictor was not tested."""
    tested = np.isfinite(neg_log10_p).sum(axis=0)
    least = np.fmax.reduce(neg_log10_p)
    joint, chisq = best_of(np.maximum(least - np.log10(np.maximum(tested, 1)), 0), 1)
    degrees = np.ones(len(joint))

    is_whole = is_common & (tested == len(signs))
    z = signs[:, is_whole] * np.sqrt(best_of(neg_log10_p[:, is_whole], 1)[1])
    null = z[:, np.abs(z).max(axis=0, initial=0) < LOCUS]
    if null.shape[1] >= PREDICTORS_PER_TRAIT * len(z):
        covariance = null @ null.T / null.shape[1]
        lift = np.sqrt(1 / np.clip(np.diag(covariance), 1e-6, 1))  # a cautious scan stays so
        values, vectors = np.linalg.eigh(covariance * np.outer(lift, lift))
        kept = values > LEAST_EIGENVALUE
        chisq[is_whole] = (1 / values[kept]) @ (vectors.T[kept] @ z) ** 2
        degrees[is_whole] = kept.sum()
        joint[is_whole] = chisq_neg_log10_p(chisq[is_whole], degrees[is_whole])
    return {"chisq": chisq, "df": degrees, "p": 10**-joint, "neg_log10_p": joint}
