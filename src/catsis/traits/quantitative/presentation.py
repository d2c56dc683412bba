"""The tables, words and plots of a quantitative trait."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from catsis.arrays import Floats
from catsis.stats.correlation import correlation
from catsis.stats.estimates import Z
from catsis.traits.presentation import AIC, CohortNotes, HeldOutPlot, Presentation, Row, Shown, percent, three_decimals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDE_GAP = 1.05
"""The held-out RMSE over the in-sample one."""


def _in_units(value: float) -> str:
    """A trait's units may be of any size, so count significant digits.

    >>> [_in_units(value) for value in (0.5, 0.00123456, 12345.6)]
    ['0.5000', '0.001235', '12,346']
    """
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:#.4g}"


def _effect(value: float) -> str:
    return f"{value:,.0f}" if 99.5 <= abs(value) < 1e9 else f"{value:#.3g}"


RMSE = Shown("rmse", "RMSE", "RMSE", _in_units)


def _plot_agreement(axes: "Axes", plot: HeldOutPlot) -> None:
    for method in plot.methods:
        method.plot_calibration(axes, plot.y, f"{method.label}, r {method.accuracy:.3f}")
    ends = (min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1]))
    axes.plot(ends, ends, color=plot.guide_colour, lw=1, ls=":", zorder=0)
    axes.set(xlabel="Predicted", ylabel="Observed", title="Predicted against observed")
    axes.legend(loc="upper left")


def _plot_residuals(axes: "Axes", plot: HeldOutPlot) -> None:
    method = plot.recommended
    residuals = plot.y - method.values
    spread = method.by_group(residuals, lambda part: part.std(ddof=1))
    predicted = method.by_group(method.values)
    axes.errorbar(predicted, method.by_group(residuals), spread, fmt="o", ms=4, lw=1, capsize=3, color=method.colour)
    axes.axhline(0, color=plot.guide_colour, lw=1, ls=":", zorder=0)
    axes.set(xlabel="Predicted", ylabel="Observed less predicted", title=f"Residuals of the {method.label.lower()}")


class QuantitativePresentation(Presentation):
    summary_columns = (
        Shown("r2", "R²", "R2", three_decimals),
        AIC,
        RMSE,
        Shown("cv_rmse", "CV RMSE", "CV RMSE", _in_units),
    )
    summary_note = "R² is the share that the predictors explain of what any covariates leave."
    accuracy = Shown("r", "r", "r", three_decimals)
    heldout_columns: ClassVar[Sequence[Shown]] = (
        Shown("r2", "R²", "R2", three_decimals),
        RMSE,
        Shown("baseline_rmse", "Baseline", "baseline", _in_units),
        Shown("coverage", "In the 90% prediction interval", "in 90% interval", percent),
    )
    heldout_note = "The baseline is the RMSE of the training mean. R² is the gain over it, covariates included."
    effect = Shown("coefficient", "Effect", "effect", _effect)

    regression = "linear"
    population = "samples"
    balanced = "quantile-balanced"
    accuracy_phrase = "correlation"
    accuracy_method = (
        "the correlation r of predicted and observed values is averaged over the folds, with an interval on Fisher's "
        "scale from the jackknife variance"
    )
    chance = 0.0
    empty_hint = "An empty model is a valid result: no predictor lowered the cross-validated error."
    mixed_test = "under the linear mixed model"
    plot_title = "Held-out predictions against observed values, and residuals"
    plot_caption = (
        "Each point is the mean of a group of samples with like predictions. Left: a curve flatter than the diagonal "
        "means that predictions spread too widely. Right: bars are one standard deviation; a bend or a funnel may "
        "call for a transform."
    )

    def effect_with_interval(self, coefficient: float, se: float) -> str:
        return f"{_effect(coefficient)} ({_effect(coefficient - Z * se)} to {_effect(coefficient + Z * se)})"

    def prediction_columns(self, eta: Floats) -> dict[str, Floats]:
        return {"prediction": eta}

    def samples(self, cohort: CohortNotes) -> str:
        return f"{cohort['samples']:,} samples"

    def new_accuracy(self, y: Floats, eta: Floats) -> str:
        rmse = float(np.sqrt(np.mean((y - eta) ** 2)))
        return f"r {correlation(y, eta):.3f}, RMSE {_in_units(rmse)}"

    def errors(self, heldout: Row) -> str:
        return (
            f"Its RMSE is {_in_units(heldout['rmse'])}, against {_in_units(heldout['baseline_rmse'])} for always "
            f"predicting the training mean (R² {heldout['r2']:.3f})."
        )

    def reservation(self, heldout: Row, covariates_only: Row | None) -> str | None:
        if heldout["r2"] <= 0:
            rival = "the mean"
        elif covariates_only is not None and heldout["rmse"] >= covariates_only["rmse"]:
            rival = "the covariates alone"
        else:
            return None
        return f"ranks held-out samples better than {rival}, but its errors are no smaller"

    def wide_gap(self, summary: Row, heldout: Row) -> str | None:
        if heldout["rmse"] <= WIDE_GAP * summary["rmse"]:
            return None
        return f"an RMSE of {_in_units(summary['rmse'])} in-sample, but {_in_units(heldout['rmse'])} held out"

    def plot_heldout(self, left: "Axes", right: "Axes", plot: HeldOutPlot) -> None:
        _plot_agreement(left, plot)
        _plot_residuals(right, plot)
