"""Covariates in a form on which coordinate descent converges. As they have no penalty, the lasso's optimum is the same.

    Z' = Z + S (Z - mean)       S lengthens the directions in which Z hardly varies, as with a year and its square
    y' = y - c (Z - mean)       c takes out what Z explains beyond `MOST_EXPLAINED`, in a linear model

glmnet stops when a sweep gains little beside the null deviance. With either fault, that is long before the optimum.
Ordinary covariates have S = 0 and c = 0, and so give the very fits of R.
"""

from dataclasses import replace

import numpy as np

from catsis.arrays import Floats
from catsis.paper.glmnet import LambdaPath, PathProblem
from catsis.stats.collinearity import stretching
from catsis.stats.linear import least_squares

MOST_EXPLAINED = 0.9
"""Of the trait's variance."""


def _excess(covariates: Floats, y: Floats) -> Floats:
    fit = least_squares(covariates, y)
    explained = fit.eta(covariates)
    allowed = (y - explained).std() * np.sqrt(MOST_EXPLAINED / (1 - MOST_EXPLAINED))
    return fit.coefficients * (1 - allowed / explained.std() if explained.std() > allowed else 0)


class WellPosed:
    def __init__(self, given: PathProblem) -> None:
        self.is_free = given.factors == 0
        covariates = given.x[self.is_free]
        self.means = covariates.mean(axis=1)
        self.stretching = stretching(covariates)
        self.excess = _excess(covariates, given.y) if given.trait.family == "gaussian" else np.zeros(len(covariates))
        centred = covariates - self.means[:, None]
        x = given.x.copy()
        x[self.is_free] += self.stretching @ centred
        self.problem = replace(given, x=x, y=given.y - self.excess @ centred)

    def as_given(self, path: LambdaPath) -> LambdaPath:
        """Turn a path of `problem` into one of the given covariates and trait."""
        coefficients = path.coefficients.copy()
        added = coefficients[..., self.is_free] @ self.stretching + self.excess
        coefficients[..., self.is_free] += added
        return LambdaPath(path.lambdas, path.intercepts - added @ self.means, coefficients)
