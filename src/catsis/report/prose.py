"""The report's verdict and warnings."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from catsis.report.facts import LABELS, Facts
from catsis.settings import MIXED, NONADDITIVE
from catsis.traits.presentation import Row

HIGH_INFLATION = 1.1
LOW_INFLATION = 0.8
MANY_WITH_RELATIVES = 0.1
BEFORE_LOCI = ("convert", "roster", "cohort", "mixed", "annotate")
"""The notes whose warnings bear on the loci."""
EXPORTS = ("plink2_score.tsv", "pgs_catalog.txt")
"""A warning that starts with one of these does not."""


@dataclass(frozen=True)
class Verdict:
    tone: str
    """good, mixed, bad or unknown."""
    headline: str
    detail: str


@dataclass(frozen=True)
class _Interval:
    value: float
    low: float
    high: float

    @classmethod
    def of(cls, row: Row, column: str) -> "_Interval":
        return cls(row[column], row[f"{column}_low"], row[f"{column}_high"])


def _comparison(facts: Facts, lead: _Interval, subject: str, other: str) -> str:
    """An interval that holds 0 names no winner."""
    outcome = "does not clearly differ from"
    if lead.low > 0:
        outcome = "beats"
    elif lead.high < 0:
        outcome = "falls behind"
    return (
        f"On the same folds {subject} {outcome} {other}: {lead.value:+.3f} in {facts.presentation.accuracy_phrase} "
        f"(95% interval {lead.low:+.3f} to {lead.high:+.3f})."
    )


def against_paper(facts: Facts) -> str | None:
    row = facts.heldout_row(MIXED)
    if row is None:
        return None
    lead = _Interval.of(row, f"{facts.presentation.accuracy.column}_over_paper")
    text = _comparison(facts, lead, "the mixed model", f"the paper's model, the {facts.recommended_label}")
    if lead.high < 0:
        text += f" To predict with the paper's, give --method {facts.results.recommended}."
    return text


def against_mixed(facts: Facts) -> str | None:
    row = facts.heldout_row(NONADDITIVE)
    if row is None:
        return None
    lead = _Interval.of(row, f"{facts.presentation.accuracy.column}_over_mixed")
    text = _comparison(facts, lead, "the non-additive predictor", "the mixed model")
    if lead.low > 0:
        text += f" To predict with it, give --method {NONADDITIVE}."
    return text


def relatives(facts: Facts) -> str | None:
    share = facts.notes.get("evaluate", {}).get("with_relatives", 0)
    if share < MANY_WITH_RELATIVES:
        return None
    cohort = facts.config["cohort"]
    advice = "set cohort.groups to a column of families"
    if cohort["groups"]:
        advice = f"set cohort.groups to wider groups than {cohort['groups']}"
    if cohort["folds"]:
        advice += ", with folds that keep them whole"
    return (
        f"Relatives may be doing the predicting: {share:.0%} of the samples have a close one in another fold. The "
        f"held-out figures hold for more such relatives. To learn how well new families are predicted, {advice}."
    )


def adjustment(facts: Facts) -> str | None:
    """Say what was allowed for unasked."""
    sentences = []
    if facts.factors:
        sentences.append(f"The covariates include {facts.factors}.")
    if facts.axes:
        sentences.append(f"The loci and the heritability allow for {facts.axes}; the predictors may use ancestry.")
    if sentences:
        sentences.append("The setting is cohort.adjust.")
    if facts.environments is not None and facts.notes["roster"]["replicates"]["shared_errors"]:
        sentences.append(
            "Lines in one trial or block share the error of its effect. The held-out figures give no credit for that, "
            "so they can be lower than their plot suggests."
        )
    return " ".join(sentences) or None


def verdict(facts: Facts) -> Verdict:
    """Follow the leading method's interval: of its accuracy and, with covariates, of its gain over them."""
    row = facts.heldout_row(facts.leading_method)
    if row is None:
        return Verdict(
            "unknown",
            "Not evaluated on held-out samples",
            "The paper's table comes from the samples that chose the predictors, and looks good even for pure noise. "
            "Set evaluate.folds: 5 to learn how well the model predicts.",
        )
    words = facts.presentation
    accuracy = _Interval.of(row, words.accuracy.column)
    gain = _Interval.of(row, f"{words.accuracy.column}_gain")
    adjusted = not math.isnan(gain.value)

    model = "mixed model" if facts.findings else "model"
    subject = "It" if facts.findings else f"The recommended model, the {facts.recommended_label},"
    sentences = [
        f"{subject} has a held-out {words.accuracy_phrase} of "
        f"{accuracy.value:.3f} (95% interval {accuracy.low:.3f} to {accuracy.high:.3f}; chance is {words.chance:g})."
    ]
    if adjusted:
        sentences.append(
            f"Against the covariates alone, the {words.accuracy_phrase} changes by {gain.value:+.3f} "
            f"({gain.low:+.3f} to {gain.high:+.3f})."
        )
    sentences.append(words.errors(row))
    detail = " ".join(sentences)

    beats_chance = accuracy.low > words.chance
    beats_covariates = not adjusted or gain.low > 0
    if not (beats_chance and beats_covariates):
        baseline = "the covariates alone" if adjusted else "the baseline"
        return Verdict("bad", f"No evidence that the {model} beats {baseline} on held-out samples", detail)
    reservation = words.reservation(row, facts.heldout_row("covariates_only"))
    if reservation:
        return Verdict("mixed", f"The {model} {reservation}", detail)
    return Verdict("good", f"The {model} beats the baseline on held-out samples", detail)


def _wide_gap(facts: Facts) -> str | None:
    heldout = facts.best_heldout
    gap = None if heldout is None else facts.presentation.wide_gap(facts.best, heldout)
    if not gap:
        return None
    where = " in the paper's model" if facts.findings else ""
    return (
        f"Wide gap{where}: {gap}. "
        "Part of the apparent fit is noise that the screen picked up; quote the held-out figures."
    )


def _inflation(facts: Facts) -> str | None:
    if not facts.inflation > HIGH_INFLATION:
        return None
    if facts.findings:
        return (
            f"High inflation in the paper's screen ({facts.inflation:.2f}, against {facts.mixed_inflation:.2f} under "
            "the mixed model). Its selected predictors may mark ancestry, relatedness or batches. To say where the "
            "effects lie, quote the mixed model's loci."
        )
    if facts.scan["pos"].notna().any():
        return (
            f"High inflation ({facts.inflation:.2f}). Ancestry, relatedness or batches may drive the scores, though "
            "many true effects do the same. Turn on the mixed model (mixed.enabled: true), which allows for them. "
            "Consider also cohort.components and cohort.covariates and, as relatives on both sides of the folds "
            "may be doing the predicting, cohort.groups."
        )
    return (
        f"High inflation ({facts.inflation:.2f}): the typical predictor follows the response more than "
        "chance allows. Many true effects do that, and so does a confounder. Turn on the mixed model "
        "(mixed.enabled: true), which allows for both, and consider cohort.covariates."
    )


def _mixed_inflation(facts: Facts) -> str | None:
    value = facts.mixed_inflation
    leaves_out = facts.notes["mixed"]["left_out"] > 0
    if value > HIGH_INFLATION:
        harmless = "Few predictors, or strong loci that many follow, do that."
        if leaves_out:
            harmless = (
                "With the tested chromosome left out of the kinship, any heritable trait does that, most of all among "
                "relatives or in a cross."
            )
        return (
            f"Inflation is high under the mixed model ({value:.2f}). {harmless} "
            "So does a confounder that the kinship misses; consider cohort.covariates."
        )
    if value < LOW_INFLATION:
        cause = "Few predictors or few cases do that."
        if not leaves_out:
            cause += " So does a kinship that holds the tested chromosome; mixed.loco and a map leave that out."
        return f"Inflation is low under the mixed model ({value:.2f}), so its tests may be missing loci. {cause}"
    return None


def _empty_models(facts: Facts) -> str | None:
    summary = facts.results.summary
    empty = [LABELS[method].lower() for method in summary["method"][summary["model_size"] == 0]]
    return f"Empty model: {', '.join(empty)}. {facts.presentation.empty_hint}" if empty else None


def _warnings(facts: Facts, rules: Iterable[str]) -> list[str]:
    return [warning for rule in rules for warning in facts.notes[rule]["warnings"]]


def _given(*found: str | None) -> list[str]:
    return list(dict.fromkeys(each for each in found if each))


def kinship(facts: Facts) -> str:
    """Say which kinship the tests had."""
    notes = facts.notes["mixed"]
    if notes["left_out"]:
        return (
            f"Each test left the predictor's own chromosome out of the kinship ({notes['left_out']} kinships in all)."
        )
    reason = notes["fallback"] or "mixed.loco is false"
    return f"No chromosome was left out of the kinship, as {reason}."


def cautions_on_loci(facts: Facts) -> list[str]:
    """Return those that a reader needs before the loci; none without the mixed model."""
    if facts.findings is None:
        return []
    warnings = [text for text in _warnings(facts, BEFORE_LOCI) if not text.startswith(EXPORTS)]
    return _given(_mixed_inflation(facts), *warnings)


def cautions(facts: Facts) -> list[str]:
    """Return all the others."""
    every = _given(_wide_gap(facts), _inflation(facts), _empty_models(facts), *_warnings(facts, facts.notes))
    shown = cautions_on_loci(facts)
    return [text for text in every if text not in shown]
