"""Seeded, stratified splits and folds that never divide a group."""

import logging
from enum import IntEnum

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import CatsisError

logger = logging.getLogger(__name__)


class Stream(IntEnum):
    """Each use of the seed draws from a stream of its own."""

    SPLITS = 1
    FOLDS = 2
    OUTER_FOLDS = 3
    PERMUTATIONS = 4


def generator(seed: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([seed, stream])


def _group_counts(y: Floats, groups: Ints | None) -> tuple[Ints, Ints]:
    """Return each sample's group, and each group's count of controls and cases."""
    member = np.arange(len(y)) if groups is None else np.unique(groups, return_inverse=True)[1]
    counts = np.zeros((member.max() + 1, 2), np.int64)
    np.add.at(counts, (member, y.astype(np.int64)), 1)
    return member, counts


def most_folds(y: Floats, groups: Ints | None) -> int:
    """Return how many folds can each hold a case and a control."""
    return int((_group_counts(y, groups)[1] > 0).sum(axis=0).min())


def require_splittable(y: Floats, groups: Ints | None) -> None:
    if most_folds(y, groups) < 2:
        raise CatsisError(
            "All cases or all controls are in one group, so no split can keep groups whole. Change cohort.groups."
            if groups is not None
            else "One class has a single sample, and cross-validation needs two."
        )


def training_masks(y: Floats, groups: Ints | None, splits: int, fraction: float, seed: int) -> Bools:
    """Return [split, sample]. The strata are groups of controls, groups of cases, and mixed groups."""
    require_splittable(y, groups)
    rng, (member, counts) = generator(seed, Stream.SPLITS), _group_counts(y, groups)
    kind, sizes = (counts > 0) @ np.array([1, 2]), counts.sum(axis=1)
    strata = [np.flatnonzero(kind == each) for each in np.unique(kind)]
    if max(map(len, strata)) == 1:  # then any two of the three groups hold both classes
        strata = [np.arange(len(counts))]
    training = np.zeros((splits, len(counts)), bool)
    for mask in training:
        for stratum in strata:
            order = rng.permutation(stratum)
            reached = np.cumsum(sizes[order])
            taken = int(np.abs(reached - fraction * reached[-1]).argmin()) + 1
            mask[order[: 2 if len(counts) == len(stratum) == 3 else max(1, min(taken, len(order) - 1))]] = True
    return training[:, member]


def assign_folds(y: Floats, groups: Ints | None, folds: int, rng: np.random.Generator, key: str) -> Ints:
    """Return each sample's fold, from 1. `key` is the setting that asked for `folds`."""
    require_splittable(y, groups)
    if (possible := most_folds(y, groups)) < folds:
        unit = "samples" if groups is None else "groups"
        logger.warning(
            "Using %s folds, not the %s of %s: the smaller class has %s %s.", possible, folds, key, possible, unit
        )
        folds = possible
    member, counts = _group_counts(y, groups)
    shares = counts / counts.sum(axis=0)
    order = rng.permutation(len(counts))
    order = order[np.argsort(-shares[order].max(axis=1), kind="stable")]
    load, fold = np.zeros((folds, 2), np.int64), np.empty(len(counts), np.int64)
    for group in order:  # the largest first, each to the fold that has least of the classes that it brings
        lacking = ((load == 0) & (counts[group] > 0)).sum(axis=1)
        fold[group] = np.lexsort((load.sum(axis=1), (load / counts.sum(axis=0)) @ shares[group], -lacking))[0]
        load[fold[group]] += counts[group]
    return fold[member] + 1
