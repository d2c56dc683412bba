"""How often the outer folds pick what the final model picked."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.models.model import Model

PROXY_R2 = 0.8
STABILITY_COLUMNS = ("method", "predictor", "stability", "exact", "proxies")


def stability_rows(
    cohort: Cohort, model: Model, by_fold: Sequence[Model], screened: Ints, names: Callable[[Ints], list[str]]
) -> list[dict[str, Any]]:
    """For each predictor: the share of folds that picked it or a proxy, or it itself, and its proxies."""
    picked = model.index
    unit = cohort.standardised(picked)

    def r2(others: Ints) -> Floats:
        parts = [(unit @ cohort.standardised(block).T) ** 2 for block in cohort.blocks(others)]
        return np.round(np.hstack([np.empty((len(picked), 0)), *parts]), 10)

    share = np.mean([(r2(fold.index) >= PROXY_R2).any(axis=1) for fold in by_fold], axis=0)
    exact = np.mean([np.isin(picked, fold.index) for fold in by_fold], axis=0)
    rows = []
    for i, closeness in enumerate(r2(screened)):
        order = np.argsort(-closeness, kind="stable")
        proxies = screened[order][(closeness[order] >= PROXY_R2) & (screened[order] != picked[i])]
        values = (model.method, model.predictors[i].name, share[i], exact[i], ",".join(names(proxies)) or None)
        rows.append(dict(zip(STABILITY_COLUMNS, values, strict=True)))
    return rows
