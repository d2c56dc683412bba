"""A held-out figure. Its variance is the sum of the samples' squared influences, times the folds' dependence."""

import math
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints

Z = 1.959963984540054
"""The normal quantile of a 95% interval."""


def fold_dependence(folds: int) -> float:
    """Return how many times a figure's variance exceeds that of independent folds, where there is no signal.

    Each fold trains on the others, so a chance likeness between two folds raises the figure of both. For a model that
    changes smoothly with its data, that doubles the variance. A screen jumps at its cutoff, and the more alike the
    training sets are, the more of them stand at the same jump. With strong signal the factor is cautious.
    """
    return max(2.0, math.sqrt(folds - 1))


@dataclass(frozen=True)
class Estimate:
    value: float
    influence: Floats
    """How far each sample moves the value."""
    folds: int

    def __sub__(self, other: "Estimate") -> "Estimate":
        """The paired difference, for two models of the same samples."""
        return Estimate(self.value - other.value, self.influence - other.influence, self.folds)

    def standard_error(self, groups: Ints | None) -> float:
        """Relatives' influences are summed first, as they are not independent."""
        summed = self.influence if groups is None else np.bincount(groups, self.influence)
        return math.sqrt(fold_dependence(self.folds) * (summed**2).sum())
