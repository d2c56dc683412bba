"""The unpenalised refit of a final model. Its intervals ignore that the data chose the predictors.

statsmodels gives the same, but takes longer to import than a small cohort takes to fit.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from catsis.arrays import Bools, Floats
from catsis.numerics.linear import deviance, independent, least_squares, logistic, sigmoid

ESTIMATED = "not corrected for selection"
ALIASED = "follows from earlier terms"
SEPARATED = "separation: no estimate"
SATURATED = "too few samples: no estimate"
MAX_STEPS = 100
SETTLED = 1e-10
"""A change in the deviance."""
RUNAWAY_SE = 30  # on the standardised scale; separation gives thousands


@dataclass(frozen=True)
class Refit:
    """For each variable: its coefficient, 95% interval and p-value, which are NaN where `notes` says why."""

    coefficient: Floats
    low: Floats
    high: Floats
    p: Floats
    notes: list[str]


def _standardised(x: Floats) -> Floats:
    return (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)


def _standard_errors(x: Floats, weights: Floats) -> Floats:
    """Return the roots of the inverse information's diagonal, less the intercept's."""
    weighted = np.vstack([np.ones(len(weights)), x]) * np.sqrt(weights)
    directions, lengths, _ = np.linalg.svd(weighted, full_matrices=False)
    return np.sqrt(((directions / lengths) ** 2).sum(axis=1))[1:]


def _reweighted_fit(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients and the last step's weights, from which R and statsmodels take the standard errors."""
    design = np.vstack([np.ones(len(y)), x])
    eta = np.log(3) * (2 * y - 1)
    for _ in range(MAX_STEPS):
        weights = np.maximum(sigmoid(eta) * sigmoid(-eta), np.finfo(float).eps)
        root = np.sqrt(weights)
        working = eta + (y - sigmoid(eta)) / weights
        beta = np.linalg.lstsq((design * root).T, working * root)[0]
        before = deviance(y, eta)
        eta = beta @ design
        if abs(deviance(y, eta) - before) <= SETTLED:
            break
    return beta[1:], weights


def _estimates(coefficients: Floats, margins: Floats, p: Floats) -> Floats:
    return np.array([coefficients, coefficients - margins, coefficients + margins, p])


def _assemble(x: Floats, keep: Bools, estimates: Floats, failure: str) -> Refit:
    """`estimates` has rows of standardised coefficient, low, high and p, for the variables in `keep`."""
    columns = np.full((4, len(x)), np.nan)
    columns[:, keep] = estimates
    columns[:3, keep] /= x[keep].std(axis=1)
    notes = np.where(keep, np.where(np.isnan(columns[0]), failure, ESTIMATED), ALIASED)
    coefficient, low, high, p = columns
    return Refit(coefficient, low, high, p, notes.tolist())


def logistic_refit(x: Floats, y: Floats) -> Refit:
    """With Wald intervals."""
    keep = independent(x)
    standard = _standardised(x[keep])
    estimates: Floats = np.full((4, len(standard)), np.nan)
    plain = logistic(standard, y)
    completely_separated = ((2 * y - 1) * plain.eta(standard) > 0).all()
    if keep.any() and not completely_separated:
        with np.errstate(all="ignore"):  # separation is reported for each term
            coefficients, weights = _reweighted_fit(standard, y)
            se = _standard_errors(standard, weights)
            found = _estimates(coefficients, ndtri(0.975) * se, 2 * ndtr(-np.abs(coefficients / se)))
        estimates = np.where(plain.converged | (se < RUNAWAY_SE), found, np.nan)
    return _assemble(x, keep, estimates, SEPARATED)


def linear_refit(x: Floats, y: Floats) -> Refit:
    """With t intervals."""
    keep = independent(x)
    standard = _standardised(x[keep])
    estimates: Floats = np.full((4, len(standard)), np.nan)
    degrees = len(y) - len(standard) - 1
    if len(standard) and degrees > 0:
        fit = least_squares(standard, y)
        variance = ((y - fit.eta(standard)) ** 2).sum() / degrees
        se = np.sqrt(variance) * _standard_errors(standard, np.ones(len(y)))
        with np.errstate(all="ignore"):  # a perfect fit
            p = 2 * stdtr(degrees, -np.abs(fit.coefficients / se))
        estimates = _estimates(fit.coefficients, stdtrit(degrees, 0.975) * se, p)
    return _assemble(x, keep, estimates, SATURATED)
