"""What the p1 search asks of a regression: a ridge fit for each screen and training mask, and its test error."""

from dataclasses import dataclass, replace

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
    screens: Bools
    """[screen, predictor]: the sets of predictors to try. Similar ones can share their set-up."""

    def only(self, screen: int) -> "SplitProblem":
        members = self.screens[screen]
        if members.all():
            return replace(self, screens=members[None])
        return replace(self, x=self.x[members], screens=members[None, members])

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

    def __add__(self, more: "SplitErrors") -> "SplitErrors":
        return SplitErrors(np.append(self.errors, more.errors), self.unconverged + more.unconverged)
