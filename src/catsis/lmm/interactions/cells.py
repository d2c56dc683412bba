"""The trait's mean for each combination of a pair's genotypes."""

from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort

MOST_LEVELS = 5
FEWEST_SAMPLES = 5
"""A smaller cell is left out, as its mean would tell of single samples."""


def _levels(scores: Floats) -> Floats:
    """Dosages go to the nearest whole number, and other scores of many values to the median of their third."""
    for candidate in (scores, np.rint(scores) + 0.0):
        if 1 < len(np.unique(candidate[np.isfinite(candidate)])) <= MOST_LEVELS:
            return candidate
    medians = np.nanquantile(scores, [1 / 6, 1 / 2, 5 / 6])
    return np.where(np.isnan(scores), np.nan, medians[np.digitize(scores, np.nanquantile(scores, [1 / 3, 2 / 3]))])


def cell_means(cohort: Cohort, locus: int, partner: int) -> list[dict[str, Any]]:
    levels = np.array([_levels(row) for row in cohort.scores(np.array([locus, partner]))])
    is_called = np.isfinite(levels).all(axis=0)
    cells = []
    for first, second in np.unique(levels[:, is_called], axis=1).T.tolist():
        y = cohort.y[(levels[0] == first) & (levels[1] == second)]
        if len(y) >= FEWEST_SAMPLES:
            se = float(y.std(ddof=1) / np.sqrt(len(y)))
            cells.append({"a": first, "b": second, "samples": len(y), "mean": float(y.mean()), "se": se})
    return cells
