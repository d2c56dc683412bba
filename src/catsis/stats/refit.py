"""The unpenalised refit of a final model, by statsmodels. Its intervals ignore that the data chose the predictors."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS

from catsis.arrays import Bools, Floats
from catsis.stats.linear import Regression, independent, logistic

ESTIMATED = "not corrected for selection"
ALIASED = "follows from earlier terms"
SEPARATED = "separation: no estimate"
SATURATED = "too few samples: no estimate"
SETTLED = 1e-10
"""A change in the deviance."""
LARGE_DESIGN = 2_000_000
"""Cells."""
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


def _with_intercept(x: Floats) -> Floats:
    return np.column_stack([np.ones(x.shape[1]), x.T])


def _estimates(fitted: Any) -> Floats:
    return np.column_stack([fitted.params, fitted.conf_int(), fitted.pvalues])[1:].T


def _assemble(x: Floats, keep: Bools, estimates: Floats, failure: str) -> Refit:
    """`estimates` has rows of standardised coefficient, low, high and p, for the variables in `keep`."""
    columns = np.full((4, len(x)), np.nan)
    columns[:, keep] = estimates
    columns[:3, keep] /= x[keep].std(axis=1)
    notes = np.where(keep, np.where(np.isnan(columns[0]), failure, ESTIMATED), ALIASED)
    coefficient, low, high, p = columns
    return Refit(coefficient, low, high, p, notes.tolist())


def _glm(x: Floats, y: Floats, plain: Regression) -> Any:
    """statsmodels' usual iteration keeps copies of the design from each step, so a large one is spared it."""
    model = GLM(y, _with_intercept(x), Binomial())
    if x.size < LARGE_DESIGN or not plain.converged:
        return model.fit(tol=SETTLED)
    return model.fit(np.append(plain.intercept, plain.coefficients), method="newton")


def logistic_refit(x: Floats, y: Floats) -> Refit:
    """With Wald intervals."""
    keep = independent(x)
    standard = _standardised(x[keep])
    estimates: Floats = np.full((4, len(standard)), np.nan)
    plain = logistic(standard, y)
    completely_separated = ((2 * y - 1) * plain.eta(standard) > 0).all()
    if keep.any() and not completely_separated:
        with warnings.catch_warnings(action="ignore"):  # separation is reported for each term
            fitted = _glm(standard, y, plain)
            estimates = np.where(plain.converged | (fitted.bse[1:] < RUNAWAY_SE), _estimates(fitted), np.nan)
    return _assemble(x, keep, estimates, SEPARATED)


def linear_refit(x: Floats, y: Floats) -> Refit:
    """With t intervals."""
    keep = independent(x)
    standard = _standardised(x[keep])
    estimates: Floats = np.full((4, len(standard)), np.nan)
    if 0 < len(standard) < len(y) - 1:
        with warnings.catch_warnings(action="ignore"):  # a perfect fit
            estimates = _estimates(OLS(y, _with_intercept(standard)).fit())
    return _assemble(x, keep, estimates, SATURATED)
