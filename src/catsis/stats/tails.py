"""Tail probabilities of test statistics. Each gives -log10 p too, which stays finite where p underflows."""

import math

import numpy as np

from catsis.arrays import Floats
from catsis.caches import kernel

SMALLEST_P = 1e-300


@kernel()
def chisq_tail(chisq: Floats) -> Floats:
    """Return rows of p and -log10 p for 1 degree of freedom. SciPy takes longer to load than a scan takes to run."""
    out = np.empty((2, len(chisq)))
    for i in range(len(chisq)):
        x = chisq[i]
        out[0, i] = math.erfc(math.sqrt(x / 2))
        if x > 1300:
            log_p = -x / 2 - math.log(math.pi * x / 2) / 2 + math.log1p(-1 / x + 3 / x**2 - 15 / x**3)
            out[1, i] = -log_p / math.log(10)
        else:
            out[1, i] = abs(math.log10(out[0, i]))
    return out


def chisq_neg_log10_p(chisq: Floats, degrees: Floats) -> Floats:
    """For any degrees of freedom."""
    from scipy.special import chdtrc, gammaln

    a = np.maximum(degrees, 1) / 2
    x = chisq / 2
    p = chdtrc(2 * a, chisq)
    with np.errstate(all="ignore"):  # the asymptotic series is used only where p underflows
        series = (a - 1) * np.log(x) - x - gammaln(a) + np.log1p((a - 1) / x + (a - 1) * (a - 2) / x**2)
        return np.abs(np.where(p > SMALLEST_P, np.log(p), series)) / np.log(10)


def squared_t_tail(squared: Floats, degrees: int) -> Floats:
    """Return rows of the two-sided p and -log10 p of Student's t, given its square."""
    from scipy.special import betaln, stdtr

    p = 2 * stdtr(degrees, -np.sqrt(squared))
    with np.errstate(all="ignore"):  # the density times Mills' ratio is used only where p underflows
        log_density = -(degrees + 1) / 2 * np.log1p(squared / degrees) - np.log(degrees) / 2 - betaln(degrees / 2, 0.5)
        log_ratio = np.log((degrees + squared) / degrees) - np.log(squared) / 2 + np.log1p(-1 / squared)
        log_p = np.where(p > SMALLEST_P, np.log(p), math.log(2) + log_density + log_ratio)
    return np.array([p, np.abs(log_p) / math.log(10)])


def best_of(neg_log10_p: Floats, tests: int) -> tuple[Floats, Floats]:
    """Correct the best of that many tests by Šidák's rule. Return -log10 p, and the chi-square of 1 df that has it."""
    from scipy.special import ndtri_exp

    with np.errstate(divide="ignore"):
        plain = -np.log10(-np.expm1(tests * np.log1p(-(10**-neg_log10_p))))
    corrected = np.where(neg_log10_p > 15, neg_log10_p - math.log10(tests), np.abs(plain))
    return corrected, ndtri_exp(-corrected * math.log(10) - math.log(2)) ** 2
