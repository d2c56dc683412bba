"""The tests, fits and figures of a quantitative trait."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import CatsisError
from catsis.stats.correlation import SMALLEST_FOLD, correlation, correlation_interval, fold_correlation
from catsis.stats.estimates import Estimate
from catsis.stats.linear import Regression, least_squares
from catsis.stats.split_linear import linear_split_errors
from catsis.stats.split_problem import SplitErrors, SplitProblem
from catsis.stats.splits import Strata
from catsis.traits.kind import Columns, Figures, Fitted, HeldOut, Measure, Trait

MOST_QUANTILES = 10
SAMPLES_PER_QUANTILE = 10


def _squared_errors(y: Floats, eta: Floats) -> Floats:
    return (y - eta) ** 2


def _mse(y: Floats, eta: Floats) -> float:
    return float(_squared_errors(y, eta).mean())


@dataclass(frozen=True)
class _TTest:
    """The linear model's test of one coefficient. Its statistic is t^2."""

    residual_degrees: int

    def chisq(self, unit: Floats, partial_r: Floats) -> Floats:
        if self.residual_degrees < 1:
            return np.full(len(unit), np.nan)
        return self.residual_degrees * partial_r**2 / np.maximum(1 - partial_r**2, np.finfo(float).eps)


class Quantitative(Trait):
    name = "quantitative"
    format_version = 2
    has_classes = False
    family = "gaussian"
    measures: ClassVar[Mapping[str, Measure]] = {"mse": Measure("mean squared error", of_samples=_squared_errors)}
    measure_synonyms: ClassVar[Mapping[str, str]] = {"class": "mse", "deviance": "mse"}  # class is the default
    reported_measure = "mse"
    accuracy_name = "r"

    def split_strata(self, y: Floats, groups: Ints | None) -> Strata:
        return Strata.of_quantiles(y, 2, groups)

    def fold_strata(self, y: Floats, groups: Ints | None) -> Strata:
        count = min(max(len(y) // SAMPLES_PER_QUANTILE, 1), MOST_QUANTILES)
        return Strata.of_quantiles(y, count, groups)

    def unselected(self, y: Floats) -> Bools:
        return np.ones(len(y), bool)

    def weighting(self, y: Floats, eta: Floats) -> None:
        return None

    def test(self, covariates: Floats, y: Floats) -> _TTest:
        return _TTest(len(y) - len(covariates) - 2)

    def tail(self, chisq: Floats, residual_degrees: int) -> Floats:
        from catsis.stats.tails import squared_t_tail

        return squared_t_tail(chisq, residual_degrees)

    def split_errors(self, problem: SplitProblem) -> list[SplitErrors]:
        return linear_split_errors(problem)

    def scale(self, y: Floats) -> float:
        return float(y.std())

    def regress(self, x: Floats, y: Floats) -> Regression:
        return least_squares(x, y)

    def mean(self, eta: Floats) -> Floats:
        return eta

    def summary_figures(self, fitted: Fitted) -> Figures:
        mse = _mse(fitted.y, fitted.eta)
        return {
            "r2": 1 - mse / _mse(fitted.y, fitted.null_eta) if fitted.size else 0.0,
            "aic": len(fitted.y) * math.log(max(mse, 1e-300)) + 2 * fitted.parameters,
            "rmse": math.sqrt(mse),
            "cv_rmse": math.sqrt(fitted.cv_loss),
        }

    def refit_columns(self, x: Floats, y: Floats) -> Columns:
        from catsis.stats.refit import linear_refit

        refit = linear_refit(x, y)
        return {
            "coefficient": refit.coefficient,
            "low": refit.low,
            "high": refit.high,
            "p": refit.p,
            "note": refit.notes,
        }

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
        return {
            "r2": 1 - mse / baseline,
            "rmse": math.sqrt(mse),
            "baseline_rmse": math.sqrt(baseline),
            "r_pooled": correlation(heldout.y, eta),
        }
