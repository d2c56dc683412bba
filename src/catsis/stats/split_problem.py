"""What the p1 search asks of a regression: a ridge fit for each screen and training mask, and its test error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from catsis.arrays import Bools, Floats

COVARIATE_RIDGE = 1e-6
"""Too small to move an MSPE, but keeps a covariate level of one class only from running to infinity."""
TILE = 8192
"""Samples that a design may sum in one go. Rows of int16 are scaled so that no such sum overflows."""


class Design(Protocol):
    """X, with a row for each variable."""

    def combinations(self, weights: Floats, /, *, error: float = 0.0) -> Floats:
        """Return weights X. Where that is quicker, a cell may be off by about `error`."""

    def products(self, rows: Floats, /) -> Floats:
        """Return rows X'."""


@dataclass(frozen=True)
class _Dense:
    x: Floats

    def combinations(self, weights: Floats, *, error: float = 0.0) -> Floats:
        return weights @ self.x

    def products(self, rows: Floats) -> Floats:
        return rows @ self.x.T


@dataclass(frozen=True)
class _Adjusted:
    """Puts covariates between another design's intercept and its predictors."""

    covariates: Floats
    rest: Design

    def combinations(self, weights: Floats, *, error: float = 0.0) -> Floats:
        intercepts, of_covariates, others = np.hsplit(weights, [1, 1 + len(self.covariates)])
        return self.rest.combinations(np.hstack([intercepts, others]), error=error) + of_covariates @ self.covariates

    def products(self, rows: Floats) -> Floats:
        sums, others = np.hsplit(self.rest.products(rows), [1])
        return np.hstack([sums, rows @ self.covariates.T, others])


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
    packed: Callable[[Bools], Design] | None = None
    """Gives an intercept and those rows of `x` in a form whose products are quicker, if there is one."""

    def design(self, members: Bools) -> Design:
        """Return the rows of `base`, and then those of `x`."""
        base = self.base.astype(self.x.dtype)
        if not self.packed:
            return _Dense(np.concatenate([base, self.x if members.all() else self.x[members]]))
        return _Adjusted(base[1:], self.packed(members)) if len(self.covariates) else self.packed(members)

    def only(self, screen: int) -> "SplitProblem":
        members = self.screens[screen]
        if members.all():
            return replace(self, screens=members[None])
        return replace(self, x=self.x[members], screens=members[None, members], packed=None)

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
