"""The tests, fits and figures of a quantitative trait."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.errors import CatsisError
from catsis.stats.correlation import SMALLEST_FOLD, correlation, correlation_interval, fold_correlation
from catsis.stats.coverage import coverage, error_range
from catsis.stats.estimates import Estimate
from catsis.stats.linear import Regression, least_squares
from catsis.stats.splits import Strata
from catsis.traits.kind import Figures, HeldOut, Measure, Test, Trait

MOST_QUANTILES = 10
SAMPLES_PER_QUANTILE = 10
MOST_ORDINAL_LEVELS = 50


def _squared_errors(y: Floats, eta: Floats) -> Floats:
    return (y - eta) ** 2


def _mse(y: Floats, eta: Floats) -> float:
    return float(_squared_errors(y, eta).mean())


class Quantitative(Trait):
    name = "quantitative"
    has_mean = True
    is_weighted = False
    screens_by_counts = False
    family = "gaussian"
    measures: ClassVar[Mapping[str, Measure]] = {"mse": Measure("mean squared error", _squared_errors)}
    measure_synonyms: ClassVar[Mapping[str, str]] = {"class": "mse", "deviance": "mse"}  # class is the default
    reported_measure = "mse"
    accuracy_name = "r"

    def split_strata(self, y: Floats, groups: Ints | None) -> Strata:
        return Strata.of_quantiles(y, 2, groups)

    def fold_strata(self, y: Floats, groups: Ints | None) -> Strata:
        count = min(max(len(y) // SAMPLES_PER_QUANTILE, 1), MOST_QUANTILES)
        return Strata.of_quantiles(y, count, groups)

    def suits(self, statistic: str, y: Floats) -> bool:
        return statistic in ("cat-sis", "dc-sis") or (
            statistic == "hlw-sis" and len(np.unique(y)) <= MOST_ORDINAL_LEVELS
        )

    def test(self, covariates: Floats, y: Floats) -> Test:
        """The linear model's test of one coefficient: t^2 = df r^2 / (1 - r^2), for the partial correlation r."""
        degrees = len(y) - len(covariates) - 2
        return lambda x, r: (degrees if degrees > 0 else np.nan) * r**2 / np.maximum(1 - r**2, np.finfo(float).eps)

    def tail(self, chisq: Floats, residual_degrees: int) -> Floats:
        from catsis.stats.tails import squared_t_tail

        return squared_t_tail(chisq, residual_degrees)

    def scale(self, y: Floats) -> float:
        return float(y.std())

    def regress(self, x: Floats, y: Floats) -> Regression:
        return least_squares(x, y)

    def mean(self, eta: Floats) -> Floats:
        return eta

    def summary_figures(self, y: Floats, eta: Floats, null: Floats, size: int, terms: int, cv_loss: float) -> Figures:
        mse = _mse(y, eta)
        return {
            "r2": 1 - mse / _mse(y, null) if size else 0.0,
            "aic": len(y) * math.log(max(mse, 1e-300)) + 2 * terms,
            "rmse": math.sqrt(mse),
            "cv_rmse": math.sqrt(cv_loss),
        }

    def refit_columns(self, x: Floats, y: Floats, coefficients: Floats) -> dict[str, Any]:
        from catsis.stats.refit import SATURATED, refit, t_estimates

        return refit(x, y, t_estimates, SATURATED)

    def accuracy(self, heldout: HeldOut, eta: Floats) -> Estimate:
        r = fold_correlation(heldout.y, eta, heldout.folds)
        if r is None:
            raise CatsisError(
                f"No outer fold holds {SMALLEST_FOLD} samples, so there is no correlation. Lower evaluate.folds."
            )
        return r

    def accuracy_interval(self, heldout: HeldOut, accuracy: Estimate) -> tuple[float, float]:
        return correlation_interval(accuracy, heldout.groups)

    def heldout_figures(self, heldout: HeldOut, eta: Floats) -> Figures:
        mse = _mse(heldout.y, eta)
        baseline = _mse(heldout.y, heldout.training_mean)
        low, high = error_range(heldout.y - eta)
        return {
            "r2": 1 - mse / baseline,
            "rmse": math.sqrt(mse),
            "baseline_rmse": math.sqrt(baseline),
            "r_pooled": correlation(heldout.y, eta),
            "error_low": low,
            "error_high": high,
            "coverage": coverage(heldout.y - eta, heldout.folds),
        }
