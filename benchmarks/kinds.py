"""Classes, grades and survival times: on noise, on public cohorts beside glmnet, and at the paper's size."""

import shutil
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from designs import DESIGNS
from harness import CORES, HERE, WORK, call, chosen, cohort, in_parallel, load, seconds, show, usage, workflow
from public import DATA, read_cohort

from catsis import load_results
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.evaluation.heldout import heldout_rows
from catsis.lmm.classes import setup_class
from catsis.lmm.genome import Genome
from catsis.lmm.solvers.choice import compute_grm
from catsis.paper import round1, stages
from catsis.paper.select import Design
from catsis.settings.paper import FitSettings
from catsis.stats.linear import Regression
from catsis.stats.softmax import log_losses
from catsis.stats.splits import assign_folds
from catsis.traits import MULTICLASS, ORDINAL, SURVIVAL
from catsis.traits.kind import HeldOut, Trait

LEVEL = 1e-4
NO_LEADS = 1e-300
MAPPED = 2000
NULLS = 20_000
GENOTYPES = 8
NOISE_COHORTS = 200
FOLDS = 5
Outcome = Callable[[np.ndarray, np.random.Generator], tuple[Trait, np.ndarray]]


def _cut(trait: Trait, *quantiles: float) -> Outcome:
    def outcome(liability: np.ndarray, rng: np.random.Generator) -> tuple[Trait, np.ndarray]:
        y = np.digitize(liability, np.quantile(liability, quantiles)) * 1.0
        return trait.with_classes("abcde"[: len(quantiles) + 1]), y

    return outcome


def _censored(share: float) -> Outcome:
    def outcome(liability: np.ndarray, rng: np.random.Generator) -> tuple[Trait, np.ndarray]:
        event = rng.exponential(np.exp(-liability))
        censoring = rng.random(len(event))
        censoring *= np.quantile(event / censoring, 1 - share)
        return SURVIVAL, np.minimum(event, censoring) * np.where(event < censoring, 1, -1)

    return outcome


OUTCOMES = {
    "classes, one of 2%": _cut(MULTICLASS, 0.5, 0.85, 0.98),
    "grades, one of 2%": _cut(ORDINAL, 0.7, 0.9, 0.98),
    "30% censored": _censored(0.3),
    "90% censored": _censored(0.9),
}


def _null_rates(task: tuple[str, int]) -> list[dict[str, Any]]:
    """As in `calibration.py`. Round 1 is not meant for relatives or populations."""
    name, seed = task
    design = DESIGNS[name](np.random.default_rng([seed, 34]), 1000)
    mapped = design.common(MAPPED)
    nulls = {"common": design.common(NULLS, linked=False), "rare": design.rare(NULLS)}
    whole = Cohort.whole(Matrix.of_scores([mapped, *nulls.values()]))
    kinds = np.repeat(["mapped", *nulls], [MAPPED, *map(len, nulls.values())])
    genome = Genome((kinds != "mapped").astype(int), np.zeros(len(kinds)))
    rows = []
    for outcome, draw in OUTCOMES.items():
        trait, y = draw(design.liability(mapped), design.rng)
        own = replace(whole, trait=trait, y=y)
        tests = {"mixed": setup_class(own).of(compute_grm(own, None), genome, True).loci(NO_LEADS).tests.p}
        if name == "unrelated":
            tests["round 1"] = round1.reported_columns(own, round1.scan(own, "cat-sis"))["p"]
        for test, p in tests.items():
            for kind in nulls:
                counts = {"draws": np.isfinite(p[kinds == kind]).sum(), "small": (p[kinds == kind] < LEVEL).sum()}
                rows.append({"test": test, "design": name, "outcome": outcome, "variants": kind, **counts})
    return rows


def tails() -> None:
    tasks = [(name, seed) for name in ("unrelated", "families", "two populations") for seed in range(GENOTYPES)]
    totals = in_parallel(_null_rates, tasks).groupby(["test", "design", "outcome", "variants"]).sum()
    rates = totals["small"] / (LEVEL * totals["draws"])
    show(f"The rate of p < {LEVEL:g} among {GENOTYPES * NULLS:,} null variants, over nominal", rates.unstack())


def _single_round(training: Cohort, seed: int) -> tuple[Regression, np.ndarray]:
    index = round1.rank(training, round1.scan(training, "cat-sis"), 15).top.index
    settings = FitSettings(folds=3, measure="deviance")
    fit = stages.fit(Design.of(training, index), settings, seed, 1, ["lasso"]).fits["lasso"]
    return Regression(fit.intercept, fit.coefficients), index


def _covers(seed: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng(seed)
    x = DESIGNS["unrelated"](rng, 300).common(500) * 1.0
    rows = []
    for outcome, draw in OUTCOMES.items():
        trait, y = draw(rng.normal(size=300), rng)
        whole = replace(Cohort.whole(Matrix.of_scores([x])), trait=trait, y=y)
        folds = assign_folds(whole.fold_strata, FOLDS, rng, "folds")
        eta = np.empty((*np.shape(trait.classes or 0), len(y)))
        for fold in range(1, FOLDS + 1):
            model, index = _single_round(whole.subset(folds != fold), seed)
            own = model.eta(x[index])
            grading = trait.grading(y[folds != fold], own[..., folds != fold])
            eta[..., folds == fold] = trait.graded(own[..., folds == fold], grading)
        (row,) = heldout_rows(trait, HeldOut(y, folds, None, trait.baseline(y) * np.ones(len(y))), {"lasso": eta})
        name = trait.accuracy_name
        is_covered = row[f"{name}_low"] <= trait.presentation.chance <= row[f"{name}_high"]
        rows.append({"outcome": outcome, "mean": row[name], "covered": is_covered})
    return rows


def intervals() -> None:
    show(f"{NOISE_COHORTS} cohorts of noise", in_parallel(_covers, range(NOISE_COHORTS)).groupby("outcome").mean())


def _from_init(name: str, *words: Any, **sections: Any) -> Path:
    folder = WORK / name
    folder.mkdir(exist_ok=True)
    call(sys.executable, "-m", "catsis", "init", "--force", *words, cwd=folder)
    config = yaml.safe_load((folder / "study.yaml").read_text())
    (folder / "study.yaml").write_text(yaml.safe_dump(config | sections))
    call(sys.executable, "-m", "catsis", "run", "--cores", CORES, cwd=folder)
    return folder / "results"


def _glmnet(x: np.ndarray, y: np.ndarray, folds: np.ndarray, family: str, alpha: float) -> np.ndarray:
    """Return its held-out linear predictor, as [class, sample]."""
    np.vstack([folds, y, x.T]).astype(np.float64).tofile(WORK / "kinds.bin")
    call("Rscript", HERE / "glmnet_folds.R", WORK / "kinds.bin", len(y), family, alpha, WORK / "kinds.txt")
    return np.loadtxt(WORK / "kinds.txt", ndmin=2).T


def mice() -> None:
    files = DATA.absolute() / "mice_hs"
    words = (files / "mice_hs.bed", "--phenotypes", files / "phenotype.tsv", "--response", "coat_colour")
    results = _from_init("coat", *words)
    found = load_results(results)
    show("The mice's loci", found.loci[["predictor", "chrom", "pos", "class", "p"]].head(8))
    table = pd.read_csv(results / "evaluate/predictions.tsv", sep="\t")
    y = pd.factorize(table["response"], sort=True)[0]
    x = read_cohort("mice_hs")[0].loc[table["sample"]].to_numpy()
    eta = _glmnet(x, y, table["fold"].to_numpy(), "multinomial", 1)
    peer = {
        "method": "glmnet",
        "misclassification": (eta.argmax(axis=0) != y).mean(),
        "log_loss": log_losses(y, eta).mean(),
    }
    show("Held out", [*found.heldout[list(peer)].to_dict("records"), peer])


def reviews() -> None:
    """The paper's side takes one round and one alpha, to save time."""
    quick = {"screen": {"strategy": "single"}, "fit": {"alphas": [0.5]}, "mixed": {"enabled": True}}
    whole = pd.read_csv(DATA / "restaurant_reviews/reviews.csv.gz", index_col="id")
    for table in (whole.sample(1500, random_state=1), whole):
        table.to_csv(WORK / f"reviews{len(table)}.csv")
        words = (WORK / f"reviews{len(table)}.csv", "--response", "stars", "--trait", "quantitative")
        results = _from_init(f"reviews{len(table)}", *words, **quick)
        predictions = pd.read_csv(results / "evaluate/predictions.tsv", sep="\t")
        x = table.loc[predictions["sample"]].drop(columns="stars").to_numpy()
        for name, alpha in (("glmnet's ridge", 0), ("glmnet's lasso", 1)):
            predictions[name] = _glmnet(x, predictions["response"], predictions["fold"], "gaussian", alpha)[0]
        by_fold = predictions.drop(columns="sample").groupby("fold").corr()["response"].unstack()
        show(f"Held-out r for {len(table):,} reviews", by_fold.mean().drop("response"))


def listeria() -> None:
    files = DATA.absolute() / "listeria_cross"
    table = pd.read_csv(files / "listeria_phe.csv", index_col="id", na_values="-").dropna()
    table.assign(died=(table["T264"] < 264) * 1).to_csv(WORK / "listeria.csv")
    words = (files / "listeria_gen.csv", "--phenotypes", WORK / "listeria.csv", "--response", "T264", "--event", "died")
    show("The cross's loci", load_results(_from_init("listeria", *words)).loci[["predictor", "chrom", "pos", "p"]])


def paper_size() -> None:
    """The default run. All traits come from one liability, with a small cohort first to compile the kernels."""
    for bed in (cohort("warm-up", samples=2600, variants=3000), cohort("paper")):
        whole = load(bed)
        rng = np.random.default_rng(0)
        liability = 2 * whole.y + rng.normal(size=whole.n) / 2
        five = _cut(ORDINAL, 0.2, 0.4, 0.6, 0.8)(liability, rng)[1]
        times = _censored(0.5)(liability, rng)[1]
        table = {"binary": whole.y, "multiclass": five, "ordinal": five, "survival": np.abs(times), "died": times > 0}
        ids = pd.read_csv(bed.with_suffix(".fam"), sep=r"\s+", header=None)[1].rename("IID")
        pd.DataFrame(table, ids).astype(float).to_csv(WORK / "kinds.csv")
        taken = {}
        for kind in list(table)[:4]:
            shutil.rmtree(WORK / kind, ignore_errors=True)
            named = {"predictors": str(bed), "phenotypes": str(WORK / "kinds.csv"), "response": kind, "trait": kind}
            named |= {"event": "died"} if kind == "survival" else {}
            small = {"screen": {"size": 30}, "search": {"splits": 4}} if bed.stem == "warm-up" else {}
            taken[kind] = seconds(lambda: workflow(kind, bed, cohort=named, evaluate={"folds": 0}, **small))  # noqa: B023
    show("Seconds at the paper's size", {"seconds": taken, "ratio": pd.Series(taken) / taken["binary"]})
    show("By rule", {kind: usage(WORK / kind / "results")["seconds"] for kind in taken})


if __name__ == "__main__":
    chosen([tails, intervals, mice, reviews, listeria, paper_size])
