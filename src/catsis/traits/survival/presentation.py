"""The tables, words and plots of a survival time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.stats.concordance import fold_concordance
from catsis.traits.binary.presentation import OfRatios, ratio_text
from catsis.traits.presentation import AIC, CohortNotes, HeldOutPlot, Row, Shown, three_decimals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDE_GAP = 0.05
RISK_GROUPS = {"Low": "#0072b2", "Middle": "#8c96a0", "High": "#d55e00"}
STEPS = 25
"""A curve is drawn at so many times, so that no step is a person."""
C_INDEX = Shown("c_index", "Harrell's C", "C", three_decimals)


def kaplan_meier(y: Floats, times: Floats) -> Floats:
    """Return the share that survives each of the times."""
    distinct, level = np.unique(np.abs(y), return_inverse=True)
    at_risk = np.cumsum(np.bincount(level)[::-1])[::-1]
    survival = np.append(1, np.cumprod(1 - np.bincount(level, y > 0) / at_risk))
    return survival[np.searchsorted(distinct, times, side="right")]


def _risk_groups(plot: HeldOutPlot) -> Floats:
    """Return each sample's third of its own fold, by held-out risk. Ties stay together."""
    groups = np.empty(len(plot.y))
    for fold in np.unique(plot.folds):
        risks = plot.recommended.values[plot.folds == fold]
        low, high = np.quantile(risks, [1 / 3, 2 / 3])
        groups[plot.folds == fold] = 1 + (risks > high) * 1.0 - (risks < low)
    return groups


class SurvivalPresentation(OfRatios):
    summary_columns = (
        Shown("mcfadden_r2", "McFadden R²", "McFadden R2", three_decimals),
        AIC,
        C_INDEX,
        Shown("cv_deviance", "CV deviance", "CV deviance", three_decimals),
    )
    summary_note = "R² and AIC are of the partial likelihood. The CV deviance is for each event."
    accuracy = C_INDEX
    heldout_columns = ()
    effect = Shown("hazard_ratio", "Hazard ratio", "hazard ratio", ratio_text)

    regression = "Cox"
    screen_score = "absolute correlation with the martingale residuals"
    search_model = "linear regression of the martingale residuals"
    population = "samples"
    balanced = "event-balanced"
    accuracy_phrase = "concordance"
    accuracy_method = "Harrell's C compares samples of the same fold, with an interval from its U-statistic's variance"
    chance = 0.5
    empty_hint = "An empty model is a valid result: no predictor lowered the cross-validated deviance."
    mixed_test = "under Cox's model with a polygenic frailty, fitted by penalised quasi-likelihood"
    variance_scale = " (of the martingale residuals)"

    plot_title = "Survival by held-out risk"
    plot_caption = (
        "Left: Kaplan-Meier curves of each fold's thirds by held-out risk, at evenly spaced times. Right: the share of "
        "each third that is still followed."
    )

    def prediction_columns(self, eta: Floats) -> dict[str, Floats]:
        return {**self.effect_columns(eta), "log_hazard_ratio": eta}

    def response_columns(self, y: Floats) -> dict[str, Any]:
        return {"response": np.abs(y).round(100), "event": (np.sign(y) + 1) / 2}

    def samples(self, cohort: CohortNotes) -> str:
        return f"{cohort['samples']:,} samples with {cohort['events']:,} events"

    def coding(self, cohort: CohortNotes) -> str:
        response = cohort["response"]
        return f"A time ended in the event where {response['event'][0]} is {', '.join(response['case'])}."

    def new_accuracy(self, y: Floats, eta: Floats) -> str:
        concordance = fold_concordance(y, eta, np.ones(len(y), np.int64))
        return f"{(y > 0).sum():,} events, C {concordance.value if concordance else np.nan:.3f}"

    def errors(self, heldout: Row) -> str:
        return "That is the share of pairs in which the sample with the higher risk had its event first."

    def wide_gap(self, summary: Row, heldout: Row) -> str | None:
        if summary["c_index"] - heldout["c_index"] <= WIDE_GAP:
            return None
        return f"a C of {summary['c_index']:.3f} in-sample, but {heldout['c_index']:.3f} held out"

    def groups(self, y: Floats) -> dict[str, Bools]:
        return {"events": y > 0, "censored": y <= 0}

    def plot_heldout(self, left: "Axes", right: "Axes", plot: HeldOutPlot) -> None:
        times = np.linspace(0, np.quantile(np.abs(plot.y), 0.95), STEPS)
        groups = _risk_groups(plot)
        for number, (name, colour) in enumerate(RISK_GROUPS.items()):
            if len(y := plot.y[groups == number]):
                left.step(times, kaplan_meier(y, times), where="post", color=colour, label=f"{name} risk ({len(y):,})")
                right.step(times, (np.abs(y) >= times[:, None]).mean(axis=1), where="post", color=colour)
        left.set(xlabel="Time", ylabel="Share without the event", ylim=(0, 1.02), title=plot.recommended.label)
        right.legend(*left.get_legend_handles_labels(), loc="upper right")
        right.set(xlabel="Time", ylabel="Share still at risk", ylim=(0, 1.02))
