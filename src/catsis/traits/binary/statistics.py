"""The tests, fits and figures of a binary trait."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import CatsisError
from catsis.stats.auc import auc, auc_interval, fold_auc
from catsis.stats.estimates import Estimate
from catsis.stats.linear import Regression, deviance, logistic, sigmoid
from catsis.stats.score_test import LogisticNull
from catsis.stats.splits import Strata
from catsis.traits.kind import Figures, HeldOut, Measure, Trait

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


class Binary(Trait):
    name = "binary"
    is_weighted = True
    screens_by_counts = True
    family = "binomial"
    measures: ClassVar[Mapping[str, Measure]] = {
        "class": Measure("misclassification", misclassified),
        "deviance": Measure("deviance", _clipped_deviance),
        "auc": Measure("AUC", auc, is_of_fold=True),
    }
    reported_measure = "class"
    accuracy_name = "auc"

    def fold_strata(self, y: Floats, groups: Ints | None) -> Strata:
        return Strata.of_classes(y, groups)

    def unselected(self, y: Floats) -> Bools:
        return y == 0

    def weighting(self, y: Floats, eta: Floats) -> LogisticNull:
        return LogisticNull.at(y, eta)

    def regress(self, x: Floats, y: Floats) -> Regression:
        return logistic(x, y)

    def calibrate(self, covariates: Floats, score: Floats, y: Floats) -> Regression:
        ridge = np.append(np.zeros(len(covariates)), SLOPE_SPREAD**-2)
        return logistic(np.vstack([covariates, score]), y, ridge)

    def mean(self, eta: Floats) -> Floats:
        return sigmoid(eta)

    def summary_figures(self, y: Floats, eta: Floats, null: Floats, size: int, terms: int, cv_loss: float) -> Figures:
        own = deviance(y, eta)
        return {
            "mcfadden_r2": 1 - own / deviance(y, null) if size else 0.0,
            "aic": own + 2 * terms,
            "misclassification": float(misclassified(y, eta).mean()),
            "cv_misclassification": cv_loss,
        }

    def has_finite_effect(self, y: Floats) -> bool:
        return bool(np.ptp(y))

    def on_observed_scale(self, y: Floats, eta: Floats) -> tuple[Floats, Floats]:
        """Return the working response."""
        null = self.weighting(y, eta)
        return null.residuals / null.weights, null.weights / null.weights.mean()

    def refit_columns(self, x: Floats, y: Floats, coefficients: Floats) -> dict[str, Any]:
        from catsis.stats.refit import SEPARATED, as_ratios, refit, wald_estimates

        return as_ratios("odds_ratio", refit(x, y, wald_estimates, SEPARATED))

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
