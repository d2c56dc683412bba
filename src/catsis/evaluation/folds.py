"""The outer folds."""

import numpy as np

from catsis.arrays import Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.splits import Stream, assign_folds, generator, most_folds
from catsis.errors import CatsisError


def outer_folds(cohort: Cohort, count: int, seed: int, given: Ints | None = None) -> Ints:
    """Return each sample's fold, from 1. With few cases there are fewer than `count`."""
    if not count:
        raise CatsisError("evaluate.folds is 0, which turns the evaluation off. Set it to 5, or stop at `summary`.")
    if given is None:
        folds = assign_folds(cohort.y, cohort.groups, count, generator(seed, Stream.OUTER_FOLDS), "evaluate.folds")
    else:
        folds = given + 1
        if folds.max() != count:
            raise CatsisError(
                f"cohort.folds holds {folds.max()} folds, but evaluate.folds is {count}. Make them agree."
            )
        if cohort.groups is not None and len(set(zip(cohort.groups, folds, strict=True))) > len(set(cohort.groups)):
            raise CatsisError("cohort.folds divides a group of cohort.groups. Give each group a single fold.")
    for fold in np.unique(folds):
        training = cohort.subset(folds != fold)
        if most_folds(training.y, training.groups) < 2:
            raise CatsisError(
                f"Without outer fold {fold}, one class has under two "
                f"{'samples' if cohort.groups is None else 'groups'}, too few to cross-validate. Set evaluate.folds: 0 "
                "to go without held-out figures."
            )
    return folds
