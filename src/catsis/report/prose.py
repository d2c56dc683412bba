"""The report's verdict, warnings and methods paragraph."""

from dataclasses import dataclass

from catsis.report.facts import LABELS, Facts
from catsis.wording import EMPTY_HINT

HIGH_INFLATION = 1.1
WIDE_GAP = 0.05


@dataclass(frozen=True)
class Verdict:
    tone: str
    """good, mixed, bad or unknown."""
    headline: str
    detail: str


def verdict(facts: Facts) -> Verdict:
    """Follow the recommended method's interval: of its AUC or, with covariates, of its gain over them."""
    row, name = facts.best_heldout, LABELS[facts.results.recommended].lower()
    if row is None:
        return Verdict(
            "unknown",
            "Not evaluated on held-out samples",
            "The figures below come from the samples that chose the predictors, and look good even for pure noise. "
            "Set evaluate.folds: 5 to learn how well the model predicts.",
        )
    detail = (
        f"The recommended model, the {name}, has a held-out AUC of {row['auc']:.3f} "
        f"(95% interval {row['auc_low']:.3f} to {row['auc_high']:.3f}; chance is 0.5). "
    )
    adjusted = row.notna()["auc_gain"]
    if adjusted:
        detail += (
            f"Against the covariates alone, the AUC changes by {row['auc_gain']:+.3f} "
            f"({row['auc_gain_low']:+.3f} to {row['auc_gain_high']:+.3f}). "
        )
    detail += (
        f"It misclassifies {row['misclassification']:.1%} of held-out samples, "
        f"against {row['baseline_misclassification']:.1%} for always guessing the larger class."
    )
    if not (row["auc_low"] > 0.5 and (not adjusted or row["auc_gain_low"] > 0)):
        baseline = "the covariates alone" if adjusted else "the baseline"
        return Verdict("bad", f"No evidence that the model beats {baseline} on held-out samples", detail)
    if row["misclassification"] >= row["baseline_misclassification"]:
        return Verdict(
            "mixed", "The model beats the baseline at ranking held-out samples, but not at classifying them", detail
        )
    return Verdict("good", "The model beats the baseline on held-out samples", detail)


def cautions(facts: Facts) -> list[str]:
    found, row, summary = [], facts.best_heldout, facts.results.summary
    if row is not None and row["misclassification"] - facts.best["misclassification"] > WIDE_GAP:
        found.append(
            f"Wide gap: {facts.best['misclassification']:.1%} misclassified in-sample, but "
            f"{row['misclassification']:.1%} held out. Part of the apparent fit is noise that the screen picked up; "
            "quote the held-out figures."
        )
    if facts.inflation > HIGH_INFLATION:
        found.append(
            f"High inflation ({facts.inflation:.2f}). Ancestry, relatedness or batches may drive the scores, though "
            "many true effects do the same. Consider cohort.components, cohort.covariates and cohort.groups."
            if facts.scan["pos"].notna().any()
            else f"High inflation ({facts.inflation:.2f}): the typical predictor follows the response more than "
            "chance allows. Many true effects do that, and so does a confounder; consider cohort.covariates."
        )
    if empty := [LABELS[method].lower() for method in summary["method"][summary["model_size"] == 0]]:
        found.append(f"Empty model: {', '.join(empty)}. {EMPTY_HINT}")
    return found + [warning for notes in facts.notes.values() for warning in notes["warnings"]]


def _cohort(facts: Facts) -> list[str]:
    cohort, filters = facts.notes["cohort"], facts.config["filters"]
    phrases = {
        "sample_missing": "samples with over {:g} of calls missing",
        "predictor_missing": "predictors with over {:g} of calls missing",
        "maf": "variants with a minor allele frequency below {:g}",
        "hwe": "variants with a Hardy-Weinberg exact p-value below {:g} in controls",
    }
    removed = [phrase.format(filters[key]) for key, phrase in phrases.items() if filters[key] is not None]
    names = list(dict.fromkeys(term["column"] for term in cohort["terms"] if "column" in term))
    if count := sum("component" in term for term in cohort["terms"]):
        names.append(f"{count} principal component{'s' * (count > 1)}")
    return [
        f"We analysed {cohort['samples']:,} samples ({cohort['cases']:,} cases) and {cohort['predictors']:,} "
        f"predictors with catsis {facts.results.run['versions']['catsis']}"
        + f", after removing {'; '.join(removed)}" * bool(removed)
        + ". Missing calls were replaced by the predictor's mean.",
        f"Screening and all fits were adjusted for {', '.join(names)}, without penalty." * bool(names),
    ]


def _screen(facts: Facts) -> list[str]:
    screen, search, select, found = (
        *(facts.config[key] for key in ("screen", "search", "select")),
        facts.notes["search"],
    )
    kept, statistic = facts.notes["select"]["selected"], LABELS[screen["statistic"]]
    if screen["strategy"] == "forward":
        check = ", passing over any that failed a saddlepoint check of that p-value" * (screen["tail"] == "saddlepoint")
        return [
            "Predictors were added one at a time by their partial correlation with the response, until with k chosen "
            f"the next p-value exceeded {screen['q']:g} (k + 1) / p{check}; {kept} were chosen."
        ]
    if screen["strategy"] == "single":
        text = f"Predictors were ranked by {statistic}, and the top {found['screened']} kept."
    else:
        text = (
            f"Predictors were screened by iterative CAT-SIS (Reese, Dai and Fu): the top p1 = {found['p1']} by "
            f"absolute correlation with the response, then the top {found['screened'] - found['p1']} by that of their "
            "residuals on those."
        )
        if search["p1"] == "auto" and (tried := facts.results.mspe["mspe"].count()):
            penalty = (
                f"ridge logistic regression (penalty {search['ridge']:g})" if search["ridge"] else "logistic regression"
            )
            text += (
                f" Among {tried} tried{' on a coarse-to-fine grid' * (search['grid'] != 'full')}, this p1 gave "
                f"the least mean squared prediction error of a {penalty} over {search['splits']} stratified splits, "
                f"each training on {search['train_fraction']:.0%} of the samples."
            )
    rule = {
        "top": "with the largest scores",
        "threshold": f"with scores above {select['threshold']}",
        "max-ratio": "before the largest ratio of adjacent scores",
        "permutation": "above the {quantile:g} quantile of the best score in {permutations} permutations".format(
            **select
        ),
    }[select["rule"]]
    return [text, f"The {kept} {rule} were retained."]


def _models(facts: Facts) -> list[str]:
    fit, notes, groups = facts.config["fit"], facts.notes, facts.config["cohort"]["groups"]
    measure = {"class": "misclassification", "deviance": "deviance", "auc": "AUC"}[notes["fit"]["measure"]]
    alphas = "0.01 to 0.99" if fit["alphas"] == "auto" else ", ".join(f"{alpha:g}" for alpha in fit["alphas"])
    evaluation = (
        f"Prediction was assessed by repeating the whole analysis within each of {notes['folds']['folds']} outer "
        "folds; the AUC compares cases and controls of the same fold, with an interval from DeLong's variance, "
        "doubled because the folds share training samples."
        if "folds" in notes
        else ""
    )
    return [
        f"Lasso, adaptive lasso (weights from cross-validated ridge regression) and elastic net (alpha {alphas}) "
        f"logistic models were fitted with glmnet, choosing lambda by stratified {notes['fit']['folds']}-fold "
        f"cross-validation of {measure}{' and the one-standard-error rule' * (fit['lambda'] == '1se')}. "
        f"The {LABELS[facts.results.recommended].lower()} had the least AIC.",
        evaluation,
        f"Samples that share a value of {groups} stayed together in every split." * bool(groups),
        f"The random seed was {facts.config['seed']}.",
    ]


def methods(facts: Facts) -> str:
    return " ".join(filter(None, [*_cohort(facts), *_screen(facts), *_models(facts)]))
