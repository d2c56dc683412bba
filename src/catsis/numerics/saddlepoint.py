"""The tail of a correlation, where a rare variant and few cases make the chi-square's far too thin.

Under the null, n r^2 = S^2 for S = sum x_i E_i, with the E_i drawn independently from the response's standardised
residuals. S has the chi-square's variance, and the skew that the chi-square ignores. Where covariates give each
sample a chance of its own to be a case, E_i is that sample's Pearson residual under that chance.
"""

import math

import numpy as np

from catsis.arrays import Floats

BINS = 128


def _atoms(values: Floats) -> tuple[Floats, Floats]:
    """Return the values, standardised and merged within narrow bins, and how many each stands for."""
    bins = np.unique(np.rint(BINS * (values - values.min()) / np.ptp(values)), return_inverse=True)[1]
    counts = np.bincount(bins).astype(np.float64)
    centred = np.bincount(bins, values) / counts - values.mean()
    return centred / math.sqrt(np.average(centred**2, weights=counts)), counts


def _cumulants(terms: Floats, counts: Floats, shares: Floats, t: float) -> tuple[float, float, float]:
    """Return K(t), K'(t) and K''(t) of S. Each of `counts[j]` samples adds `terms[i, j]` with chance `shares[i, j]`."""
    peaks = terms.max(axis=0)
    tilted = shares * np.exp(t * (terms - peaks))
    total = tilted.sum(axis=0)
    means = (tilted * terms).sum(axis=0) / total
    variances = (tilted * (terms - means) ** 2).sum(axis=0) / total
    return float(counts @ (np.log(total) + t * peaks)), float(counts @ means), max(float(counts @ variances), 1e-300)


def _upper_tail(terms: Floats, counts: Floats, shares: Floats, bound: float) -> float:
    """P(S >= bound), by Barndorff-Nielsen's formula."""
    largest = float(counts @ terms.max(axis=0))
    if bound > largest * (1 + 1e-3):  # binning may cost the largest S a little
        return 0.0
    t = bound
    bound = min(bound, largest * (1 - 1e-6))
    low = 0.0
    high = math.inf
    for _ in range(200):  # Newton's method on K'(t) = bound, kept within a bracket
        cumulant, mean, curvature = _cumulants(terms, counts, shares, t)
        gap = mean - bound
        if abs(gap) < 1e-9 * bound:
            break
        if gap > 0:
            high = t
        else:
            low = t
        newton = t - gap / curvature
        t = newton if low < newton < min(high, 4 * t) else min((low + high) / 2, 2 * t)
    w = math.sqrt(2 * max(t * bound - cumulant, 1e-300))
    v = t * math.sqrt(curvature)
    chernoff = math.exp(-(w**2) / 2)  # a true bound, which the formula exceeds at the edge of the support
    return min(math.erfc((w + math.log(v / w) / w) / math.sqrt(2)) / 2, chernoff)


def _two_sided(terms: Floats, counts: Floats, shares: Floats, chisq: float) -> float:
    bound = math.sqrt(chisq)
    return min(1.0, _upper_tail(terms, counts, shares, bound) + _upper_tail(-terms, counts, shares, bound))


def saddlepoint_p(x: Floats, residuals: Floats, chisq: float) -> float:
    """Return the two-sided p-value of `chisq` = n r^2, r the correlation of `x` and `residuals`."""
    values, counts = _atoms(x)
    draws, times = _atoms(residuals)
    terms = np.outer(draws, values) / math.sqrt(len(x))
    return _two_sided(terms, counts, times[:, None] / len(x), chisq)


def bernoulli_saddlepoint_p(x: Floats, probabilities: Floats, chisq: float) -> float:
    """Return the two-sided p-value of a logistic score test. `x` is the predictor's weighted residual."""
    shares = np.array([1 - probabilities, probabilities])
    root_odds = np.sqrt(shares[1] / shares[0])
    pearson = np.array([-root_odds, 1 / root_odds])
    terms = pearson * (x / np.linalg.norm(x))
    return _two_sided(terms, np.ones(len(x)), shares, chisq)
