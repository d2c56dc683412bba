"""The tail of a weighted sum of chi-squares, and Cauchy's rule for combining dependent tests.

For Q = sum_j w_j z_j^2 with independent normal z, the cumulant generating function is
K(s) = -sum_j log(1 - 2 s w_j) / 2, and its inversion is exact (Imhof 1961; Rice 1980):

    P(Q > q) = 1 / (2 pi i) * integral of exp(K(s) - s q) / s ds

The path is a hyperbola through the integrand's saddlepoint. Along it nothing cancels, so a p of 1e-200 has as many
correct digits as one of 0.1.
"""

import cmath
import math
from collections.abc import Iterable

import numpy as np

from catsis.arrays import Floats
from catsis.caches import kernel
from catsis.stats.tails import SMALLEST_P

STEP = 0.125
LAST_NODE = 14.0
NEGLIGIBLE = 30.0
"""The path ends where the log of the integrand has fallen this far."""
LARGEST_P = 0.99
"""A p of 1 would outweigh any small one in Cauchy's rule."""


@kernel()
def chisq_mixture_p(q: float, weights: Floats) -> float:
    """The weights are at least 0, and one is above it."""
    relative = weights / weights.max()
    half = q / (2 * weights.max())
    saddle = 0.5
    for halving in range(2, 42):
        slope = (relative / (1 - saddle * relative)).sum() / 2 - half - 1 / saddle
        saddle -= math.copysign(0.5**halving, slope)
    width = (((relative / (1 - saddle * relative)) ** 2).sum() / 2 + saddle**-2) ** -0.5
    total = 0.0
    for node in np.arange(STEP / 2, LAST_NODE, STEP):
        s = saddle + width * complex((math.cosh(node) - 1) / 2, math.sinh(node))
        if (s.real - saddle) * half > NEGLIGIBLE + len(weights):
            break
        integrand = cmath.exp(-np.log(1 - s * relative).sum() / 2 - s * half) / s
        total += (integrand * complex(math.sinh(node) / 2, math.cosh(node))).imag
    return min(max(total * width * STEP / math.pi, SMALLEST_P), 1.0)


def cauchy_p(p_values: Iterable[float]) -> float:
    """Take the mean of their Cauchy quantiles, whose tail holds however they correlate (Liu and Xie 2020)."""
    quantiles = [1 / math.tan(math.pi * min(max(p, SMALLEST_P), LARGEST_P)) for p in p_values if not math.isnan(p)]
    return math.atan2(len(quantiles), sum(quantiles)) / math.pi if quantiles else math.nan
