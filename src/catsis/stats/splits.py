"""Seeded, stratified splits and folds that never divide a group."""

import logging
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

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
    MIXED_FOLDS = 5
    MIXED_PROBES = 6


def generator(seed: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([seed, stream])


@dataclass(frozen=True)
class Strata:
    """What splits and folds are balanced on."""

    labels: Ints
    count: int
    groups: Ints | None
    essential: bool
    """Every part needs some of each stratum, as of cases and controls. Otherwise balance is only wished for."""

    @classmethod
    def of_classes(cls, y: Floats, groups: Ints | None) -> "Strata":
        return cls(y.astype(np.int64), 2, groups, essential=True)

    @classmethod
    def of_labels(cls, y: Floats, groups: Ints | None) -> "Strata":
        """A rare label may be absent from some parts."""
        distinct, labels = np.unique(y, return_inverse=True)
        return cls(labels, len(distinct), groups, essential=False)

    @classmethod
    def of_quantiles(cls, y: Floats, count: int, groups: Ints | None) -> "Strata":
        ranks = np.argsort(np.argsort(y, kind="stable"))
        edges = np.arange(1, count) * len(y) // count
        return cls(np.searchsorted(edges, ranks, "right"), count, groups, essential=False)

    @cached_property
    def member(self) -> Ints:
        """Each sample's group, numbered from 0."""
        if self.groups is None:
            return np.arange(len(self.labels))
        return np.unique(self.groups, return_inverse=True)[1]

    @cached_property
    def counts(self) -> Ints:
        """[group, stratum]."""
        counts = np.zeros((self.member.max() + 1, self.count), np.int64)
        np.add.at(counts, (self.member, self.labels), 1)
        return counts

    @property
    def most_folds(self) -> int:
        if self.essential:
            return int((self.counts > 0).sum(axis=0).min())
        return min(len(self.counts), len(self.labels) // 2)

    @property
    def limit(self) -> str:
        """Words what sets `most_folds`."""
        if self.essential:
            return f"the smaller class has {self.most_folds} {'sample' if self.groups is None else 'group'}(s)"
        if self.most_folds == len(self.counts):
            return f"there are {self.most_folds} group(s)"
        return f"there are {len(self.labels)} samples"

    def require_splittable(self) -> None:
        if self.most_folds >= 2:
            return
        if self.groups is None:
            raise CatsisError(f"Too few samples to cross-validate: {self.limit}.")
        whom = "All cases or all controls" if self.essential else "Nearly all samples"
        raise CatsisError(f"{whom} are in one group, so no split can keep groups whole. Change cohort.groups.")


def _training_count(sizes: Ints, fraction: float) -> int:
    """Return how many of these groups come nearest to that share of their samples, leaving at least one to test."""
    reached = np.cumsum(sizes)
    nearest = int(np.abs(reached - fraction * reached[-1]).argmin()) + 1
    return max(1, min(nearest, len(sizes) - 1))


def training_masks(strata: Strata, splits: int, fraction: float, seed: int) -> Bools:
    """Return [split, sample]. Groups that hold the same strata are drawn together."""
    strata.require_splittable()
    rng = generator(seed, Stream.SPLITS)
    sizes = strata.counts.sum(axis=1)
    kinds = (strata.counts > 0) @ (1 << np.arange(strata.count))
    pools = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
    if max(map(len, pools)) == 1:
        pools = [np.arange(len(sizes))]
    training = np.zeros((splits, len(sizes)), bool)
    for mask in training:
        for pool in pools:
            order = rng.permutation(pool)
            taken = _training_count(sizes[order], fraction)
            if len(sizes) == len(pool) == 3:
                taken = 2  # any two of three groups hold both classes
            mask[order[:taken]] = True
    return training[:, strata.member]


def assign_folds(strata: Strata, folds: int, rng: np.random.Generator, key: str) -> Ints:
    """Return each sample's fold, from 1. `key` is the setting that asked for `folds`."""
    strata.require_splittable()
    if strata.most_folds < folds:
        logger.warning("Using %s folds, not the %s of %s: %s.", strata.most_folds, folds, key, strata.limit)
        folds = strata.most_folds
    counts = strata.counts
    totals = counts.sum(axis=0)
    shares = counts / totals
    order = rng.permutation(len(counts))
    order = order[np.argsort(-shares[order].max(axis=1), kind="stable")]
    load = np.zeros((folds, strata.count), np.int64)
    fold = np.empty(len(counts), np.int64)
    for group in order:  # the largest first, each to the fold that has least of the strata that it brings
        lacking = ((load == 0) & (counts[group] > 0)).sum(axis=1)
        crowding = (load / totals) @ shares[group]
        fold[group] = np.lexsort((load.sum(axis=1), crowding, -lacking))[0]
        load[fold[group]] += counts[group]
    return fold[strata.member] + 1
