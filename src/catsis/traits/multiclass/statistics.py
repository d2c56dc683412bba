"""The screens, fits and figures of several classes. A linear predictor is [class, sample].

The screening score is the correlation ratio, which for two classes is the paper's own:

    score^2 = (the sum of squares of x between the classes) / (its whole sum of squares) = |Yx|^2 / |x|^2,

where the rows of Y are an orthonormal basis of the centred indicators of the classes.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import CatsisError
from catsis.stats.auc import auc_interval, fold_auc
from catsis.stats.estimates import Estimate
from catsis.stats.linear import Regression, centred_basis
from catsis.stats.softmax import indicators, log_losses, log_softmax, multinomial
from catsis.stats.splits import Strata
from catsis.traits.binary import BINARY
from catsis.traits.kind import Figures, HeldOut, Measure, Test, Trait

FEWEST_TESTED = 5
"""A class is tested against the rest if both have so many samples."""
SCORE_RIDGES = (100.0, 10.0, 1.0, 0.1)
"""A calibration chooses among these for its slopes on the classes' standardised scores."""
CALIBRATION_FOLDS = 4


def misclassified(y: Floats, eta: Floats) -> Floats:
    return (eta.argmax(axis=-2) != y).astype(np.float64)


def _clipped_deviance(y: Floats, eta: Floats) -> Floats:
    """As cv.glmnet's, which clips probabilities at 1e-5."""
    return 2 * np.clip(log_losses(y, eta), -np.log1p(-1e-5), -np.log(1e-5))


def moved_classes(coefficients: Floats) -> Ints:
    """Return, of [..., class, variable], the class that each variable sets apart most."""
    sizes = np.abs(coefficients - coefficients.mean(axis=-2, keepdims=True))
    return np.asarray(sizes.sum(axis=tuple(range(sizes.ndim - 2))).argmax(axis=0))


def class_shares(y: Floats, count: int) -> Floats:
    """Return them as a column. A class without samples counts as half of one."""
    counts = np.maximum(np.bincount(y.astype(np.int64), minlength=count), 0.5)
    return (counts / counts.sum())[:, None]


def class_figures(heldout: HeldOut, eta: Floats) -> Figures:
    """The baseline predicts the training samples' shares."""
    figures = {}
    for prefix, own in (("", eta), ("baseline_", np.log(heldout.training_mean))):
        figures[f"{prefix}misclassification"] = float(misclassified(heldout.y, own).mean())
        figures[f"{prefix}log_loss"] = float(log_losses(heldout.y, own).mean())
    return figures


class Multiclass(Trait):
    name = "multiclass"
    is_ordered = False
    is_weighted = False
    screens_by_counts = False
    family = "multinomial"
    measures: ClassVar[Mapping[str, Measure]] = {
        "class": Measure("misclassification", misclassified),
        "deviance": Measure("deviance", _clipped_deviance),
    }
    reported_measure = "class"
    accuracy_name = "auc"

    def fold_strata(self, y: Floats, groups: Ints | None) -> Strata:
        return Strata.of_labels(y, groups)

    def has_finite_effect(self, y: Floats) -> bool:
        return len(np.unique(y)) == len(self.classes)

    def response_rows(self, y: Floats, covariates: Floats) -> Floats:
        basis = centred_basis(indicators(y, len(self.classes)))
        return basis[basis.any(axis=1)]

    def views(self, y: Floats) -> dict[int, tuple[Trait, Floats]]:
        """Each class against the rest. Of two classes, one says all; where all are rare, the commonest stands."""
        rows = indicators(y, len(self.classes))
        sizes = np.minimum(rows.sum(axis=1), len(y) - rows.sum(axis=1))
        tested = np.flatnonzero(sizes >= min(FEWEST_TESTED, sizes.max()))
        return {int(place): (BINARY, rows[place]) for place in tested[1 if rows.any(axis=1).sum() == 2 else 0 :]}

    def suits(self, statistic: str, y: Floats) -> bool:
        return statistic in ("cat-sis", "hlw-sis")

    def test(self, covariates: Floats, y: Floats) -> Test:
        """The `views` have the tests."""
        return lambda x, partial_r: np.full(len(partial_r), np.nan)

    def by_variable(self, coefficients: Floats) -> Floats:
        """Return the log-odds, against the others' mean, of the class that each moves most. A path keeps to one."""
        moved = moved_classes(coefficients).reshape((1,) * (coefficients.ndim - 1) + (-1,))
        contrasts = coefficients - coefficients.mean(axis=-2, keepdims=True)
        return np.take_along_axis(contrasts, moved, -2)[..., 0, :] / (1 - 1 / len(self.classes))

    def free_terms(self, covariates: int) -> int:
        return (len(self.classes) - 1) * (1 + covariates)

    def regress(self, x: Floats, y: Floats) -> Regression:
        return multinomial(x, y, len(self.classes))

    def calibrate(self, covariates: Floats, score: Floats, y: Floats) -> Regression:
        """`score` has a row for each of the `views`. Their K x K slopes would overfit without a ridge."""
        x = np.vstack([covariates, score])
        folds = np.argsort(np.argsort(y, kind="stable")) % CALIBRATION_FOLDS

        def fit(ridge: float, samples: Bools) -> Regression:
            ridges = np.append(np.zeros(len(covariates)), np.full(len(score), ridge))
            return multinomial(x[:, samples], y[samples], len(self.classes), ridges)

        def heldout_loss(ridge: float) -> float:
            parts = (folds == fold for fold in range(CALIBRATION_FOLDS))
            return sum(_clipped_deviance(y[out], fit(ridge, ~out).eta(x[:, out])).sum() for out in parts)

        return fit(min(SCORE_RIDGES, key=heldout_loss), np.ones(len(y), bool))

    def mean(self, eta: Floats) -> Floats:
        return np.exp(log_softmax(eta))

    def baseline(self, y: Floats) -> Floats:
        return class_shares(y, len(self.classes))

    def summary_figures(self, y: Floats, eta: Floats, null: Floats, size: int, terms: int, cv_loss: float) -> Figures:
        own = float(log_losses(y, eta).sum())
        return {
            "mcfadden_r2": 1 - own / float(log_losses(y, null).sum()) if size else 0.0,
            "aic": 2 * own + 2 * terms,
            "misclassification": float(misclassified(y, eta).mean()),
            "cv_misclassification": cv_loss,
        }

    def refit_columns(self, x: Floats, y: Floats, coefficients: Floats) -> dict[str, Any]:
        """Each term's are from a refit, against the rest, of the class that it moves most."""
        moved = moved_classes(coefficients).tolist()
        refits = {place: BINARY.refit_columns(x, (y == place) * 1.0, coefficients) for place in {0, *moved}}
        columns = {name: [refits[place][name][term] for term, place in enumerate(moved)] for name in refits[0]}
        return {"class": [self.classes[place] for place in moved], **columns}

    def accuracy(self, heldout: HeldOut, eta: Floats) -> Estimate:
        """Return the mean AUC of each class against the rest, weighted by their pairs."""
        rows = indicators(heldout.y, len(self.classes))
        areas = [fold_auc(row, logs, heldout.folds) for row, logs in zip(rows, log_softmax(eta), strict=True)]
        found = [area for area in areas if area]
        if not found:
            raise CatsisError("No outer fold holds two classes, so there is no AUC. Change cohort.folds.")
        weights = rows.var(axis=1)[[area is not None for area in areas]]
        value = float(np.average([area.value for area in found], weights=weights))
        return Estimate(value, np.average([area.influence for area in found], 0, weights), found[0].folds)

    def accuracy_interval(self, heldout: HeldOut, accuracy: Estimate) -> tuple[float, float]:
        others = len(heldout.y) - int(np.bincount(heldout.y.astype(np.int64)).max())
        return auc_interval(round(accuracy.value, 12), accuracy.standard_error(heldout.groups), others)

    def heldout_figures(self, heldout: HeldOut, eta: Floats) -> Figures:
        return class_figures(heldout, eta)
