"""A cohort under weighted least squares, for a response whose variance differs between samples."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.stats.linear import squared_lengths
from catsis.traits.kind import Weighting

MIN_WEIGHTED_SHARE = 1e-6
"""A variable is constant if weighting leaves less of its variance: it varies only where the weights are nil."""


@dataclass(frozen=True)
class WeightedCohort(Cohort):
    """Its unit rows are centred on their weighted mean, and each sample is scaled by the root of its weight."""

    weights: Floats = field(kw_only=True)

    @classmethod
    def of(cls, cohort: Cohort, weighting: Weighting) -> "WeightedCohort":
        """Its y is the working response, which weighting turns into Pearson's residuals."""
        return cls(
            matrix=cohort.matrix,
            samples=cohort.samples,
            predictors=cohort.predictors,
            y=weighting.residuals / weighting.weights,
            covariates=cohort.covariates,
            trait=cohort.trait,
            weights=weighting.weights,
        )

    def standardise(self, rows: Floats) -> Floats:
        return self._weigh(super().standardise(rows))

    def standardised(self, index: Ints, dtype: Any = np.float64) -> Floats:
        return self._weigh(super().standardised(index, dtype))

    def _weigh(self, unit: Floats) -> Floats:
        relative = (self.weights / self.weights.mean()).astype(unit.dtype)
        unit -= (unit @ relative / self.n)[:, None]
        unit *= np.sqrt(relative)
        squares = squared_lengths(unit)
        unit /= np.sqrt(np.where(squares > MIN_WEIGHTED_SHARE, squares, np.inf))[:, None]
        return unit
