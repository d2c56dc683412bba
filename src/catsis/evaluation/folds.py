"""The outer folds."""

import numpy as np

from catsis.arrays import Ints
from catsis.cohort.cohort import Cohort
from catsis.errors import CatsisError
from catsis.stats.splits import Stream, assign_folds, generator


def _check_given(folds: Ints, count: int, groups: Ints | None) -> None:
    if folds.max() != count:
        raise CatsisError(f"cohort.folds holds {folds.max()} folds, but evaluate.folds is {count}. Make them agree.")
    if groups is not None and len(set(zip(groups, folds, strict=True))) > len(set(groups)):
        raise CatsisError(
            "cohort.folds divides a group of cohort.groups, or parts two groups that share a duplicate sample. "
            "Give each group a single fold."
        )


def _check_trainable(training: Cohort, fold: int) -> None:
    strata = training.fold_strata
    if strata.most_folds < 2:
        problem = f"{strata.limit}, too few to cross-validate"
    elif np.ptp(training.y) == 0:
        problem = "the trait is constant"
    else:
        return
    raise CatsisError(f"Without outer fold {fold}, {problem}. Set evaluate.folds: 0 to go without held-out figures.")


def outer_folds(cohort: Cohort, count: int, seed: int, given: Ints | None = None) -> Ints:
    """Return each sample's fold, from 1. With few cases or groups there are fewer than `count`."""
    if not count:
        raise CatsisError("evaluate.folds is 0, which turns the evaluation off. Set it to 5, or stop at `summary`.")
    if given is None:
        folds = assign_folds(cohort.fold_strata, count, generator(seed, Stream.OUTER_FOLDS), "evaluate.folds")
    else:
        folds = given + 1
        _check_given(folds, count, cohort.groups)
    for fold in np.unique(folds):
        _check_trainable(cohort.subset(folds != fold), fold)
    return folds
