"""A glmnet path, with the cases that glmnet itself refuses."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.paper.glmnet_core import solve
from catsis.traits.kind import Trait

DUST = 1e-10
"""The lasso leaves about 1e-16 on a copy of a predictor that is in the model. That is rounding, and no pick."""


@dataclass(frozen=True)
class LambdaPath:
    lambdas: Floats
    intercepts: Floats
    coefficients: Floats
    """[lambda, variable]."""

    def eta(self, x: Floats, lambdas: Floats) -> Floats:
        """Return [lambda, sample], interpolating linearly in lambda and clamping at the ends, as R does."""
        own = self.intercepts[:, None] + self.coefficients @ x
        place = np.interp(-lambdas, -self.lambdas, np.arange(len(self.lambdas)))
        left = np.floor(place).astype(np.int64)
        right = np.ceil(place).astype(np.int64)
        return own[left] + (place - left)[:, None] * (own[right] - own[left])


@dataclass(frozen=True)
class PathProblem:
    trait: Trait
    x: Floats
    y: Floats
    factors: Floats
    """A penalty factor of 0 leaves its variable unpenalised, and an infinite one excludes it."""

    def of_samples(self, keep: Bools) -> "PathProblem":
        return PathProblem(self.trait, self.x.compress(keep, axis=1), self.y[keep], self.factors)

    @property
    def has_choices(self) -> bool:
        penalised = (self.factors > 0) & np.isfinite(self.factors)
        return bool(np.ptp(self.y) > 0 and (np.ptp(self.x, axis=1) > 0)[penalised].any())


def _unpenalised_only(problem: PathProblem) -> LambdaPath:
    free = problem.factors == 0
    fit = problem.trait.regress(problem.x[free], problem.y)
    coefficients = np.zeros((1, len(problem.x)))
    coefficients[0, free] = fit.coefficients
    return LambdaPath(np.zeros(1), np.array([fit.intercept]), coefficients)


def _glmnet(problem: PathProblem, alpha: float) -> LambdaPath:
    x = problem.x
    factors = problem.factors
    if len(x) == 1:  # glmnet refuses a single column, and passes over a constant one
        x = np.vstack([x, np.zeros_like(x)])
        factors = np.repeat(factors, 2)
    lambdas, intercepts, coefficients = solve(problem.trait.family, x, problem.y, factors, alpha)
    return LambdaPath(lambdas, intercepts, coefficients[:, : len(problem.x)])


def fit_path(problem: PathProblem, alpha: float) -> LambdaPath:
    if not problem.has_choices:
        return _unpenalised_only(problem)
    path = _glmnet(problem, alpha)
    scale = problem.trait.scale(problem.y)
    finite = np.isfinite(path.lambdas).all() and np.isfinite(path.coefficients).all()
    if len(path.lambdas) < 3 or not finite or path.lambdas[0] <= 1e-12 * scale:
        return _unpenalised_only(problem)  # no predictor has any gradient, or the covariates alone separate
    if alpha > 0:
        path.coefficients[np.abs(path.coefficients) * problem.x.std(axis=1) < DUST * scale] = 0
    return path
