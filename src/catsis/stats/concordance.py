"""Harrell's C (Harrell et al. 1982): of the pairs whose order of events is known, the share that the risks rank right.

Each sample's influence is that of a ratio of U-statistics, as in R's `survival::concordance`. `y` is as in `cox.py`.
"""

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.parallel import spans
from catsis.stats.estimates import Estimate

CELLS_AT_ONCE = 1 << 22


def _pairs(y: Floats, eta: Floats) -> Floats:
    """Return rows of the pairs that each sample is in, and of those among them that are ranked right."""
    counts = np.zeros((2, len(y)))
    events = np.flatnonzero(y > 0)
    for span in spans(len(events), CELLS_AT_ONCE // len(y)):
        first = events[span, None]
        outlives = (np.abs(y) > y[first]) | (-y == y[first])
        right = outlives * (np.sign(eta[first] - eta) + 1) / 2
        for row, table in zip(counts, (outlives, right), strict=True):
            row += table.sum(axis=0)
            row[events[span]] += table.sum(axis=1)
    return counts


def fold_concordance(y: Floats, eta: Floats, folds: Ints) -> Estimate | None:
    """Return C over the pairs of the same fold; None if there is no pair."""
    numbers = np.unique(folds)
    counts = np.zeros((2, len(y)))
    for fold in numbers:
        counts[:, folds == fold] = _pairs(y[folds == fold], eta[folds == fold])
    pairs, right = counts
    if not pairs.any():
        return None
    value = float(right.sum() / pairs.sum())
    return Estimate(value, (right - value * pairs) / (pairs.sum() / 2), len(numbers))
