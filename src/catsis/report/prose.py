"""The report's verdict, warnings and methods paragraph."""

import math
from dataclasses import dataclass

from catsis.report.facts import LABELS, Facts
from catsis.traits.presentation import Row

HIGH_INFLATION = 1.1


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


def verdict(facts: Facts) -> Verdict:
    """Follow the recommended method's interval: of its accuracy and, with covariates, of its gain over them."""
    row = facts.best_heldout
    if row is None:
        return Verdict(
            "unknown",
            "Not evaluated on held-out samples",
            "The figures below come from the samples that chose the predictors, and look good even for pure noise. "
            "Set evaluate.folds: 5 to learn how well the model predicts.",
        )
    words = facts.presentation
    accuracy = _Interval.of(row, words.accuracy.column)
    gain = _Interval.of(row, f"{words.accuracy.column}_gain")
    adjusted = not math.isnan(gain.value)

    sentences = [
        f"The recommended model, the {facts.recommended_label}, has a held-out {words.accuracy_phrase} of "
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
        return Verdict("bad", f"No evidence that the model beats {baseline} on held-out samples", detail)
    reservation = words.reservation(row, facts.heldout_row("covariates_only"))
    if reservation:
        return Verdict("mixed", reservation, detail)
    return Verdict("good", "The model beats the baseline on held-out samples", detail)


def _wide_gap(facts: Facts) -> str | None:
    heldout = facts.best_heldout
    gap = None if heldout is None else facts.presentation.wide_gap(facts.best, heldout)
    if not gap:
        return None
    return f"Wide gap: {gap}. Part of the apparent fit is noise that the screen picked up; quote the held-out figures."


def _inflation(facts: Facts) -> str | None:
    if not facts.inflation > HIGH_INFLATION:
        return None
    if facts.scan["pos"].notna().any():
        return (
            f"High inflation ({facts.inflation:.2f}). Ancestry, relatedness or batches may drive the scores, though "
            "many true effects do the same. Consider cohort.components, cohort.covariates and cohort.groups."
        )
    return (
        f"High inflation ({facts.inflation:.2f}): the typical predictor follows the response more than "
        "chance allows. Many true effects do that, and so does a confounder; consider cohort.covariates."
    )


def _empty_models(facts: Facts) -> str | None:
    summary = facts.results.summary
    empty = [LABELS[method].lower() for method in summary["method"][summary["model_size"] == 0]]
    return f"Empty model: {', '.join(empty)}. {facts.presentation.empty_hint}" if empty else None


def cautions(facts: Facts) -> list[str]:
    found = [caution for caution in (_wide_gap(facts), _inflation(facts), _empty_models(facts)) if caution]
    return found + [warning for notes in facts.notes.values() for warning in notes["warnings"]]


def _removed(facts: Facts) -> list[str]:
    filters = facts.config["filters"]
    phrases = {
        "sample_missing": "samples with over {:g} of calls missing",
        "predictor_missing": "predictors with over {:g} of calls missing",
        "maf": "variants with a minor allele frequency below {:g}",
        "hwe": f"variants with a Hardy-Weinberg exact p-value below {{:g}} in all {facts.presentation.population}",
    }
    return [phrase.format(filters[key]) for key, phrase in phrases.items() if filters[key] is not None]


def _covariates(facts: Facts) -> list[str]:
    terms = facts.notes["cohort"]["terms"]
    names = list(dict.fromkeys(term["column"] for term in terms if "column" in term))
    components = sum("component" in term for term in terms)
    if components == 1:
        names.append("1 principal component")
    elif components:
        names.append(f"{components} principal components")
    return names


def _cohort(facts: Facts) -> list[str]:
    cohort = facts.notes["cohort"]
    opening = (
        f"We analysed a {facts.trait.name} trait in {facts.presentation.samples(cohort)}, and {cohort['predictors']:,} "
        f"predictors, with catsis {facts.results.run['versions']['catsis']}"
    )
    removed = _removed(facts)
    if removed:
        opening += f", after removing {'; '.join(removed)}"
    sentences = [f"{opening}.", "Missing calls were replaced by the predictor's mean."]
    if facts.scale:
        sentences.append(f"The trait was analysed on {facts.scale}; that scale was learnt from training samples alone.")
    covariates = _covariates(facts)
    if covariates:
        sentences.append(f"Screening and all fits were adjusted for {', '.join(covariates)}, without penalty.")
    return sentences


def _forward(facts: Facts) -> str:
    screen = facts.config["screen"]
    text = (
        "Predictors were added one at a time by their partial correlation with the response, until with k chosen "
        f"the next p-value exceeded {screen['q']:g} (k + 1) / p"
    )
    if screen["tail"] == "saddlepoint":
        text += ", passing over any that failed a saddlepoint check of that p-value"
    return f"{text}; {facts.notes['select']['selected']} were chosen."


def _two_rounds(facts: Facts) -> list[str]:
    found = facts.notes["search"]
    sentences = [
        f"Predictors were screened by iterative CAT-SIS (Reese, Dai and Fu): the top p1 = {found['p1']} by "
        f"absolute correlation with the response, then the top {found['screened'] - found['p1']} by that of their "
        "residuals on those."
    ]
    search = facts.config["search"]
    tried = facts.results.mspe["mspe"].count()
    if search["p1"] != "auto" or not tried:
        return sentences

    words = facts.presentation
    model = f"{words.regression} regression"
    if search["ridge"]:
        model = f"ridge {model} (penalty {search['ridge']:g})"
    grid = "" if search["grid"] == "full" else " on a coarse-to-fine grid"
    sentences.append(
        f"Among {tried} tried{grid}, this p1 gave the least mean squared prediction error of a {model} over "
        f"{search['splits']} {words.balanced} splits, each training on {search['train_fraction']:.0%} of the samples."
    )
    return sentences


def _selection(facts: Facts) -> str:
    select = facts.config["select"]
    rules = {
        "top": "with the largest scores",
        "threshold": "with scores above {threshold}",
        "max-ratio": "before the largest ratio of adjacent scores",
        "permutation": "above the {quantile:g} quantile of the best score in {permutations} permutations",
    }
    return f"The {facts.notes['select']['selected']} {rules[select['rule']].format(**select)} were retained."


def _screen(facts: Facts) -> list[str]:
    screen = facts.config["screen"]
    if screen["strategy"] == "forward":
        return [_forward(facts)]
    if screen["strategy"] == "single":
        kept = facts.notes["search"]["screened"]
        return [f"Predictors were ranked by {LABELS[screen['statistic']]}, and the top {kept} kept.", _selection(facts)]
    return [*_two_rounds(facts), _selection(facts)]


def _models(facts: Facts) -> list[str]:
    fit = facts.config["fit"]
    words = facts.presentation
    alphas = "0.01 to 0.99" if fit["alphas"] == "auto" else ", ".join(f"{alpha:g}" for alpha in fit["alphas"])
    rule = " and the one-standard-error rule" if fit["lambda"] == "1se" else ""
    return [
        f"Lasso, adaptive lasso (weights from cross-validated ridge regression) and elastic net (alpha {alphas}) "
        f"{words.regression} models were fitted with glmnet, choosing lambda by {words.balanced} "
        f"{facts.notes['fit']['folds']}-fold cross-validation of {facts.measure}{rule}.",
        f"The {facts.recommended_label} had the least AIC.",
    ]


def _evaluation(facts: Facts) -> list[str]:
    sentences = []
    if "folds" in facts.notes:
        sentences.append(
            f"Prediction was assessed by repeating the whole analysis within each of {facts.notes['folds']['folds']} "
            f"outer folds; {facts.presentation.accuracy_method}, doubled because the folds share training samples."
        )
    groups = facts.config["cohort"]["groups"]
    if groups:
        sentences.append(f"Samples that share a value of {groups} stayed together in every split.")
    return [*sentences, f"The random seed was {facts.config['seed']}."]


def methods(facts: Facts) -> str:
    return " ".join([*_cohort(facts), *_screen(facts), *_models(facts), *_evaluation(facts)])
