"""What the p1 search asks of a regression: for each screen and split, the test error of the b that minimises

deviance(b) / 2 on the training samples + ridge |b|^2 / 2,    with the intercept and covariates unpenalised.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.stats.collinearity import Standardised

COVARIATE_RIDGE = 1e-6
"""It is too small to move an MSPE, but keeps a covariate level of one class only from running to infinity."""


@dataclass(frozen=True)
class SplitProblem:
    cohort: Cohort
    index: Ints
    x: Floats
    """Those predictors, at variance 1. In float32 a fit is quick, and in float64 it is also stricter."""
    screens: Bools
    """[screen, predictor]."""
    training: Bools
    """[split, sample]."""
    ridge: float

    @cached_property
    def base(self) -> Floats:
        """The unpenalised rows: the intercept, then the covariates."""
        return np.vstack([np.ones(self.cohort.n), Standardised(self.cohort.covariates, ridge=0).rows])

    def penalty(self, predictors: int) -> Floats:
        """Return that of each row of `base`, and then of so many predictors."""
        return np.concatenate([[0], np.full(len(self.base) - 1, COVARIATE_RIDGE), np.full(predictors, self.ridge)])


@dataclass(frozen=True)
class SplitErrors:
    errors: Floats
    """Each split's mean of (y - prediction)^2 over its test part."""
    unconverged: int = 0

    def __add__(self, more: "SplitErrors") -> "SplitErrors":
        return SplitErrors(np.append(self.errors, more.errors), self.unconverged + more.unconverged)
