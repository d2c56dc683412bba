"""What the p1 search asks of a regression: one ridge fit for each training mask, and its error on the rest."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats

COVARIATE_RIDGE = 1e-6
"""Too small to move an MSPE, but keeps a covariate level of one class only from running to infinity."""


@dataclass(frozen=True)
class SplitProblem:
    x: Floats
    """Standardised predictors. In float32 a fit is quick, and in float64 it is also stricter."""
    covariates: Floats
    y: Floats
    training: Bools
    """[split, sample]."""
    ridge: float

    @property
    def base(self) -> Floats:
        """The unpenalised rows: the intercept, then the covariates."""
        return np.vstack([np.ones(len(self.y)), self.covariates])

    @property
    def penalty(self) -> Floats:
        """For the rows of `base`, then of `x`."""
        return np.concatenate([[0], np.full(len(self.covariates), COVARIATE_RIDGE), np.full(len(self.x), self.ridge)])


@dataclass(frozen=True)
class SplitErrors:
    errors: Floats
    """Each split's mean of (y - prediction)^2 over its test part."""
    unconverged: int = 0
