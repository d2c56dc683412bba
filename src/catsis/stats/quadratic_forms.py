"""The tail of a weighted sum of chi-squares, and Cauchy's rule for combining dependent tests.

For Q = sum_j w_j z_j^2 with independent normal z, the cumulant generating function is
K(s) = -sum_j log(1 - 2 s w_j) / 2, and its inversion is exact (Imhof 1961; Rice 1980):

    P(Q > q) = 1 / (2 pi i) * integral of exp(K(s) - s q) / s ds

The path is a hyperbola through the integrand's saddlepoint. Along it nothing cancels, so a p of 1e-200 has as many
correct digits as one of 0.1.
"""

import numpy as np
from scipy.optimize import brentq

from catsis.arrays import Floats
from catsis.stats.tails import SMALLEST_P

STEP = 0.125
NODES = np.arange(STEP / 2, 14, STEP)
PATH = 1j * np.sinh(NODES) + (np.cosh(NODES) - 1) / 2
PATH_SLOPES = 1j * np.cosh(NODES) + np.sinh(NODES) / 2
LARGEST_P = 0.99
"""A p of 1 would outweigh any small one in Cauchy's rule."""


def chisq_mixture_p(q: float, weights: Floats) -> float:
    """The weights are at least 0, and one is above it."""
    doubled = weights / weights.max()
    q /= 2 * weights.max()
    saddle = brentq(lambda s: (doubled / (1 - s * doubled)).sum() / 2 - q - 1 / s, 1e-9, 1 - 1e-12, rtol=1e-6)
    width = (np.square(doubled / (1 - saddle * doubled)).sum() / 2 + saddle**-2) ** -0.5
    s = saddle + width * PATH
    integrand = np.exp(-np.log(1 - np.outer(s, doubled)).sum(axis=1) / 2 - s * q) / s
    return min(max(float((integrand @ PATH_SLOPES).imag) * width * STEP / np.pi, SMALLEST_P), 1.0)


def cauchy_p(p: Floats) -> float:
    """Take the mean of their Cauchy quantiles, whose tail holds however they correlate (Liu and Xie 2020)."""
    mean = np.mean(1 / np.tan(np.pi * np.clip(p, SMALLEST_P, LARGEST_P)))
    return float(np.arctan2(1, mean) / np.pi)
