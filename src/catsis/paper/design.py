"""The small dense problem that is left after selection."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.traits.kind import Trait


@dataclass(frozen=True)
class Design:
    trait: Trait
    y: Floats
    covariates: Floats
    predictors: Floats
    """Scores, with missing calls at `means`."""
    means: Floats
    index: Ints
    groups: Ints | None = None

    @classmethod
    def of(cls, cohort: Cohort, index: Ints) -> "Design":
        predictors, means = cohort.imputed(index)
        return cls(cohort.trait, cohort.y, cohort.covariates, predictors, means, index, cohort.groups)

    @property
    def x(self) -> Floats:
        """The covariates, then the predictors: the order of every fit's coefficients."""
        return np.vstack([self.covariates, self.predictors])
