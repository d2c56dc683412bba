"""Pearson's correlation between a trait and its predictions, with a jackknife variance."""

import math

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.stats.estimates import Estimate, Z, fold_dependence
from catsis.stats.linear import standardise_rows

SMALLEST_FOLD = 3
"""Two samples always lie on a line."""
ROUNDING = 1e-12
"""Predictions that differ by less than this share of their size are one constant."""


def _unit_pair(y: Floats, predictions: Floats) -> Floats:
    pair = standardise_rows(np.array([y, predictions]))
    if np.ptp(predictions) <= ROUNDING * np.abs(predictions).max():
        pair[1] = 0
    return pair


def correlation(y: Floats, predictions: Floats) -> float:
    """Constant predictions have a correlation of 0."""
    ours, theirs = _unit_pair(y, predictions)
    return float(np.clip(ours @ theirs, -1, 1))


def _jackknife(ours: Floats, theirs: Floats) -> Floats:
    """Return each sample's influence on two unit rows' correlation. Derivatives would understate a skewed trait's."""
    factor = len(ours) / (len(ours) - 1)
    variances = (1 - factor * ours**2) * (1 - factor * theirs**2)
    without = (ours @ theirs - factor * ours * theirs) / np.sqrt(np.where(variances > ROUNDING, variances, np.inf))
    return (without.mean() - without) / math.sqrt(factor)


def fold_correlation(y: Floats, predictions: Floats, folds: Ints) -> Estimate | None:
    """Return the folds' correlations, averaged by size; None if every fold is too small for one.

    A fold with a high mean is predicted by a model with a low one, so a correlation across folds is biased downwards.
    """
    total = 0.0
    counted = 0
    influence = np.zeros(len(y))
    numbers = np.unique(folds)
    for fold in numbers:
        members = np.flatnonzero(folds == fold)
        size = len(members)
        if size < SMALLEST_FOLD:
            continue
        ours, theirs = _unit_pair(y[members], predictions[members])
        r = float(ours @ theirs)
        influence[members] = _jackknife(ours, theirs) * size
        total += r * size
        counted += size
    return Estimate(float(np.clip(total / counted, -1, 1)), influence / counted, len(numbers)) if counted else None


def correlation_interval(estimate: Estimate, groups: Ints | None) -> tuple[float, float]:
    """A 95% interval on Fisher's scale. It is never narrower than normal data would give, as the jackknife is noisy."""
    r = estimate.value
    se = estimate.standard_error(groups)
    if (se == 0 and r == 0) or abs(r) == 1:  # constant or perfect predictions
        return r, r
    normal_variance = fold_dependence(estimate.folds) / max(len(estimate.influence) - 3, 1)
    half = Z * max(se / (1 - r**2), math.sqrt(normal_variance))
    return math.tanh(math.atanh(r) - half), math.tanh(math.atanh(r) + half)
