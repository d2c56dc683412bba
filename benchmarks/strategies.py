"""Forward, two-round and single-round screening against glmnet on all predictors, and forward on pure noise."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import CORES, chosen, cohort, load, show
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold

from catsis import CatSisClassifier, CatSisSelector


def compete(
    x: np.ndarray, y: np.ndarray, train: np.ndarray, test: np.ndarray
) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """Yield each procedure's figures and picks. All end in a lasso that is cross-validated on deviance."""
    procedures: dict[str, dict[str, Any]] = {name: {"strategy": name} for name in ("forward", "two-round", "single")}
    procedures["no screen"] = {"strategy": "single", "screen_size": x.shape[1], "size": x.shape[1], "folds": 5}
    for name, settings in procedures.items():
        started = time.perf_counter()
        model = CatSisClassifier(method="lasso", measure="deviance", n_jobs=CORES, **settings).fit(x[train], y[train])
        picks = np.array([int(each[1:]) for each in model.coefficients_.index], int)
        taken = time.perf_counter() - started
        area = roc_auc_score(y[test], model.decision_function(x[test]))
        yield {"procedure": name, "auc": area, "picks": len(picks), "seconds": taken}, picks


def planted() -> None:
    rows = []
    train = np.arange(2000)
    test = np.arange(2000, 4000)
    for seed in range(1, 11):
        bed = cohort(f"planted{seed}", samples=4000, variants=30_000, causal=10, effect=0.35, seed=seed)
        whole = load(bed)
        truth = pd.read_csv(bed.with_suffix(".truth.tsv"), sep="\t")
        x = whole.scores(whole.predictors).T
        y = whole.y
        causal = truth["variant"].str[3:].astype(int).to_numpy()
        known = whole.imputed(causal)[0].T
        limit = LogisticRegression(C=np.inf).fit(known[train], y[train]).decision_function(known[test])
        rows.append({"procedure": "true predictors", "auc": roc_auc_score(y[test], limit)})
        for row, picks in compete(x, y, train, test):
            masked = np.isin(causal[truth["role"] == "masked"], picks).sum()
            rows.append(row | {"false": (~np.isin(picks // 20, causal // 20)).sum(), "masked": masked})
    table = pd.DataFrame(rows).groupby("procedure")
    show(
        "Ten planted cohorts",
        table.mean()[["auc", "seconds"]].join(table.sum()[["picks", "false", "masked"]]).assign(se=table["auc"].sem()),
    )


def mice() -> None:
    folder = Path(os.environ.get("CATSIS_TEST_DATA", "")) / "cohorts/mice_hs"
    if not folder.is_dir():
        print("Skipped mice_hs, as CATSIS_TEST_DATA does not hold it.")
        return
    whole = load(folder / "mice_hs.bed")
    traits = pd.read_csv(folder / "phenotype.tsv", sep="\t", index_col="IID")
    x = whole.scores(whole.predictors).T
    traits = traits.loc[pd.read_csv(folder / "mice_hs.fam", sep=" ", header=None)[1]]
    rows = [
        row | {"trait": trait}
        for trait in ("albino", "black")
        for train, test in StratifiedKFold(2, shuffle=True, random_state=1).split(x, traits[trait])
        for row, _ in compete(x, traits[trait].to_numpy(), train, test)
    ]
    show("mice_hs, each half predicted from the other", pd.DataFrame(rows).groupby(["trait", "procedure"]).mean())


def nulls() -> None:
    rows = []
    for name, rate, rarest, commonest in (("common", 0.25, 0.05, 0.5), ("rare", 0.1, 0.001, 0.05)):
        for seed in range(50):
            rng = np.random.default_rng(seed)
            frequency = np.exp(rng.uniform(np.log(rarest), np.log(commonest), (10_000, 1)))
            x = (rng.random((2, 10_000, 2000), np.float32) < frequency).sum(axis=0, dtype=np.int8).T
            y = np.arange(2000) < rate * 2000
            selector = CatSisSelector(strategy="forward", screen_size=5, n_jobs=CORES).fit(x, y)
            rows.append({"variants": name, "empty": selector.selected_.empty})
    show(
        "Of 50 null cohorts, those in which forward screening picks nothing",
        pd.DataFrame(rows).groupby("variants").sum(),
    )


if __name__ == "__main__":
    chosen([planted, mice, nulls])
