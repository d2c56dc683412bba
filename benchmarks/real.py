"""Our two predictors beside GBLUP, glmnet, a Gaussian kernel, LightGBM and BSLMM, on public cohorts and the same folds.

Every method runs on one thread. The peers' predictions are kept in the work folder, as they take hours.
"""

import importlib.util
import shutil
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import predictor_peers
from harness import WORK, chosen, in_parallel, show
from predictor_peers import Split
from predictors import analysed
from public import DATA, TUNED, UNTOUCHED, Trait, further_traits, load_trait
from sklearn.metrics import roc_auc_score

from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.lmm.genome import Genome
from catsis.stats.correlation import correlation
from catsis.stats.linear import logistic

OURS = ("mixed", "nonadditive", "covariates")
"""The last is what `cohort.adjust` finds, alone."""
PEERS: dict[str, Callable[[Split], tuple[np.ndarray, float]]] = {
    "gblup": predictor_peers.gblup,
    "glmnet": predictor_peers.glmnet,
    "kernel": predictor_peers.gaussian_kernel,
    "lightgbm": predictor_peers.lightgbm,
    "bslmm": predictor_peers.bslmm,
}
USUAL = ("gblup", "glmnet", "kernel", "lightgbm")
Job = tuple[str, str, str, Sequence[str]]
"""A cohort, a trait, how its folds are drawn, and the peers."""


def _installed(peers: Sequence[str]) -> list[str]:
    needs = {"glmnet": shutil.which("Rscript"), "bslmm": shutil.which("gemma")}
    needs["lightgbm"] = importlib.util.find_spec("lightgbm")
    absent = [name for name in peers if not needs.get(name, True)]
    if absent:
        print(f"Skipped what is not installed: {', '.join(absent)}.")
    return [name for name in peers if name not in absent]


def _peer(name: str, trait: Trait, train: np.ndarray, fold_name: str) -> tuple[np.ndarray, float]:
    path = WORK / "peers" / f"{trait.cohort}.{trait.name}.{fold_name}.{name}.txt"
    if not path.exists():
        predictions, seconds = PEERS[name](Split.of(trait.x, trait.y, train))
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, [seconds, *predictions])
    stored = np.loadtxt(path)
    return stored[1:], stored[0]


def _compare(job: Job) -> list[dict[str, Any]]:
    name, column, scheme, peers = job
    trait = load_trait(name, column)
    cohort = Cohort.whole(Matrix.of_scores([trait.x.T]), trait.y)
    groups = "family" if scheme == "family" else None
    if groups:
        cohort = replace(cohort, groups=trait.samples[groups].factorize()[0])
    folds = trait.samples["fold"].to_numpy() if scheme == "published" else trait.folds(groups)
    etas = {method: np.empty(cohort.n) for method in (*OURS, *peers)}
    seconds = []
    for fold in np.unique(folds):
        train = folds != fold
        ours = analysed(cohort, train, Genome.unmapped(cohort))
        seconds.append(dict(ours.seconds))
        for method in OURS:
            etas[method][~train] = ours.etas[method]
        for peer in peers:
            etas[peer][~train], seconds[-1][peer] = _peer(peer, trait, train, f"{scheme}{fold}")

    accuracy = roc_auc_score if trait.binary else correlation
    row: dict[str, Any] = {"cohort": name, "trait": column, "binary": trait.binary}
    for method, eta in etas.items():
        row[method] = np.mean([accuracy(trait.y[folds == fold], eta[folds == fold]) for fold in np.unique(folds)])
    row |= pd.DataFrame(seconds).mean().add_suffix("_s").to_dict()
    if trait.binary:
        row |= {f"{method}_slope": logistic(etas[method][None], trait.y).coefficients[0] for method in OURS[:2]}
    print(row, file=sys.stderr, flush=True)
    return [row]


def _table(traits: Mapping[str, Sequence[str]], scheme: str, peers: Sequence[str]) -> pd.DataFrame:
    peers = _installed(peers)
    return in_parallel(_compare, [(cohort, name, scheme, peers) for cohort, names in traits.items() for name in names])


def _show_with_means(title: str, table: pd.DataFrame) -> None:
    show(title, table)
    show("Each cohort's means", table.groupby(["binary", "cohort"]).mean(numeric_only=True))
    show("Means", table.groupby("binary").mean(numeric_only=True))


def fixed() -> None:
    tuned = _table(TUNED, "random", USUAL)
    untouched = _table(UNTOUCHED, "random", USUAL)
    _show_with_means("The traits that the predictors were designed on", pd.concat([tuned, untouched]))
    show("Of those that had no part in the linear one's design", untouched.groupby("binary").mean(numeric_only=True))


def ours() -> None:
    """The same without the peers."""
    _show_with_means("The fixed traits", pd.concat([_table(traits, "random", []) for traits in (TUNED, UNTOUCHED)]))


def soybean() -> None:
    show("Beside the families alone", _table({"soybean_nam": ["height", "yield", "protein"]}, "random", []))


def further() -> None:
    """The command line may also name cohorts, as the yeast and the soybean each take hours."""
    traits = further_traits()
    named = {cohort: names for cohort, names in traits.items() if cohort in sys.argv}
    _show_with_means("Traits that had no part in either design", _table(named or traits, "random", USUAL))


def bslmm() -> None:
    traits = {"wheat_yield": ["yield_E1"], "maize_panel": ["EarHT"], "yeast_cross": ["Cadmium_Chloride"]}
    show("Beside GEMMA's BSLMM", _table(traits, "random", ["bslmm"]))


def wheat() -> None:
    traits = {"wheat_yield": ["yield_E1", "yield_E2", "yield_E4", "yield_E5"]}
    _show_with_means("On the ten folds of Crossa et al.", _table(traits, "published", ["gblup", "kernel"]))


def families() -> None:
    traits = {"pine_diameter": ["DBH_Adj"], "soybean_nam": ["height", "yield", "protein"]}
    _show_with_means("With families held out whole", _table(traits, "family", USUAL))


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit("CATSIS_TEST_DATA must name the folder of public cohorts.")
    chosen([fixed, ours, soybean, further, bslmm, wheat, families])
