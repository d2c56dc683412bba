"""Does the held-out interval cover chance on pure noise? A cheap analysis, repeated on many cohorts."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from cohort import BLOCK, draw_block
from harness import CORES, chosen, show

from catsis import CatSisClassifier, CatSisRegressor
from catsis.evaluation.heldout import heldout_rows
from catsis.stats.splits import assign_folds
from catsis.traits import trait_of
from catsis.traits.kind import HeldOut

COHORTS = 400
SAMPLES = 300
VARIANTS = 2000
TRAITS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "binary": lambda rng: (np.arange(SAMPLES) < 100) * 1.0,
    "normal": lambda rng: rng.normal(size=SAMPLES),
    "log-normal": lambda rng: rng.lognormal(size=SAMPLES),
}

ANALYSES: dict[str, dict[str, Any]] = {
    "two rounds": {"method": "lasso", "splits": 20, "folds": 3},
    "single round": {"method": "lasso", "strategy": "single", "folds": 3},
    "mixed model": {"method": "mixed"},
    "non-additive": {"method": "nonadditive"},
}


class Case(NamedTuple):
    trait: str
    analysis: str
    folds: int


def _null_cohort(case: Case, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    blocks = [draw_block(rng, SAMPLES, rng.uniform(0.5, 0.99)) for _ in range(VARIANTS // BLOCK)]
    x = np.vstack(blocks).T
    y = TRAITS[case.trait](rng)
    trait = trait_of(y)
    folds = assign_folds(trait.fold_strata(y, None), case.folds, rng, "folds")
    eta = np.empty(SAMPLES)
    training_mean = np.empty(SAMPLES)
    for fold in range(1, case.folds + 1):
        out = folds == fold
        estimator = CatSisRegressor if trait.has_mean else CatSisClassifier
        model = estimator(**ANALYSES[case.analysis]).fit(x[~out], y[~out])
        eta[out] = model.predict(x[out]) if trait.has_mean else model.decision_function(x[out])
        training_mean[out] = y[~out].mean()
    (row,) = heldout_rows(trait, HeldOut(y, folds, None, training_mean), {case.analysis: eta})
    name = trait.accuracy_name
    chance = trait.presentation.chance
    return {"mean": row[name], "above": row[f"{name}_low"] > chance, "below": row[f"{name}_high"] < chance}


def _cover(case: Case) -> None:
    with ProcessPoolExecutor(CORES) as pool:
        figures = pd.DataFrame(pool.map(partial(_null_cohort, case), range(COHORTS), chunksize=10)).mean()
    covered = 1 - figures["above"] - figures["below"]
    show(f"{COHORTS} null cohorts", [{**case._asdict(), **figures, "covered": covered}])


def default() -> None:
    for trait in TRAITS:
        _cover(Case(trait, "two rounds", folds=5))


def more_folds() -> None:
    _cover(Case("binary", "two rounds", folds=10))
    _cover(Case("binary", "single round", folds=20))
    _cover(Case("normal", "single round", folds=20))


def mixed() -> None:
    _cover(Case("binary", "mixed model", folds=5))
    _cover(Case("normal", "mixed model", folds=5))


def nonadditive() -> None:
    _cover(Case("binary", "non-additive", folds=5))
    _cover(Case("normal", "non-additive", folds=5))


if __name__ == "__main__":
    chosen([default, more_folds, mixed, nonadditive])
