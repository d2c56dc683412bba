"""The tables, words and plots of several classes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from catsis.arrays import Floats
from catsis.stats.softmax import indicators, log_losses, log_softmax
from catsis.traits.binary.presentation import MISCLASSIFIED, BinaryPresentation
from catsis.traits.multiclass.statistics import misclassified
from catsis.traits.presentation import CohortNotes, HeldOutPlot, Presentation, Row, Shown, percent, three_decimals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NUMBERED = 15
LONGEST_NAME = 16
HELDOUT_COLUMNS = (
    MISCLASSIFIED,
    Shown("baseline_misclassification", "Majority baseline", "baseline", percent),
    Shown("log_loss", "Log-loss", "log-loss", three_decimals),
    Shown("baseline_log_loss", "Baseline", "baseline", three_decimals),
)


def confusion(y: Floats, probabilities: Floats) -> Floats:
    """Count the samples as [observed class, likeliest class]."""
    count = len(probabilities)
    return indicators(y, count) @ indicators(probabilities.argmax(axis=0), count).T


class OfClasses(Presentation):
    """What grades share with classes."""

    heldout_columns: ClassVar[Sequence[Shown]] = HELDOUT_COLUMNS
    heldout_note = "The baselines predict the training samples' shares of the classes. A lower log-loss is better."
    population = "samples"
    balanced = "stratified"
    plot_title = "Held-out confusion matrix and calibration"
    plot_caption = (
        "Left: samples by their observed class and their likeliest one; the shade is the share of the row. Right: all "
        "classes' probabilities, in groups; a curve flatter than the diagonal means overconfidence."
    )

    def _labels(self, y: Floats) -> list[str | None]:
        return [None if np.isnan(place) else self.classes[int(place)] for place in y]

    def prediction_columns(self, eta: Floats) -> dict[str, Any]:
        return {"class": self._labels(eta.argmax(axis=0)), **self.named("probability", np.exp(log_softmax(eta)))}

    def response_columns(self, y: Floats) -> dict[str, Any]:
        return {"response": self._labels(y)}

    def samples(self, cohort: CohortNotes) -> str:
        return f"{cohort['samples']:,} samples of {len(self.classes)} classes"

    def coding(self, cohort: CohortNotes) -> str:
        return f"The classes: {', '.join(map(repr, self.classes))}."

    def new_accuracy(self, y: Floats, eta: Floats) -> str:
        return f"misclassification {misclassified(y, eta).mean():.4f}, log-loss {log_losses(y, eta).mean():.3f}"

    def errors(self, heldout: Row) -> str:
        return (
            f"It misclassifies {heldout['misclassification']:.1%} of held-out samples, against "
            f"{heldout['baseline_misclassification']:.1%} for always guessing the largest class."
        )

    def reservation(self, heldout: Row, covariates_only: Row | None) -> str | None:
        if heldout["log_loss"] < (covariates_only or {}).get("log_loss", heldout["baseline_log_loss"]):
            return None
        return "ranks held-out samples better than the baseline, but its probabilities are no better"

    def plot_heldout(self, left: "Axes", right: "Axes", plot: HeldOutPlot) -> None:
        counts = confusion(plot.y, plot.recommended.values)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        left.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        for (row, column), count in np.ndenumerate(counts):
            if count and len(counts) <= MOST_NUMBERED:
                colour = "white" if shares[row, column] > 0.6 else "black"
                left.text(column, row, f"{count:,.0f}", ha="center", va="center", fontsize=8, color=colour)
        names = [name[:LONGEST_NAME] for name in self.classes]
        left.set_xticks(range(len(names)), names, rotation=45, ha="right", fontsize=8)
        left.set_yticks(range(len(names)), names, fontsize=8)
        left.set(xlabel="Predicted", ylabel="Observed", title=plot.recommended.label)
        observed = indicators(plot.y, len(names)).ravel()
        for method in plot.methods:
            replace(method, values=method.values.ravel()).plot_calibration(right, observed, method.label)
        right.plot([0, 1], [0, 1], color=plot.guide_colour, lw=1, ls=":", zorder=0)
        right.set(xlabel="Predicted probability", ylabel="Share of that class", title="Calibration")
        right.legend(loc="upper left")


class MulticlassPresentation(OfClasses, BinaryPresentation):
    regression = "multinomial"
    screen_score = "the correlation ratio over the classes"
    effect_note = "Each is of the class that the predictor moves most, against the others."
    search_model = "linear regression of the classes' indicators"
    accuracy_phrase = "AUC"
    accuracy_method = (
        "the AUC of each class against the rest compares samples of the same fold, and is averaged by their pairs, "
        "with an interval from DeLong's variance"
    )
    mixed_test = (
        "for each class against the rest, under the logistic mixed model; its least p-value was corrected for the "
        "number of classes"
    )
    variance_scale = " (of the classes' indicators)"
