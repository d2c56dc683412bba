"""The mixed model's predictor beside GBLUP, glmnet and BSLMM, on public cohorts and the same folds.

Every method runs on one thread. The peers' predictions are kept in the work folder, as glmnet takes an hour.
"""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import predictor_peers
from harness import CORES, WORK, chosen, show
from predictor_peers import Split
from public import DATA, TUNED, UNTOUCHED, Trait, load_trait
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from catsis import CatSisClassifier, CatSisRegressor
from catsis.numerics.correlation import correlation
from catsis.numerics.linear import logistic

PEERS: dict[str, Callable[[Split], tuple[np.ndarray, float]]] = {
    "gblup": predictor_peers.gblup,
    "glmnet": predictor_peers.glmnet,
    "bslmm": predictor_peers.bslmm,
}
Job = tuple[str, str, str, Sequence[str]]
"""A cohort, a trait, how its folds are drawn, and the methods."""


def _ours(trait: Trait, train: np.ndarray, groups: str | None) -> tuple[np.ndarray, float]:
    started = time.process_time()
    model = (CatSisClassifier if trait.binary else CatSisRegressor)(method="mixed")
    model.fit(trait.x[train], trait.y[train], groups=trait.samples[groups][train] if groups else None)
    predict = model.decision_function if trait.binary else model.predict
    return predict(trait.x[~train]), time.process_time() - started


def _peer(name: str, trait: Trait, train: np.ndarray, fold_name: str) -> tuple[np.ndarray, float]:
    path = WORK / "peers" / f"{trait.cohort}.{trait.name}.{fold_name}.{name}.txt"
    if not path.exists():
        predictions, seconds = PEERS[name](Split.of(trait.x, trait.y, train))
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, [seconds, *predictions])
    stored = np.loadtxt(path)
    return stored[1:], stored[0]


def _compare(job: Job) -> dict[str, Any]:
    cohort, name, scheme, methods = job
    trait = load_trait(cohort, name)
    groups = "family" if scheme == "family" else None
    folds = trait.samples["fold"].to_numpy() if scheme == "published" else trait.folds(groups)
    accuracy = roc_auc_score if trait.binary else correlation
    row: dict[str, Any] = {"cohort": cohort, "trait": name, "binary": trait.binary}
    for method in methods:
        eta = np.empty(len(folds))
        seconds = []
        for fold in np.unique(folds):
            train = folds != fold
            with threadpool_limits(1):
                if method == "mixed":
                    eta[~train], taken = _ours(trait, train, groups)
                else:
                    eta[~train], taken = _peer(method, trait, train, f"{scheme}{fold}")
            seconds.append(taken)
        row[method] = np.mean([accuracy(trait.y[folds == fold], eta[folds == fold]) for fold in np.unique(folds)])
        row[f"{method}_s"] = np.mean(seconds)
        if method == "mixed" and trait.binary:
            row["slope"] = logistic(eta[None], trait.y).coefficients[0]
    print(row, file=sys.stderr, flush=True)
    return row


def _table(traits: Mapping[str, Sequence[str]], scheme: str, peers: Sequence[str]) -> pd.DataFrame:
    jobs = [(cohort, name, scheme, ["mixed", *peers]) for cohort, names in traits.items() for name in names]
    with ProcessPoolExecutor(CORES) as pool:
        return pd.DataFrame(pool.map(_compare, jobs))


def _against_gblup_and_glmnet(title: str, traits: Mapping[str, Sequence[str]]) -> None:
    table = _table(traits, "random", ["gblup", "glmnet"])
    table["lead"] = table["mixed"] - table[["gblup", "glmnet"]].max(axis=1)
    show(title, table)
    show("Means", table.groupby("binary").mean(numeric_only=True))


def tuned() -> None:
    _against_gblup_and_glmnet("The traits that the predictor was designed on", TUNED)


def untouched() -> None:
    _against_gblup_and_glmnet("Traits that had no part in its design", UNTOUCHED)


def bslmm() -> None:
    traits = {"wheat_yield": ["yield_E1"], "maize_panel": ["EarHT"], "yeast_cross": ["Cadmium_Chloride"]}
    show("Beside GEMMA's BSLMM", _table(traits, "random", ["bslmm"]))


def wheat() -> None:
    traits = {"wheat_yield": ["yield_E1", "yield_E2", "yield_E4", "yield_E5"]}
    show("On the ten folds of Crossa et al.", _table(traits, "published", ["gblup"]))


def families() -> None:
    show("With families held out whole", _table({"pine_diameter": ["DBH_Adj"]}, "family", ["gblup", "glmnet"]))


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit("CATSIS_TEST_DATA must name the folder of public cohorts.")
    chosen([tuned, untouched, bslmm, wheat, families])
