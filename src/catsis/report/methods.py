"""The report's methods paragraph."""

from pathlib import Path

from catsis.cohort.common import RARE_SHARE
from catsis.config.load import resolve
from catsis.lmm.credible import COVERAGE, PURITY
from catsis.lmm.limits import ITERATIVE
from catsis.report import prose
from catsis.report.facts import LABELS, Facts
from catsis.stats.estimates import fold_dependence

RACING = "The search dropped a p1 early if it fell over four standard errors behind the leader"


def _removed(facts: Facts) -> list[str]:
    filters = facts.config["filters"]
    phrases = {
        "keep_samples": "samples that a list did not name",
        "remove_samples": "a list of samples",
        "keep_predictors": "predictors that a list did not name",
        "remove_predictors": "a list of predictors",
        "sample_missing": "samples with over {:g} of calls missing",
        "predictor_missing": "predictors with over {:g} of calls missing",
        "maf": "variants with a minor allele frequency below {:g}",
        "info": "imputed variants with a quality (MaCH's r²) below {:g}",
        "hwe": f"variants with a Hardy-Weinberg exact p-value below {{:g}} in all {facts.presentation.population}",
    }
    if not facts.has_dosages:
        del phrases["info"]
    removed = [phrase.format(filters[key]) for key, phrase in phrases.items() if filters[key] is not None]
    if any(each["reason"] == "filters.failed_sites" for each in facts.notes["cohort"]["dropped"]):
        removed.append("records that failed their FILTER")
    return removed


def _covariates(facts: Facts) -> list[str]:
    terms = facts.notes["cohort"]["terms"]
    names = list(dict.fromkeys(term["column"] for term in terms if "column" in term))
    components = sum("component" in term for term in terms)
    if components == 1:
        names.append("1 principal component")
    elif components:
        names.append(f"{components} principal components")
    return [*names, facts.factors] if facts.factors else names


def _records(facts: Facts) -> list[str]:
    if not facts.records:
        return []
    if facts.environments is None:
        return [f"There were {facts.records}."]
    cohort = facts.config["cohort"]
    terms = [f"a fixed effect for each {' and '.join(cohort['environment'])}"] if cohort["environment"] else []
    terms += [f"random effects of {', '.join(cohort['blocks'])}"] if cohort["blocks"] else []
    if "line x environment" in facts.notes["roster"]["replicates"]["variances"]:
        terms.append("a random interaction of line and environment")
    value = f"its best linear unbiased estimate, under REML with {', '.join(terms)}" if terms else "its records' mean"
    return [f"A sample's value was {value}. There were {facts.records}."]


def _cohort(facts: Facts) -> list[str]:
    cohort = facts.notes["cohort"]
    opening = (
        f"We analysed a {facts.trait.name} trait in {facts.presentation.samples(cohort)}, and {cohort['predictors']:,} "
        f"predictors, with catsis {facts.results.run['versions']['catsis']}"
    )
    removed = _removed(facts)
    if removed:
        opening += f", after removing {'; '.join(removed)}"
    sentences = [f"{opening}."]
    if duplicates := facts.notes["roster"].get("duplicates"):
        sentences.append(f"That count leaves out {duplicates:,} duplicate sample(s), which were merged with others.")
    sentences.append("Missing calls were replaced by the predictor's mean.")
    sentences += _records(facts)
    if facts.has_dosages:
        sentences.append("Imputed genotypes were analysed as dosages.")
    if facts.scale:
        sentences.append(f"The trait was analysed on {facts.scale}; that scale was learnt from training samples alone.")
    covariates = _covariates(facts)
    if covariates:
        sentences.append(f"Screening and all fits were adjusted for {', '.join(covariates)}, without penalty.")
    return sentences


def _forward(facts: Facts) -> str:
    screen = facts.config["screen"]
    return (
        "Predictors were added one at a time by their partial correlation with the response, until with k chosen "
        f"the next p-value exceeded {screen['q']:g} (k + 1) / p, passing over any that failed a saddlepoint check "
        f"of that p-value; {facts.notes['select']['selected']} were chosen."
    )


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
    grid = " on a coarse-to-fine grid" if search["grid"] == "coarse-to-fine" else ""
    sentences.append(
        f"Among {tried} tried{grid}, this p1 gave the least mean squared prediction error of a {model} over "
        f"{search['splits']} {words.balanced} splits, each training on {search['train_fraction']:.0%} of the samples."
    )
    if search["grid"] == "racing":
        sentences.append(f"{RACING}.")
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


def _mixed_model(facts: Facts) -> list[str]:
    if facts.findings is None:
        return []
    words = facts.presentation
    is_iterative = facts.notes["mixed"].get("solver") == ITERATIVE
    counted_in_k = "" if is_iterative else ", counting in k only those that passed the first limit"
    order = "in rounds of unlinked ones" if is_iterative else "one at a time"
    sentences = [
        "Separately, loci were mapped under a mixed model, whose polygenic term had the kinship of "
        f"{facts.notes['mixed']['kinship_predictors']:,} standardised predictors that at least {RARE_SHARE:.0%} of the "
        "samples carry; heritability was estimated by restricted maximum likelihood, from all such predictors.",
        f"Each predictor had a score test {words.mixed_test}, and small p-values were checked by a saddlepoint "
        "approximation.",
        prose.kinship(facts),
        f"Loci were added {order} under that model, until with k chosen the next p-value exceeded "
        f"{facts.config['mixed']['q']:g} (k + 1) / p{counted_in_k}. Any that failed this given the others were "
        f"dropped; {len(facts.findings.loci) or 'none'} passed.",
    ]
    if is_iterative:
        sentences.append(
            "The model was solved by Lanczos's iteration with random probes and by conjugate gradients, and the scan's "
            "variances were approximated, but solved for at the loci."
        )
    if facts.axes:
        sentences.append(f"The loci and the heritability were also adjusted for {facts.axes}.")
    if facts.findings.loci:
        sentences.append(
            f"Those that pass Bonferroni's test under the whole kinship got {COVERAGE:.0%} credible sets from the "
            "Bayes factors of the predictors in linkage disequilibrium with them, given the other loci, "
            f"which were kept if all members, and the pick, had |r| of {PURITY:g} or more with each other."
        )
    if facts.findings.has_genes:
        sentences.append(f"The gene nearest to each pick was taken from {Path(facts.config['cohort']['genes']).name}.")
    mixture = facts.notes["mixed"]["mixture"]
    sentences.append(
        "The mixed model's predictor combined the polygenic term alone (GBLUP), the loci with their background, and a "
        f"lasso on the whitened predictors, with weights of {mixture['polygenic']:.2f}, {mixture['loci']:.2f} and "
        f"{mixture['lasso']:.2f} learnt by cross-validation."
    )
    return sentences


def _nonadditive(facts: Facts) -> list[str]:
    if "nonadditive" not in facts.notes:
        return []
    weights = ", ".join(f"{weight:.2f}" for weight in facts.notes["nonadditive"]["mixture"].values())
    return [
        "Products of a locus with any unlinked predictor had score tests under the mixed model, with Bonferroni's "
        "correction at 5%, a variance that allowed for uneven noise, and each locus's own inflation taken out.",
        "A non-additive predictor combined the linear one with Gaussian kernels of the markers, product kernels of "
        f"the picks and a Gaussian kernel of a lasso's predictors, by the same inner folds (weights {weights}).",
    ]


def _only_folds_raced(facts: Facts) -> bool:
    config = resolve([facts.config], "run.json")
    has_search = config.screen.strategy == "two-round" and config.search.p1 == "auto"
    return has_search and config.in_folds != config


def _outer_folds(facts: Facts) -> list[str]:
    if "folds" not in facts.notes:
        return []
    folds = facts.notes["folds"]["folds"]
    sentences = [
        f"Prediction was assessed by repeating the whole analysis within each of {folds} outer folds; "
        f"{facts.presentation.accuracy_method}, multiplied by {fold_dependence(folds):.2g} because the folds share "
        "training samples."
    ]
    if _only_folds_raced(facts):
        sentences.append(f"{RACING}, but only within those folds.")
    return sentences


def _evaluation(facts: Facts) -> list[str]:
    sentences = _outer_folds(facts)
    groups = facts.config["cohort"]["groups"]
    if groups:
        sentences.append(f"Samples that share a value of {groups} stayed together in every split.")
    return [*sentences, f"The random seed was {facts.config['seed']}."]


def methods(facts: Facts) -> str:
    return " ".join(
        [
            *_cohort(facts),
            *_screen(facts),
            *_models(facts),
            *_mixed_model(facts),
            *_nonadditive(facts),
            *_evaluation(facts),
        ]
    )
