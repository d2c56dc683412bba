"""The tables, words and plots of grades."""

from catsis.traits.multiclass.presentation import OfClasses
from catsis.traits.presentation import CohortNotes, Row, Shown, three_decimals
from catsis.traits.quantitative.presentation import QuantitativePresentation

WIDE_GAP = 0.1


class OrdinalPresentation(OfClasses, QuantitativePresentation):
    summary_note = "The grades count as 0, 1, 2 and so on. R² is the share explained of what any covariates leave."
    accuracy = Shown("r", "Spearman's r", "Spearman r", three_decimals)
    accuracy_phrase = "rank correlation"
    accuracy_method = (
        "Spearman's correlation of predicted and observed grades is averaged over the folds, with an interval on "
        "Fisher's scale from the jackknife variance"
    )
    mixed_test = "under the linear mixed model of the grades' numbers"
    variance_scale = " (of the grades' numbers)"

    def samples(self, cohort: CohortNotes) -> str:
        return f"{cohort['samples']:,} samples of {len(self.classes)} grades"

    def wide_gap(self, summary: Row, heldout: Row) -> str | None:
        seen = max(summary["r2"], 0) ** 0.5
        if seen - heldout["r"] <= WIDE_GAP:
            return None
        return f"a correlation of {seen:.3f} in-sample, but {heldout['r']:.3f} held out"

    def coding(self, cohort: CohortNotes) -> str:
        return f"The grades, from the lowest: {', '.join(self.classes)}."
