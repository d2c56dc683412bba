"""The tail of a correlation with a binary trait, where rare variants and few cases make the chi-square's too thin."""

import math

import numpy as np

from catsis.arrays import Floats
from catsis.linear import sigmoid


def _upper_tail(x: Floats, rate: float, bound: float) -> float:
    """P(sum x_i (Y_i - rate) >= bound) for independent Bernoulli Y_i, by Barndorff-Nielsen's saddlepoint formula."""
    largest = np.where(x > 0, x * (1 - rate), -x * rate).sum()
    if bound > largest * (1 + 1e-9):
        return 0.0
    bound = min(bound, largest * (1 - 1e-6))
    logit, low, high, t = math.log(rate / (1 - rate)), 0.0, math.inf, bound / (rate * (1 - rate))
    for _ in range(200):  # Newton's method on K'(t) = bound, kept within a bracket
        tilted = sigmoid(logit + t * x)
        gap, curvature = x @ (tilted - rate) - bound, max(x**2 @ (tilted * (1 - tilted)), 1e-300)
        if abs(gap) < 1e-10 * bound:
            break
        low, high = (low, t) if gap > 0 else (t, high)
        t = newton if low < (newton := t - gap / curvature) < min(high, 4 * t) else min((low + high) / 2, 2 * t)
    cumulant = (np.logaddexp(0, logit + t * x) + math.log1p(-rate) - t * rate * x).sum()
    w, v = math.sqrt(2 * max(t * bound - cumulant, 1e-300)), t * math.sqrt(curvature)
    chernoff = math.exp(-(w**2) / 2)  # a true bound, which the formula exceeds at the edge of the support
    return min(math.erfc((w + math.log(v / w) / w) / math.sqrt(2)) / 2, chernoff)


def saddlepoint_p(x: Floats, rate: float, chisq: float) -> float:
    """Return the two-sided p-value of `chisq` = n r^2, for a centred predictor `x` of length 1."""
    bound = math.sqrt(chisq * rate * (1 - rate))
    return min(1.0, _upper_tail(x, rate, bound) + _upper_tail(-x, rate, bound))
