"""The mixed model's findings, as columns of tables."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from catsis.arrays import Ints
from catsis.lmm.mapping import Loci

Describe = Callable[[Ints], Mapping[str, Any]]
"""Gives the columns that say which predictors these are, `predictor` first."""


def loci_columns(loci: Loci, describe: Describe) -> dict[str, Any]:
    return {
        "locus": np.arange(1, len(loci.picks) + 1),
        **describe(loci.picks),
        "effect": loci.effects,
        "se": loci.se,
        "p": loci.p,
        "set_size": [len(each.predictors) for each in loci.sets],
        "region": loci.regions,
        "p_background": loci.p_background,
    }


def set_members(loci: Loci) -> Ints:
    """Return those of all the credible sets, one set after another."""
    return np.array([member for each in loci.sets for member in each.predictors], np.int64)


def set_columns(loci: Loci, describe: Describe) -> dict[str, Any]:
    sizes = [len(each.predictors) for each in loci.sets]
    return {
        "locus": np.repeat(np.arange(1, len(sizes) + 1), sizes),
        **describe(set_members(loci)),
        "probability": np.array([value for each in loci.sets for value in each.probabilities]),
        "r2": np.array([value for each in loci.sets for value in each.r2]),
    }


def passed_over_columns(loci: Loci, describe: Describe) -> dict[str, Any]:
    columns = dict(vars(loci.passed_over))
    return {**describe(columns.pop("index")), **columns}
