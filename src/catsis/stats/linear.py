"""Least squares and plain logistic regression. Throughout the package a variable is a row and a sample a column."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.parallel import spans

DEPENDENT = 1e-7
"""A variable with less than this share of its length outside the span of earlier ones depends on them, as in R."""
MIN_VARIANCE_LEFT = 1e-3
"""A predictor with less of its variance left after a projection scores 0."""


def squared_lengths(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)


def standardise_rows(rows: Floats) -> Floats:
    """Centre each row and scale it to length 1. A constant row becomes zeros."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    length = np.sqrt(squared_lengths(centred))
    centred /= np.where(np.ptp(rows, axis=1) > 0, length, np.inf)[:, None]
    return centred


def orthonormalise(rows: Floats) -> Floats:
    """Gram-Schmidt in place, on rows of length 1. A dependent row becomes zeros, so every prefix keeps its span."""
    for span in spans(len(rows), 64):
        block = rows[span]
        earlier = rows[: span.start]
        for _ in range(2):  # the second pass removes what rounding left of the first
            block -= (block @ earlier.T) @ earlier
        for i, row in enumerate(block):
            for _ in range(2):
                row -= (block[:i] @ row) @ block[:i]
            length = np.linalg.norm(row)
            row *= 1 / length if length > DEPENDENT else 0
    return rows


def centred_basis(rows: Floats) -> Floats:
    """Return an orthonormal basis of what the rows add to an intercept."""
    return orthonormalise(standardise_rows(rows))


def span_basis(rows: Floats) -> Floats:
    """Return an orthonormal basis of the rows as they are, with no intercept."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return orthonormalise(rows / np.maximum(lengths, 1e-300))


def residualise(basis: Floats, rows: Floats) -> Floats:
    """Return the part of a row, or of each row, that an orthonormal basis does not span."""
    return rows - np.dot(rows @ basis.T, basis)  # `@` leaves BLAS out where the basis is one row, as the intercept's is


def independent(rows: Floats) -> Bools:
    """Flag the rows that add something to an intercept and the rows before them."""
    return np.any(centred_basis(rows), axis=1)


def sigmoid(eta: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-eta))


def deviance(y: Floats, eta: Floats) -> float:
    return float(2 * np.logaddexp(0, (1 - 2 * y) * eta).sum())


@dataclass(frozen=True)
class Regression:
    """A model of several classes has an intercept and a row of coefficients for each."""

    intercept: Any
    coefficients: Floats
    converged: bool = True

    def eta(self, x: Floats) -> Floats:
        """Return the linear predictor."""
        return np.asarray(self.intercept)[..., None] + self.coefficients @ x


def spreads_of(x: Floats) -> Floats:
    """Return each row's standard deviation. A constant's is infinite, so that dividing by it leaves zeros."""
    return np.where(np.ptp(x, axis=1) > 0, x.std(axis=1), np.inf)


def least_squares(x: Floats, y: Floats) -> Regression:
    """A variable that is constant gets 0, and copies share their effect."""
    mean = x.mean(axis=1)
    scale = spreads_of(x)
    standard = (x - mean[:, None]) / scale[:, None]
    coefficients = np.linalg.lstsq(standard.T, y - y.mean(), rcond=DEPENDENT)[0] / scale
    return Regression(float(y.mean() - coefficients @ mean), coefficients)


def _newton_step(design: Floats, y: Floats, beta: Floats, penalty: Floats) -> Floats:
    miss = sigmoid((1 - 2 * y) * (beta @ design))
    weighted = design * np.sqrt(miss * (1 - miss))
    hessian = weighted @ weighted.T + np.diag(penalty)
    hessian[np.diag_indices(len(design))] += 1e-13 * np.trace(hessian) + 1e-300
    gradient = design @ ((2 * y - 1) * miss) - penalty * beta
    return np.linalg.solve(hessian, gradient)


def logistic(x: Floats, y: Floats, ridge: Floats | float = 0.0, iterations: int = 100) -> Regression:
    """Minimise summed log-loss + sum(ridge * coefficient^2) / 2 by Newton's method, with step halving.

    A variable that is constant gets 0, and copies share their effect. Under separation the fit is not `converged`.
    """
    mean = x.mean(axis=1)
    scale = spreads_of(x)
    design = np.vstack([np.ones(len(y)), (x - mean[:, None]) / scale[:, None]])
    penalty = np.append(0, ridge / scale**2)

    def loss(beta: Floats) -> float:
        return deviance(y, beta @ design) + float(penalty @ beta**2)

    beta: Floats = np.zeros(len(design))
    converged = False
    for _ in range(iterations):
        step = _newton_step(design, y, beta, penalty)
        largest_change = np.abs(step @ design).max()
        if largest_change < 1e-7:
            beta = beta + step
            converged = True
            break
        before = loss(beta)
        size = 1.0
        while size > 1e-9 and loss(beta + size * step) > before + 1e-9:
            size /= 2
        beta = beta + size * step
        if before - loss(beta) < 1e-9 and largest_change > 0.5:
            break  # the loss has stopped falling while the fit still runs off to infinity
    coefficients = beta[1:] / scale
    return Regression(float(beta[0] - coefficients @ mean), coefficients, converged)
