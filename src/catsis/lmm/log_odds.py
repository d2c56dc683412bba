"""Firth's log-odds under the logistic mixed model, wherever one step or the plain likelihood would be off.

The polygenic term is an offset, as in REGENIE's approximate Firth. Held like that, it would not give way to the
variant, which so has only the share r = x'Px / x'Wx of the information that it seems to have. The likelihood is
therefore l(r b) / r, which has the mixed model's own slope and curvature at b = 0, and the samples' shape beyond.
A survival time's log hazard ratios are refitted likewise, by Cox's likelihood with a weak normal prior.
"""

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.products import Genotypes
from catsis.lmm.grm import Grm
from catsis.lmm.model import Fit, fixed_rows
from catsis.lmm.reml import weighting_at
from catsis.lmm.score_test import Associations
from catsis.lmm.selection import NullModel
from catsis.parallel import thread_map
from catsis.stats.cox import cox_slope
from catsis.stats.firth import firth, firth_slopes
from catsis.stats.linear import residualise, span_basis, squared_lengths
from catsis.stats.saddlepoint import CHECKED_FROM

NEGLIGIBLE = 0.25
"""Of a standard error. One step is enough where it is off by less."""
LARGE_EFFECT = 0.3
"""In log-odds for a standard deviation. Beside such a variant the covariates' own log-odds grow, and are refitted."""
HAZARD_PRIOR = 2.5
"""The standard deviation of a log hazard ratio, per unit of score."""
CLEAR_CHISQ = 25.0
"""Below this, that growth is lost in the variant's error."""


def _is_rough(cohort: Cohort, index: Ints, z: Floats | float, se: Floats) -> Bools:
    """`se` is per unit of score. The likelihood's skew moves an estimate by at most (z^2 + 1) se / 2 of its errors.

    That holds for counts of alleles. Other scores have units of their own.
    """
    return np.isfinite(se) & (((np.square(z) + 1) * se / 2 > NEGLIGIBLE) | cohort.matrix.is_wide(index))


def _standard_basis(rows: Floats) -> Floats:
    basis = span_basis(rows)
    return basis[basis.any(axis=1)] * np.sqrt(rows.shape[1])


def scan_log_odds(cohort: Cohort, null: NullModel, scan: Associations, spreads: Floats, threads: int) -> Floats:
    """Return rows of the effect and its error, per unit of score, for the predictors of the null model's LOCO group."""
    index = cohort.predictors[null.places]
    z = scan.z[null.places]
    se = scan.se[null.places]
    spreads = spreads[null.places]
    fixed = _standard_basis(fixed_rows(cohort))
    root = np.sqrt(weighting_at(cohort, null.eta).weights).astype(np.float32)
    basis = span_basis(fixed * root).astype(np.float32)

    is_cox = cohort.trait.family == "cox"

    def refit(places: Ints) -> Floats:
        x = residualise(basis, cohort.standardised(index[places], np.float32) * (root * np.float32(np.sqrt(cohort.n))))
        counts = np.maximum(squared_lengths(x) * se[places] ** 2 / null.dispersion, 1)  # 1 / r
        x /= root
        if is_cox:
            ridges = counts / (HAZARD_PRIOR * spreads[places]) ** 2
            fits = [cox_slope(row, cohort.y, null.eta, ridge) for row, ridge in zip(x, ridges, strict=True)]
            slopes, variances = np.transpose(fits) / [np.ones(len(x)), counts]
        else:
            slopes, variances = firth_slopes(x, cohort.y, null.eta, counts)
        if len(fixed) > 1 and not is_cox:
            for row in np.flatnonzero((np.abs(slopes) > LARGE_EFFECT) & (z[places] ** 2 > CLEAR_CHISQ)):
                beta, covariance = firth(np.vstack([fixed, x[row]]), cohort.y, null.eta, counts[row])
                slopes[row] = beta[-1]
                variances[row] = covariance[-1, -1]
        return np.array([slopes * counts, np.sqrt(variances * counts * null.dispersion)])

    out = np.array([z * se, se])
    is_rough = _is_rough(cohort, index, z, se / spreads)
    blocks = cohort.blocks(np.flatnonzero(is_rough & (z**2 > CHECKED_FROM) if is_cox else is_rough))
    for places, found in zip(blocks, thread_map(refit, blocks, threads), strict=True):
        out[:, places] = found
    return out / spreads


def firth_effects(
    fit: Fit, grm: Grm, fixed: Floats, rows: Floats, variances: Floats, held: Floats | float = 0
) -> Floats:
    """Return the effects of `rows` and their errors. `fit` has them, with those variances, and `fixed` and `held`."""
    design = np.vstack([_standard_basis(fixed), rows])
    unshrunk = np.diagonal(np.linalg.pinv((design * fit.weights) @ design.T, hermitian=True))[-len(rows) :]
    beta, covariance = firth(design, fit.cohort.y, held + fit.ratio * grm.times(fit.py[None])[0])
    se = np.sqrt(np.diagonal(covariance)[-len(rows) :] * np.maximum(variances / unshrunk, 1))
    return np.array([beta[-len(rows) :], se])


def joint_log_odds(fit: Fit, grm: Grm, leads: Ints, estimates: Floats) -> Floats:
    """Correct the lead variants' effects and errors in `fit`, which are the rows of `estimates`, and standardised."""
    cohort = fit.cohort
    effects, se = estimates
    is_rough = _is_rough(cohort, leads, effects / se, se / cohort.moments(leads).spreads)
    if not is_rough.any():
        return estimates
    others = Genotypes(cohort, leads[~is_rough]).combinations(effects[None, ~is_rough])[0]
    rows = cohort.standardised(leads[is_rough]) * np.sqrt(cohort.n)
    out = estimates.copy()
    out[:, is_rough] = firth_effects(fit, grm, fixed_rows(cohort), rows, se[is_rough] ** 2, others)
    return out
