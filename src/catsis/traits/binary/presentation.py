"""The tables, words and plots of a binary trait."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.stats.auc import auc
from catsis.stats.estimates import Z
from catsis.stats.linear import sigmoid
from catsis.traits.binary.statistics import misclassified
from catsis.traits.presentation import AIC, CohortNotes, HeldOutPlot, Presentation, Row, Shown, percent, three_decimals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDE_GAP = 0.05
LARGEST_EXPONENT = 709
LARGEST_SE = 10
"""Of a log-odds. A larger one comes from a predictor that separates the classes."""
MISCLASSIFIED = Shown("misclassification", "Mis\N{SOFT HYPHEN}classified", "misclassified", percent)
FALSE_POSITIVE_RATES = np.linspace(0, 1, 201)


def ratio_text(value: float) -> str:
    if 0.1 <= value < 100:
        return f"{value:.2f}"
    if 100 <= value < 1e6:
        return f"{value:,.0f}"
    return f"{value:.2g}"


def _roc(y: Floats, probabilities: Floats) -> Floats:
    """Return the true positive rate at each of `FALSE_POSITIVE_RATES`."""
    level = np.unique(-probabilities, return_inverse=True)[1]
    hits = np.append(0, np.bincount(level, y).cumsum())
    false = np.append(0, np.bincount(level, 1 - y).cumsum())
    return np.interp(FALSE_POSITIVE_RATES, false / false[-1], hits / hits[-1])


def _mean_roc(plot: HeldOutPlot, probabilities: Floats) -> Floats:
    """Average as the AUC is averaged: within folds, weighted by their pairs of a case and a control."""
    curves = []
    weights = []
    for fold in np.unique(plot.folds):
        members = plot.folds == fold
        y = plot.y[members]
        pairs = y.sum() * (1 - y).sum()
        if pairs:
            curves.append(_roc(y, probabilities[members]))
            weights.append(pairs)
    return np.average(curves, axis=0, weights=weights)


class OfRatios(Presentation):
    """For the kinds whose effects are the logs of ratios."""

    def effect_columns(self, coefficients: Floats) -> dict[str, Floats]:
        return {self.effect.column: np.exp(np.where(coefficients > LARGEST_EXPONENT, np.inf, coefficients))}

    def effect_with_interval(self, coefficient: float, se: float) -> str:
        if not se <= LARGEST_SE:
            return "not estimable"
        logs = np.minimum(coefficient + Z * se * np.array([0, -1, 1]), LARGEST_EXPONENT)
        value, low, high = map(ratio_text, np.exp(logs))
        return f"{value} ({low} to {high})"


class BinaryPresentation(OfRatios):
    summary_columns = (
        Shown("mcfadden_r2", "McFadden R²", "McFadden R2", three_decimals),
        AIC,
        MISCLASSIFIED,
        Shown("cv_misclassification", "CV mis\N{SOFT HYPHEN}classified", "CV misclassified", percent),
    )
    accuracy = Shown("auc", "AUC", "AUC", three_decimals)
    heldout_columns: ClassVar[Sequence[Shown]] = (
        MISCLASSIFIED,
        Shown("baseline_misclassification", "Majority baseline", "baseline", percent),
        Shown("brier", "Brier score", "Brier", three_decimals),
    )
    effect = Shown("odds_ratio", "Odds ratio", "odds ratio", ratio_text)

    regression = "logistic"
    population = "controls"
    balanced = "stratified"
    accuracy_phrase = "AUC"
    accuracy_method = "the AUC compares cases and controls of the same fold, with an interval from DeLong's variance"
    chance = 0.5
    empty_hint = (
        "An empty model is a valid result. With few cases misclassification is often flat, "
        "and fit.measure: deviance tells models apart."
    )
    mixed_test = "under the logistic mixed model, fitted by penalised quasi-likelihood"
    variance_scale = " (on the observed 0/1 scale)"
    plot_title = "Held-out ROC and calibration curves"
    plot_caption = (
        "Left: the folds' mean ROC curve. Right: samples in groups by predicted probability; "
        "a curve flatter than the diagonal means overconfidence."
    )

    def prediction_columns(self, eta: Floats) -> dict[str, Floats]:
        return {"probability": sigmoid(eta), "log_odds": eta}

    def samples(self, cohort: CohortNotes) -> str:
        return f"{cohort['cases']:,} cases and {cohort['samples'] - cohort['cases']:,} controls"

    def coding(self, cohort: CohortNotes) -> str:
        response = cohort["response"]
        return f"Counted as a case: {', '.join(response['case'])}. As a control: {', '.join(response['control'])}."

    def new_accuracy(self, y: Floats, eta: Floats) -> str:
        return f"AUC {auc(y, eta[None])[0]:.3f}, misclassification {misclassified(y, eta).mean():.4f}"

    def errors(self, heldout: Row) -> str:
        return (
            f"It misclassifies {heldout['misclassification']:.1%} of held-out samples, "
            f"against {heldout['baseline_misclassification']:.1%} for always guessing the larger class."
        )

    def reservation(self, heldout: Row, covariates_only: Row | None) -> str | None:
        if heldout["misclassification"] < heldout["baseline_misclassification"]:
            return None
        return "beats the baseline at ranking held-out samples, but not at classifying them"

    def wide_gap(self, summary: Row, heldout: Row) -> str | None:
        seen = summary["misclassification"]
        unseen = heldout["misclassification"]
        if unseen - seen <= WIDE_GAP:
            return None
        return f"{seen:.1%} misclassified in-sample, but {unseen:.1%} held out"

    def groups(self, y: Floats) -> dict[str, Bools]:
        return {"cases": y == 1, "controls": y == 0}

    def plot_heldout(self, left: "Axes", right: "Axes", plot: HeldOutPlot) -> None:
        for method in plot.methods:
            label = f"{method.label}, AUC {method.accuracy:.3f}"
            curve = _mean_roc(plot, method.values)
            left.plot([0, *FALSE_POSITIVE_RATES], [0, *curve], color=method.colour, label=label)
            method.plot_calibration(right, plot.y)
        for axes in (left, right):
            axes.plot([0, 1], [0, 1], color=plot.guide_colour, lw=1, ls=":", zorder=0)
        left.set(xlabel="False positive rate", ylabel="True positive rate", title="ROC")
        left.legend(loc="lower right")
        right.set(xlabel="Predicted probability", ylabel="Share of cases", title="Calibration")
