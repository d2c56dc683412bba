"""Least squares and plain logistic regression. Throughout the package a variable is a row and a sample a column."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.parallel import spans

DEPENDENT = 1e-7
"""A variable with less than this share of its length outside the span of earlier ones depends on them, as in R."""


def unit_rows(rows: Floats) -> Floats:
    """Centre each row and scale it to length 1. A constant row becomes zeros."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    length = np.sqrt(np.einsum("ij,ij->i", centred, centred))
    centred /= np.where(np.ptp(rows, axis=1) > 0, length, np.inf)[:, None]
    return centred


def orthonormalise(rows: Floats) -> Floats:
    """Gram-Schmidt in place, on rows of length 1. A dependent row becomes zeros, so every prefix keeps its span."""
    for span in spans(len(rows), 64):
        block, earlier = rows[span], rows[: span.start]
        for _ in range(2):  # the second pass removes what rounding left of the first
            block -= (block @ earlier.T) @ earlier
        for i, row in enumerate(block):
            for _ in range(2):
                row -= (block[:i] @ row) @ block[:i]
            length = np.linalg.norm(row)
            row *= 1 / length if length > DEPENDENT else 0
    return rows


def independent(rows: Floats) -> Bools:
    """Flag the rows that add something to an intercept and the rows before them."""
    return np.any(orthonormalise(unit_rows(rows)), axis=1)


def sigmoid(eta: Floats) -> Floats:
    return np.exp(-np.logaddexp(0, -eta))


def deviance(y: Floats, eta: Floats) -> float:
    return float(2 * np.logaddexp(0, (1 - 2 * y) * eta).sum())


@dataclass(frozen=True)
class Logistic:
    intercept: float
    coefficients: Floats
    converged: bool

    def eta(self, x: Floats) -> Floats:
        return self.intercept + self.coefficients @ x


def logistic(x: Floats, y: Floats, ridge: Floats | float = 0.0, iterations: int = 100) -> Logistic:
    """Minimise summed log-loss + sum(ridge * coefficient^2) / 2 by Newton's method, with step halving.

    A variable that is constant gets 0, and copies share their effect. Under separation the fit is not `converged`.
    """
    mean, scale = x.mean(axis=1), np.where(np.ptp(x, axis=1) > 0, x.std(axis=1), np.inf)
    design = np.vstack([np.ones(len(y)), (x - mean[:, None]) / scale[:, None]])
    penalty = np.append(0, ridge / scale**2)
    beta, eta, converged = np.zeros(len(design)), np.zeros(len(y)), False
    for _ in range(iterations):
        miss = sigmoid((1 - 2 * y) * eta)
        weighted = design * np.sqrt(miss * (1 - miss))
        hessian = weighted @ weighted.T + np.diag(penalty)
        hessian[np.diag_indices(len(design))] += 1e-13 * np.trace(hessian) + 1e-300
        step = np.linalg.solve(hessian, design @ ((2 * y - 1) * miss) - penalty * beta)
        change, before = step @ design, deviance(y, eta) + penalty @ beta**2
        if converged := bool(np.abs(change).max() < 1e-7):
            beta += step
            break
        size = 1.0
        while size > 1e-9 and deviance(y, eta + size * change) + penalty @ (beta + size * step) ** 2 > before + 1e-9:
            size /= 2
        beta, eta = beta + size * step, eta + size * change
        if before - deviance(y, eta) - penalty @ beta**2 < 1e-9 and np.abs(change).max() > 0.5:
            break  # the loss has stopped falling while the fit still runs off to infinity
    coefficients = beta[1:] / scale
    return Logistic(float(beta[0] - coefficients @ mean), coefficients, converged)
