"""The tests, fits and figures of a binary trait."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import CatsisError
from catsis.stats.auc import auc, auc_interval, fold_auc
from catsis.stats.estimates import Estimate
from catsis.stats.linear import Regression, centred_basis, deviance, logistic, sigmoid, span_basis, squared_lengths
from catsis.stats.logistic_null import LogisticNull
from catsis.stats.split_problem import SplitErrors, SplitProblem
from catsis.stats.splits import Strata
from catsis.traits.kind import Columns, Figures, Fitted, HeldOut, Measure, Trait

TIE = 1e-12
"""Log-odds this near to 0 are 0. Rounding must not decide what a balanced empty model predicts."""
SLOPE_SPREAD = 2.0
"""Of a weak prior on a calibration's slope, which keeps it finite for a score that is perfect or nearly constant."""


def misclassified(y: Floats, eta: Floats) -> Floats:
    """A case is predicted above a probability of 0.5."""
    return ((eta > TIE) != (y == 1)).astype(np.float64)


def _clipped_deviance(y: Floats, eta: Floats) -> Floats:
    """As cv.glmnet's, which clips probabilities at 1e-5."""
    right = 1 / (1 + np.exp(np.clip((1 - 2 * y) * eta, -50, 50)))
    return -2 * np.log(np.clip(right, 1e-5, 1 - 1e-5))


def _smaller_class(y: Floats) -> int:
    return int(min(y.sum(), len(y) - y.sum()))


class _ScoreTest:
    """The logistic score test U^2 / V, with U = x'(y - fitted) and V = x'Wx - x'WZ (Z'WZ)^-1 Z'Wx."""

    def __init__(self, covariates: Floats, y: Floats) -> None:
        self.null = LogisticNull.at(y, logistic(covariates, y).eta(covariates))
        root = np.sqrt(self.null.weights)
        fixed = np.vstack([np.ones(len(y)), centred_basis(covariates)])
        self.probes = np.vstack([self.null.residuals, span_basis(fixed * root) * root])

    def chisq(self, unit: Floats, partial_r: Floats) -> Floats:
        products = unit @ self.probes.T
        variance = np.square(unit) @ self.null.weights - squared_lengths(products[:, 1:])
        return products[:, 0] ** 2 / np.where(variance > 1e-9, variance, np.nan)


class Binary(Trait):
    name = "binary"
    format_version = 1
    has_classes = True
    family = "binomial"
    measures: ClassVar[Mapping[str, Measure]] = {
        "class": Measure("misclassification", of_samples=misclassified),
        "deviance": Measure("deviance", of_samples=_clipped_deviance),
        "auc": Measure("AUC", of_fold=auc),
    }
    reported_measure = "class"
    accuracy_name = "auc"

    def split_strata(self, y: Floats, groups: Ints | None) -> Strata:
        return Strata.of_classes(y, groups)

    def fold_strata(self, y: Floats, groups: Ints | None) -> Strata:
        return Strata.of_classes(y, groups)

    def unselected(self, y: Floats) -> Bools:
        return y == 0

    def weighting(self, y: Floats, eta: Floats) -> LogisticNull:
        return LogisticNull.at(y, eta)

    def test(self, covariates: Floats, y: Floats) -> _ScoreTest:
        return _ScoreTest(covariates, y)

    def tail(self, chisq: Floats, residual_degrees: int) -> Floats:
        from catsis.stats.tails import chisq_tail

        return chisq_tail(chisq)

    def split_errors(self, problem: SplitProblem) -> list[SplitErrors]:
        from catsis.stats.split_logistic import logistic_split_errors

        return logistic_split_errors(problem)

    def scale(self, y: Floats) -> float:
        return 1.0

    def regress(self, x: Floats, y: Floats) -> Regression:
        return logistic(x, y)

    def calibrate(self, covariates: Floats, score: Floats, y: Floats) -> Regression:
        ridge = np.append(np.zeros(len(covariates)), SLOPE_SPREAD**-2)
        return logistic(np.vstack([covariates, score]), y, ridge)

    def mean(self, eta: Floats) -> Floats:
        return sigmoid(eta)

    def summary_figures(self, fitted: Fitted) -> Figures:
        own = deviance(fitted.y, fitted.eta)
        return {
            "mcfadden_r2": 1 - own / deviance(fitted.y, fitted.null_eta) if fitted.size else 0.0,
            "aic": own + 2 * fitted.parameters,
            "misclassification": float(misclassified(fitted.y, fitted.eta).mean()),
            "cv_misclassification": fitted.cv_loss,
        }

    def refit_columns(self, x: Floats, y: Floats) -> Columns:
        from catsis.stats.refit import logistic_refit

        refit = logistic_refit(x, y)
        with np.errstate(over="ignore"):
            ratio, low, high = np.exp([refit.coefficient, refit.low, refit.high])
        return {"odds_ratio": ratio, "low": low, "high": high, "p": refit.p, "note": refit.notes}

    def accuracy(self, heldout: HeldOut, eta: Floats) -> Estimate:
        area = fold_auc(heldout.y, eta, heldout.folds)
        if area is None:
            raise CatsisError("No outer fold holds both a case and a control, so there is no AUC. Change cohort.folds.")
        return area

    def accuracy_interval(self, heldout: HeldOut, accuracy: Estimate) -> tuple[float, float]:
        return auc_interval(accuracy.value, accuracy.standard_error(heldout.groups), _smaller_class(heldout.y))

    def heldout_figures(self, heldout: HeldOut, eta: Floats) -> Figures:
        y = heldout.y
        return {
            "misclassification": float(misclassified(y, eta).mean()),
            "brier": float(np.mean((y - sigmoid(eta)) ** 2)),
            "baseline_misclassification": _smaller_class(y) / len(y),
            "auc_pooled": float(auc(y, eta[None])[0]),
        }
