"""How a kind of trait is shown: the columns of its tables, its words and its plots."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from catsis.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = Mapping[str, float]
"""One method's figures in `summary.tsv` or `heldout.tsv`."""
CohortNotes = Mapping[str, Any]
"""`ingest/cohort.json`."""
SMALLEST_GROUP = 10
"""A plot shows no group of fewer samples, so that no point is a person."""
USUAL_GROUP = 20
MOST_GROUPS = 10


@dataclass(frozen=True)
class Shown:
    """A column of figures, as the report and the terminal head it."""

    column: str
    heading: str
    terminal_heading: str
    text: Callable[[float], str]


three_decimals = "{:.3f}".format
percent = "{:.1%}".format
AIC = Shown("aic", "AIC", "AIC", "{:,.1f}".format)


@dataclass(frozen=True)
class Predicted:
    """One method's out-of-fold predictions."""

    label: str
    colour: str
    accuracy: float
    values: Floats
    """As `Trait.mean` gives them."""

    def by_group(self, values: Floats, summary: Callable[[Floats], Any] = np.mean) -> list[float]:
        """Summarise `values` in groups by the predictions' rank. Ties stay together, and small groups are left out."""
        count = min(max(len(values) // USUAL_GROUP, 1), MOST_GROUPS)
        group = np.ceil(np.searchsorted(np.sort(self.values), self.values, side="right") * count / len(values))
        parts = [values[group == number] for number in np.unique(group)]
        return [float(summary(part)) for part in parts if len(part) >= SMALLEST_GROUP]

    def plot_calibration(self, axes: "Axes", y: Floats, label: str | None = None) -> None:
        axes.plot(self.by_group(self.values), self.by_group(y), "o-", ms=4, lw=1, color=self.colour, label=label)


@dataclass(frozen=True)
class HeldOutPlot:
    y: Floats
    folds: Ints
    methods: Sequence[Predicted]
    recommended: Predicted
    guide_colour: str
    """Of lines that are there to compare with."""


class Presentation(ABC):
    def __init__(self, classes: Sequence[str] = ()) -> None:
        self.classes = tuple(classes)

    # Tables

    summary_columns: ClassVar[Sequence[Shown]]
    summary_note: ClassVar[str] = ""
    accuracy: ClassVar[Shown]
    """The leading held-out figure, which has an interval."""
    heldout_columns: ClassVar[Sequence[Shown]]
    """Those that follow it."""
    heldout_note: ClassVar[str] = ""
    effect: ClassVar[Shown]
    """A predictor's effect, in `coefficients.tsv` and `refit.tsv`."""

    def effect_columns(self, coefficients: Floats) -> dict[str, Floats]:
        """Return what `coefficients.tsv` has besides the coefficients."""
        return {}

    @abstractmethod
    def effect_with_interval(self, coefficient: float, se: float) -> str:
        """Show a coefficient as `effect` is shown, with its 95% interval."""

    @abstractmethod
    def prediction_columns(self, eta: Floats) -> dict[str, Any]:
        """Return those of `catsis predict`."""

    def response_columns(self, y: Floats) -> dict[str, Any]:
        return {"response": y}

    def named(self, name: str, values: Floats) -> dict[str, Any]:
        """Return one column or, for [class, sample], one for each class."""
        if values.ndim == 1:
            return {name: values}
        return {f"{name}:{each}": row for each, row in zip(self.classes, values, strict=True)}

    # Words

    regression: ClassVar[str]
    """As in "logistic regression"."""
    population: ClassVar[str]
    """The samples that `Trait.unselected` flags."""
    balanced: ClassVar[str]
    """How splits and folds are drawn."""
    accuracy_phrase: ClassVar[str]
    accuracy_method: ClassVar[str]
    """How the accuracy and its interval are found, for the methods paragraph."""
    chance: ClassVar[float]
    """The accuracy of guessing."""
    empty_hint: ClassVar[str]
    mixed_test: ClassVar[str]
    """Follows "a score test"."""
    screen_score: ClassVar[str] = "absolute correlation with the response"
    effect_note: ClassVar[str] = ""
    search_model: ClassVar[str] = ""
    """Follows "a ridge", where the search does not fit `regression`."""
    variance_scale: ClassVar[str] = ""
    """Follows "the variance"."""

    @abstractmethod
    def samples(self, cohort: CohortNotes) -> str:
        """Count the samples, as in "20 cases and 30 controls"."""

    def coding(self, cohort: CohortNotes) -> str:
        """Say how the response's words were read, where there is something to say."""
        return ""

    @abstractmethod
    def new_accuracy(self, y: Floats, eta: Floats) -> str:
        """Say how well a new cohort was predicted."""

    @abstractmethod
    def errors(self, heldout: Row) -> str:
        """Compare the held-out errors with the baseline's, in a sentence."""

    def reservation(self, heldout: Row, covariates_only: Row | None) -> str | None:
        """Say what a model does whose accuracy beats chance, if its errors do not."""
        return None

    @abstractmethod
    def wide_gap(self, summary: Row, heldout: Row) -> str | None:
        """Give the in-sample and the held-out error, if they are far apart."""

    # Plots

    plot_title: ClassVar[str]
    plot_caption: ClassVar[str]

    def groups(self, y: Floats) -> dict[str, Bools]:
        """Return the samples by class, or else by halves."""
        if self.classes:
            return {name: y == number for number, name in enumerate(self.classes)}
        return {"lower half": y <= np.median(y), "upper half": y > np.median(y)}

    @abstractmethod
    def plot_heldout(self, left: "Axes", right: "Axes", plot: HeldOutPlot) -> None: ...
