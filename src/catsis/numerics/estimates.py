"""A held-out figure, with what its interval needs."""

import math
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints

Z = 1.959963984540054
"""The normal quantile of a 95% interval."""
FOLD_DEPENDENCE = 2.0
"""Summing the samples' influences takes the folds for independent, but each trains on the others. Without signal, a
chance likeness between two folds raises the figure of both, which doubles the variance. With strong signal this is
cautious."""


@dataclass(frozen=True)
class Estimate:
    value: float
    influence: Floats
    """How far each sample moves the value."""

    def __sub__(self, other: "Estimate") -> "Estimate":
        """The paired difference, for two models of the same samples."""
        return Estimate(self.value - other.value, self.influence - other.influence)

    def standard_error(self, groups: Ints | None) -> float:
        """Relatives' influences are summed first, as they are not independent."""
        summed = self.influence if groups is None else np.bincount(groups, self.influence)
        return math.sqrt(FOLD_DEPENDENCE * (summed**2).sum())
