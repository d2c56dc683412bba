"""A binomial glmnet path. The only module that knows glmstar."""

from dataclasses import dataclass

import numpy as np
from glmnet import LogNet

from catsis.arrays import Floats
from catsis.linear import logistic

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
        left, right = np.floor(place).astype(np.int64), np.ceil(place).astype(np.int64)
        return own[left] + (place - left)[:, None] * (own[right] - own[left])


def _unpenalised_only(x: Floats, y: Floats, factors: Floats) -> LambdaPath:
    fit, coefficients = logistic(x[factors == 0], y), np.zeros((1, len(x)))
    coefficients[0, factors == 0] = fit.coefficients
    return LambdaPath(np.zeros(1), np.array([fit.intercept]), coefficients)


def fit_path(x: Floats, y: Floats, alpha: float, factors: Floats) -> LambdaPath:
    """A penalty factor of 0 leaves its variable unpenalised, and an infinite one excludes it."""
    if not (np.ptp(x, axis=1) > 0)[(factors > 0) & np.isfinite(factors)].any():
        return _unpenalised_only(x, y, factors)
    extra = int(len(x) == 1)  # glmnet refuses a single column, and passes over a constant one
    columns = np.vstack([x, np.zeros((extra, len(y)))]).T
    net = LogNet(alpha=alpha, penalty_factor=np.append(factors, factors[:extra])).fit(columns, y.astype(np.int64))
    lambdas, coefficients = np.array(net.lambda_values_), np.array(net.coefs_[:, : len(x)])
    if len(lambdas) < 3 or not (np.isfinite(lambdas).all() and np.isfinite(coefficients).all() and lambdas[0] > 1e-12):
        return _unpenalised_only(x, y, factors)  # no predictor has any gradient, or the covariates alone separate
    if alpha > 0:
        coefficients[np.abs(coefficients) * x.std(axis=1) < DUST] = 0
    return LambdaPath(lambdas, np.array(net.intercepts_), coefficients)
