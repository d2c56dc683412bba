"""Measures of a binary prediction."""

import numpy as np

from catsis.arrays import Bools, Floats


def misclassified(y: Floats, eta: Floats) -> Bools:
    """A case is predicted above a probability of 0.5, which rounding must not decide for a balanced empty model."""
    return (eta > 1e-12) != (y == 1)


def placements(scores: Floats, others: Floats) -> Floats:
    """Return for each score the share of `others` below it, ties counting half."""
    ranked = np.sort(others)
    return (np.searchsorted(ranked, scores, "left") + np.searchsorted(ranked, scores, "right")) / (2 * len(others))


def auc(y: Floats, scores: Floats) -> Floats:
    """Return the area under the ROC curve for each row of `scores`."""
    return np.array([placements(row[y == 1], row[y == 0]).mean() for row in scores])
