"""Prediction intervals from the errors of held-out samples, as in conformal prediction (Lei et al. 2018).

    low, high = prediction + the 5% and 95% quantiles of (y - prediction)

They take a skewed trait's shape, and hold for samples as far from the training ones as the folds were from each other.
"""

import numpy as np

from catsis.arrays import Floats, Ints

TAILS = (0.05, 0.95)


def error_range(errors: Floats) -> tuple[float, float]:
    """A new error has the rank k with chance 1 / (n + 1), which is Weibull's rule for quantiles."""
    low, high = np.quantile(errors, TAILS, method="weibull")
    return float(low), float(high)


def coverage(errors: Floats, folds: Ints) -> float:
    """Return the share of the errors that lie within the other folds' range."""
    covered = 0
    for fold in np.unique(folds):
        low, high = error_range(errors[folds != fold])
        covered += ((low <= errors[folds == fold]) & (errors[folds == fold] <= high)).sum()
    return covered / len(errors)
