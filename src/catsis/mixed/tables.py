"""The mixed model's findings, as columns of tables."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from catsis.arrays import Ints
from catsis.mixed.stage import Mixed

Describe = Callable[[Ints], Mapping[str, Any]]
"""Gives the columns that say which predictors these are, `predictor` first."""


def loci_columns(found: Mixed, describe: Describe) -> dict[str, Any]:
    loci = found.loci
    return {
        "locus": np.arange(1, len(loci.picks) + 1),
        **describe(loci.picks),
        "effect": loci.effects,
        "se": loci.se,
        "p": loci.p,
        "set_size": [len(each.predictors) for each in found.sets],
    }


def set_members(found: Mixed) -> Ints:
    """Return those of all the credible sets, one set after another."""
    return np.array([member for each in found.sets for member in each.predictors], np.int64)


def set_columns(found: Mixed, describe: Describe) -> dict[str, Any]:
    sizes = [len(each.predictors) for each in found.sets]
    return {
        "locus": np.repeat(np.arange(1, len(sizes) + 1), sizes),
        **describe(set_members(found)),
        "probability": np.array([value for each in found.sets for value in each.probabilities]),
        "r2": np.array([value for each in found.sets for value in each.r2]),
    }


def variance_columns(found: Mixed) -> dict[str, Any]:
    parts = vars(found.loci.variance)
    return {
        "part": list(parts),
        "share": [part.share for part in parts.values()],
        "se": [part.se for part in parts.values()],
    }
