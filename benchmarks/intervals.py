"""Does the held-out interval cover chance on pure noise? A cheap analysis, repeated on many cohorts."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from harness import CORES, chosen, show

from catsis import CatSisClassifier, CatSisRegressor
from catsis.evaluation.heldout import heldout_rows
from catsis.numerics.splits import assign_folds
from catsis.traits import trait_of
from catsis.traits.kind import HeldOut

COHORTS = 200
SAMPLES = 300
FOLDS = 5
Draw = Callable[[np.random.Generator], np.ndarray]


def _cases(rng: np.random.Generator) -> np.ndarray:
    return (np.arange(SAMPLES) < 100) * 1.0


def _normal(rng: np.random.Generator) -> np.ndarray:
    return rng.normal(size=SAMPLES)


def _skewed(rng: np.random.Generator) -> np.ndarray:
    return rng.lognormal(size=SAMPLES)


def _null_cohort(draw: Draw, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    x = rng.binomial(2, 0.3, (SAMPLES, 2000))
    y = draw(rng)
    trait = trait_of(y)
    folds = assign_folds(trait.fold_strata(y, None), FOLDS, rng, "folds")
    eta = np.empty(SAMPLES)
    training_mean = np.empty(SAMPLES)
    for fold in range(1, FOLDS + 1):
        out = folds == fold
        estimator = CatSisClassifier if trait.has_classes else CatSisRegressor
        model = estimator(method="lasso", strategy="single", folds=3).fit(x[~out], y[~out])
        eta[out] = model.decision_function(x[out]) if trait.has_classes else model.predict(x[out])
        training_mean[out] = y[~out].mean()
    (row,) = heldout_rows(trait, HeldOut(y, folds, None, training_mean), {"lasso": eta})
    name = trait.accuracy_name
    return {"value": row[name], "low": row[f"{name}_low"], "high": row[f"{name}_high"]}


def _cover(title: str, draw: Draw, chance: float) -> None:
    with ProcessPoolExecutor(CORES) as pool:
        table = pd.DataFrame(pool.map(partial(_null_cohort, draw), range(COHORTS), chunksize=10))
    above = (table["low"] > chance).mean()
    below = (table["high"] < chance).mean()
    figures = {"mean": table["value"].mean(), "covered": 1 - above - below, "above": above, "below": below}
    show(f"{COHORTS} null cohorts, {title}", [figures])


def binary() -> None:
    _cover("a binary trait", _cases, chance=0.5)


def quantitative() -> None:
    _cover("a normal trait", _normal, chance=0)
    _cover("a log-normal trait", _skewed, chance=0)


if __name__ == "__main__":
    chosen([binary, quantitative])
