"""Are the mixed model's loci true? Traits planted in real mice, sparse simulated cohorts, and structured nulls."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from harness import CORES, chosen, cohort, load, show
from public import DATA, read_cohort
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from catsis import CatSisClassifier, CatSisSelector
from catsis.cohort.cohort import Cohort
from catsis.cohort.matrix import Matrix
from catsis.mixed.kinship import compute_kinship
from catsis.mixed.stage import map_loci
from catsis.numerics.linear import logistic
from catsis.settings import MixedSettings

PLANTED_TRAITS = 10
SHARES = {"loci": 0.25, "background": 0.30, "family": 0.05, "noise": 0.40}


def _in_parallel(work: Any, items: Any) -> pd.DataFrame:
    with ProcessPoolExecutor(CORES, initializer=threadpool_limits, initargs=(1,)) as pool:
        return pd.DataFrame(pool.map(work, items))


def _planted_in_mice(task: tuple[str, int]) -> dict[str, Any]:
    """Eight loci and a background lie on every other chromosome, so a pick on any of the rest is false."""
    kind, seed = task
    genotypes, phenotypes = read_cohort("mice_hs")
    chromosome = pd.read_csv(DATA / "mice_hs/mice_hs.bim", sep=r"\s+", header=None, dtype=str)[0].factorize()[0]
    mice = Cohort.whole(Matrix.of_scores([genotypes.to_numpy().T]))
    rng = np.random.default_rng([seed, kind == "binary"])
    carriers = np.flatnonzero(chromosome % 2 == 0)
    loci = rng.choice(carriers, 8, replace=False)
    family = phenotypes["family"].reindex(genotypes.index).factorize()[0]
    parts = {
        "loci": rng.choice([-1, 1], 8) @ mice.unit(loci),
        "background": rng.normal(size=len(carriers)) @ mice.unit(carriers),
        "family": rng.normal(size=family.max() + 1)[family],
        "noise": rng.normal(size=mice.n),
    }
    y = sum(np.sqrt(SHARES[name]) * part / part.std() for name, part in parts.items())
    if kind == "binary":
        y = (y > np.quantile(y, 0.75)) * 1.0
    planted = Cohort.whole(mice.matrix, y)
    found, sets = map_loci(planted, compute_kinship(planted), MixedSettings(), 1)
    forward = CatSisSelector(strategy="forward").fit(genotypes.to_numpy(), y).selected_["column"]
    return {
        "kind": kind,
        "loci": len(found.picks),
        "false": int((chromosome[found.picks] % 2).sum()),
        "sets": sum(len(each.predictors) > 0 for each in sets),
        "sets_with_a_locus": sum(np.isin(each.predictors, loci).any() for each in sets),
        "forward": len(forward),
        "forward_false": int((chromosome[forward] % 2).sum()),
    }


def mice() -> None:
    if not DATA.is_dir():
        print("Skipped the mice, as CATSIS_TEST_DATA does not hold them.")
        return
    tasks = [(kind, seed) for kind in ("quantitative", "binary") for seed in range(PLANTED_TRAITS)]
    show("Traits planted in the mice", _in_parallel(_planted_in_mice, tasks).groupby("kind").sum())


def _sparse(seed: int) -> dict[str, float]:
    whole = load(cohort(f"planted{seed}", samples=4000, variants=30_000, causal=10, effect=0.35, seed=seed))
    x = whole.scores(whole.predictors).T.astype(np.float32)
    train = np.arange(4000) < 2000
    models = {
        "forward": CatSisClassifier(strategy="forward", method="lasso", measure="deviance"),
        "mixed": CatSisClassifier(method="mixed"),
    }
    row = {}
    for name, model in models.items():
        eta = model.fit(x[train], whole.y[train]).decision_function(x[~train])
        row[name] = roc_auc_score(whole.y[~train], eta)
        row[f"{name}_slope"] = logistic(eta[None], whole.y[~train]).coefficients[0]
    return row


def sparse() -> None:
    table = _in_parallel(_sparse, range(1, 7))
    show("Sparse planted cohorts: test AUC and calibration", pd.concat([table, table.mean().to_frame("mean").T]))


def _null(seed: int) -> dict[str, bool]:
    rng = np.random.default_rng(seed)
    small = np.arange(1000) < 200
    x = rng.binomial(2, np.where(small, 0.3, 0.05), (500, 1000)).astype(float)
    null = Cohort.whole(Matrix.of_scores([x]), rng.random(1000) < np.where(small, 0.5, 0.05))
    kinship = compute_kinship(null)
    cohorts = {"with the covariate": replace(null, covariates=small[None] * 1.0), "without it": null}
    return {name: not len(map_loci(each, kinship, MixedSettings(), 1)[0].picks) for name, each in cohorts.items()}


def nulls() -> None:
    show("Of 50 nulls in two populations, those without a locus", _in_parallel(_null, range(50)).sum())


if __name__ == "__main__":
    chosen([mice, sparse, nulls])
