"""Multinomial logistic regression: P(class k) = exp(eta_k) / sum_l exp(eta_l), where eta is [class, sample]."""

import numpy as np

from catsis.arrays import Floats
from catsis.stats.collinearity import Standardised
from catsis.stats.linear import Regression

LEAST_RIDGE = 1e-4
"""It keeps the fit finite where a variable separates a class."""


def log_softmax(eta: Floats) -> Floats:
    shifted = eta - eta.max(axis=-2, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=-2, keepdims=True))


def indicators(y: Floats, count: int) -> Floats:
    """Return [class, sample]."""
    return (y == np.arange(count)[:, None]).astype(np.float64)


def log_losses(y: Floats, eta: Floats) -> Floats:
    """Return -log P(y) for each sample."""
    return -log_softmax(eta)[..., y.astype(np.int64), np.arange(len(y))]


def multinomial(x: Floats, y: Floats, count: int, ridge: Floats | float = 0.0) -> Regression:
    """Minimise summed log-loss + sum(ridge * coefficient^2) / 2, on standardised variables.

    A class without samples counts as half a sample, spread over all, so that its probability is small but not 0.
    """
    from scipy.optimize import minimize

    standardised = Standardised(x, ridge)
    design = np.vstack([np.ones(len(y)), standardised.rows])
    penalty = np.append(0, np.broadcast_to(np.maximum(ridge, LEAST_RIDGE), len(x)))
    targets = indicators(y, count)
    targets[~targets.any(axis=1)] = 0.5 / len(y)
    targets /= targets.sum(axis=0)

    def loss_and_gradient(flat: Floats) -> tuple[float, Floats]:
        beta = flat.reshape(count, -1)
        logs = log_softmax(beta @ design)
        gradient = (np.exp(logs) - targets) @ design.T + penalty * beta
        return float((penalty * beta**2).sum() / 2 - (targets * logs).sum()), gradient.ravel()

    start = np.zeros((count, len(design)))
    start[:, 0] = np.log(targets.mean(axis=1))
    found = minimize(loss_and_gradient, start.ravel(), jac=True, method="L-BFGS-B", options={"ftol": 1e-13})
    beta = found.x.reshape(count, -1)
    return standardised.as_given(beta[:, 0], beta[:, 1:])
