"""The unpenalised refit of a final model, by statsmodels. Its intervals ignore that the data chose the predictors."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS

from catsis.arrays import Bools, Floats
from catsis.stats.collinearity import inflation_factors
from catsis.stats.cox import cox
from catsis.stats.linear import independent, logistic

ESTIMATED = "not corrected for selection"
ALIASED = "follows from earlier terms"
SEPARATED = "separation: no estimate"
SATURATED = "too few samples: no estimate"
FEW_EVENTS = "too few events: no estimate"
LARGE_DESIGN = 2_000_000
"""From this many cells, statsmodels is spared its usual iteration, which keeps copies of the design from each step."""
RUNAWAY_SE = 30
"""On the standardised scale, and apart from collinearity. Separation gives thousands."""


def _with_intercept(x: Floats) -> Floats:
    return np.column_stack([np.ones(x.shape[1]), x.T])


def _estimates(fitted: Any) -> Floats:
    return np.column_stack([fitted.params, fitted.conf_int(), fitted.pvalues])[1:].T


def _is_bounded(se: Floats, x: Floats) -> Bools:
    return se < RUNAWAY_SE * np.sqrt(inflation_factors(x))


def wald_estimates(x: Floats, y: Floats) -> Floats | float:
    plain = logistic(x, y)
    if not len(x) or ((2 * y - 1) * plain.eta(x) > 0).all():  # the separation is complete
        return np.nan
    model = GLM(y, _with_intercept(x), Binomial())
    if x.size < LARGE_DESIGN or not plain.converged:
        fitted = model.fit(tol=1e-10)
    else:
        fitted = model.fit(np.append(plain.intercept, plain.coefficients), method="newton")
    return np.where(plain.converged or _is_bounded(fitted.bse[1:], x), _estimates(fitted), np.nan)


def cox_estimates(x: Floats, y: Floats) -> Floats | float:
    from statsmodels.duration.hazard_regression import PHReg

    if not 0 < len(x) < (y > 0).sum():
        return np.nan
    try:
        fitted = PHReg(np.abs(y), x.T, y > 0).fit(start_params=cox(x, y).coefficients)
    except np.linalg.LinAlgError:
        return np.nan
    return np.where(_is_bounded(fitted.bse, x), [fitted.params, *fitted.conf_int().T, fitted.pvalues], np.nan)


def t_estimates(x: Floats, y: Floats) -> Floats | float:
    return _estimates(OLS(y, _with_intercept(x)).fit()) if 0 < len(x) < len(y) - 1 else np.nan


def refit(x: Floats, y: Floats, estimate: Callable[[Floats, Floats], Any], failure: str) -> dict[str, Any]:
    """Return each variable's coefficient, 95% interval and p-value. Where those are NaN, its note says why."""
    keep = independent(x)
    spreads = x[keep].std(axis=1, keepdims=True)
    columns = np.full((4, len(x)), np.nan)
    with warnings.catch_warnings(action="ignore"):  # of separation, or of a perfect fit
        columns[:, keep] = estimate((x[keep] - x[keep].mean(axis=1, keepdims=True)) / spreads, y)
    columns[:3, keep] /= spreads.T
    notes = np.where(keep, np.where(np.isnan(columns[0]), failure, ESTIMATED), ALIASED).tolist()
    return dict(zip(("coefficient", "low", "high", "p", "note"), (*columns, notes), strict=True))


def as_ratios(name: str, found: dict[str, Any]) -> dict[str, Any]:
    """Turn a refit's log-odds or log hazard ratios into ratios."""
    with np.errstate(over="ignore"):
        ratio, low, high = np.exp([found["coefficient"], found["low"], found["high"]])
    return {name: ratio, "low": low, "high": high, "p": found["p"], "note": found["note"]}
