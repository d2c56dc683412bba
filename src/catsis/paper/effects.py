"""Each predictor's own effect and its standard error, per unit of score.

One step from the null model gives effect = U / V, for a score U with variance V. For a measure that is least squares.
For log-odds it is off where a variant is rare or its effect large, and Firth's fit replaces it. A log hazard ratio is
refitted likewise, by Cox's likelihood with a weak normal prior.

The null model's linear predictor is an offset, as in REGENIE's approximate Firth. A polygenic term that is held like
that would not give way to the variant, which so has only the share r = x'Px / x'Wx of the information that it seems to
have. The likelihood is therefore l(r b) / r, which has the mixed model's own slope and curvature at b = 0, and the
samples' shape beyond.
"""

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.products import BLOCK, Genotypes
from catsis.parallel import spans, thread_map
from catsis.stats.cox import cox_slope
from catsis.stats.firth import firth, firth_slopes
from catsis.stats.linear import MIN_VARIANCE_LEFT, centred_basis, residualise, span_basis, squared_lengths
from catsis.stats.saddlepoint import CHECKED_FROM

NEGLIGIBLE = 0.25
"""Of a standard error. One step is enough where it is off by less."""
LARGE_EFFECT = 0.3
"""In log-odds for a standard deviation. Beside such a variant the covariates' own log-odds grow, and are refitted."""
HAZARD_PRIOR = 2.5
"""The standard deviation of a log hazard ratio, per unit of score."""
CLEAR_CHISQ = 25.0
"""Below this, that growth is lost in the variant's error."""


def is_rough(cohort: Cohort, index: Ints, z: Floats | float, se: Floats) -> Bools:
    """`se` is per unit of score. The likelihood's skew moves an estimate by at most (z^2 + 1) se / 2 of its errors.

    That holds for counts of alleles. Other scores have units of their own.
    """
    return np.isfinite(se) & (((np.square(z) + 1) * se / 2 > NEGLIGIBLE) | cohort.matrix.is_wide(index))


def _standard_design(cohort: Cohort) -> Floats:
    """Return the intercept and the covariates, orthogonal and with variance 1."""
    basis = centred_basis(cohort.covariates)
    return np.vstack([np.ones(cohort.n), basis[basis.any(axis=1)] * np.sqrt(cohort.n)])


def refitted_effects(
    cohort: Cohort, index: Ints, eta: Floats, z: Floats, se: Floats, threads: int, dispersion: float = 1.0
) -> Floats:
    """Return rows of the effect and its error. `z` and `se` are one step's from `eta`, for predictors of variance 1."""
    spreads = cohort.moments(index, threads).spreads
    spreads[spreads == 0] = np.nan
    out = np.array([z * se, se])
    null = cohort.trait.weighting(cohort.y, eta)
    if null is None:
        return out / spreads
    fixed = _standard_design(cohort)
    root = np.sqrt(null.weights).astype(np.float32)
    basis = span_basis(fixed * root).astype(np.float32)

    is_cox = cohort.trait.family == "cox"

    def refit(places: Ints) -> Floats:
        x = residualise(basis, cohort.standardised(index[places], np.float32) * (root * np.float32(np.sqrt(cohort.n))))
        counts = np.maximum(squared_lengths(x) * se[places] ** 2 / dispersion, 1)  # 1 / r
        x /= root
        if is_cox:
            ridges = counts / (HAZARD_PRIOR * spreads[places]) ** 2
            fits = [cox_slope(row, cohort.y, eta, ridge) for row, ridge in zip(x, ridges, strict=True)]
            slopes, variances = np.transpose(fits) / [np.ones(len(x)), counts]
        else:
            slopes, variances = firth_slopes(x, cohort.y, eta, counts)
        if len(fixed) > 1 and not is_cox:
            for row in np.flatnonzero((np.abs(slopes) > LARGE_EFFECT) & (z[places] ** 2 > CLEAR_CHISQ)):
                beta, covariance = firth(np.vstack([fixed, x[row]]), cohort.y, eta, counts[row])
                slopes[row] = beta[-1]
                variances[row] = covariance[-1, -1]
        return np.array([slopes * counts, np.sqrt(variances * counts * dispersion)])

    is_off = is_rough(cohort, index, z, se / spreads)
    blocks = cohort.blocks(np.flatnonzero(is_off & (z**2 > CHECKED_FROM) if is_cox else is_off))
    for places, found in zip(blocks, thread_map(refit, blocks, threads), strict=True):
        out[:, places] = found
    return out / spreads


def marginal_effects(cohort: Cohort, threads: int) -> Floats:
    """Return those rows for all predictors, under the covariates alone, as PLINK's `--glm` does."""
    eta = cohort.trait.regress(cohort.covariates, cohort.y).eta(cohort.covariates)
    null = cohort.trait.weighting(cohort.y, eta)
    weights = null.weights if null else np.ones(cohort.n)
    residuals = cohort.trait.residuals(cohort.y, eta)
    length = np.linalg.norm(residuals)
    basis = span_basis(_standard_design(cohort) * np.sqrt(weights))
    probes = np.vstack([residuals / length, basis * np.sqrt(weights)])

    def score_and_variance(span: slice) -> Floats:
        x = Genotypes(cohort, cohort.predictors[span])
        products = x.products(probes).astype(np.float64)
        xwx = x.squares(weights)
        left = xwx - squared_lengths(products[1:].T)
        return np.array([length * products[0], np.where(left > MIN_VARIANCE_LEFT * xwx, left, np.nan)])

    u, v = np.hstack(list(thread_map(score_and_variance, spans(len(cohort.predictors), BLOCK), threads)))
    scale = 1.0 if null else np.maximum(length**2 - u**2 / v, 1e-12 * length**2) / max(cohort.n - len(basis) - 1, 1)
    se = np.sqrt(scale / v)
    return refitted_effects(cohort, cohort.predictors, eta, u / v / se, se, threads)
