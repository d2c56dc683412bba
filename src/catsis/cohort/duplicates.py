"""Duplicate samples: a line entered twice, a clone, a tube that was typed again.

Where their traits agree, one predicts the other and every test looks certain. So a set stays in one fold, and every
analysis counts it once. The distance of two samples is their mean squared difference over the predictors that both
have called, each scaled to run from 0 to 1.
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Bools, Floats, Ints, at_random, evenly
from catsis.cohort.cohort import Cohort, impute
from catsis.cohort.common import common_among, spaced
from catsis.errors import some
from catsis.parallel import spans, thread_map

logger = logging.getLogger(__name__)
FEWEST_PREDICTORS = 50
"""With fewer, strangers match by chance. A pair needs as many calls in common."""
SURVEYED = 8192
COMPARED_ON = 1024
SURVEYED_SAMPLES = 2000
NEIGHBOUR = 30
NEAR = 0.1
"""Duplicates differ by at most this share of what either differs from its 30th nearest sample."""
NEAR_WITH_ONE_VALUE = 0.3
"""The same for samples that also have the very same value of a quantitative trait."""
BY_CHANCE = 0.01
"""The pairs in the whole cohort that may be expected to match as well as two duplicates must."""
FEWEST_SHARED = 5
MOST_DIFFERING = 0.3
"""Of the predictors in which either of two duplicates is off the commonest value."""
APART = 0.25
"""Of a predictor's range. Nearer scores are the same call."""
BITS_FROM = 2000
ROUNDED_FROM = 8000
"""From that many samples calls are compared as bits, and from this many other scores too, which bits hold roughly."""
NO_CALL = 3
YARDSTICKS = 256
ROWS_AT_ONCE = 256
CELLS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Duplicates:
    original: Ints
    """For each of the cohort's samples, the place of the one that stands for it, which is mostly its own."""

    @classmethod
    def none(cls, samples: int) -> "Duplicates":
        return cls(np.arange(samples))

    @property
    def repeats(self) -> Ints:
        return np.flatnonzero(self.original != np.arange(len(self.original)))

    def grouped(self, cohort: Cohort) -> Cohort:
        """Return the cohort with groups that hold each set whole, as well as each of its own groups."""
        if not len(self.repeats):
            return cohort
        if cohort.groups is None:
            return replace(cohort, groups=self.original)
        links = np.column_stack([cohort.groups, cohort.groups[self.original]])
        return replace(cohort, groups=_connected(links, cohort.groups.max() + 1, "weak")[cohort.groups])

    def once_each(self, cohort: Cohort) -> Cohort:
        """Return the cohort with one sample for each set, which has their mean trait and covariates.

        Classes have no mean, so that sample is then the original, which has the set's commonest class.
        """
        originals, sets = np.unique(self.original, return_inverse=True)
        merged = cohort.subset(np.isin(np.arange(cohort.n), originals))
        if not cohort.trait.has_mean or not len(self.repeats):
            return merged
        means = np.array([np.bincount(sets, row) / np.bincount(sets) for row in (cohort.y, *cohort.covariates)])
        return replace(merged, y=means[0], covariates=means[1:], noise=cohort.noise and cohort.noise.averaged(sets))

    def merged_in_training(self, cohort: Cohort, training: Bools) -> tuple[Cohort, Bools]:
        """Return the cohort with its training samples once each, and which those now are. No set may be divided."""
        merged = Duplicates(np.where(training, self.original, np.arange(cohort.n))).once_each(cohort)
        return merged, np.isin(merged.samples, cohort.samples[training])

    def report(self, names: Sequence[str]) -> None:
        if not len(self.repeats):
            return
        finding = f"{len(self.repeats):,} sample(s) are duplicates, with another's predictors or nearly so"
        handling = "Each set shares a fold and counts once (cohort.copies: keep overrides)."
        named = some(f"{names[place]} = {names[self.original[place]]}" for place in self.repeats)
        anonymous = f"{finding}; ingest/copies.tsv names them. {handling}"
        logger.warning("%s: %s. %s", finding, named, handling, extra={"for_report": anonymous})


def _connected(pairs: Ints, count: int, connection: str) -> Ints:
    """Number the sets that those pairs link. For "strong", links count only where they lead both ways."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return np.asarray(connected_components(graph, connection=connection)[1])


def scaled_scores(cohort: Cohort, index: Ints) -> Floats:
    scores = cohort.scores(index)
    scores -= np.fmin.reduce(scores, axis=1, keepdims=True)
    highest = np.fmax.reduce(scores, axis=1, keepdims=True)
    return np.asarray(scores / np.where(highest > 0, highest, 1))


def _distances_of_numbers(cohort: Cohort, index: Ints) -> Callable[[Ints], Floats]:
    """Return a function that gives some samples' distances from all."""
    scaled = scaled_scores(cohort, index)
    called = np.isfinite(scaled).T.astype(np.float32)
    scores = np.nan_to_num(scaled).T.astype(np.float32)
    squares = np.square(scores)

    def distances(rows: Ints) -> Floats:
        shared = called[rows] @ called.T
        both = squares[rows] @ called.T + called[rows] @ squares.T
        differences = both - 2 * scores[rows] @ scores.T
        differences[differences < 1e-5 * both] = 0  # rounding
        return np.where(shared >= FEWEST_PREDICTORS, differences / np.maximum(shared, 1), np.inf)

    return distances


def _distances_of_bits(
    cohort: Cohort, index: Ints, rank: int, values: Floats, threads: int
) -> tuple[Callable[[Ints], Floats], Ints]:
    """Return the same for scores rounded to 0, a half and 1, and at least all samples that have a near one."""
    from catsis.cohort.genotypes.distance_kernels import WORD, all_distances, flag_near  # Numba is slow to load

    words = spans(len(index), WORD)
    planes = np.zeros((cohort.n, len(words), 3), np.uint64)
    for word, span in enumerate(words):
        scores = scaled_scores(cohort, index[span])
        bits = np.uint64(1) << np.arange(len(scores), dtype=np.uint64)
        for plane, is_set in enumerate([np.isfinite(scores), scores > 0.25, scores > 0.75]):
            planes[:, word, plane] = np.bitwise_or.reduce(is_set * bits[:, None])
    few = planes[evenly(cohort.n, YARDSTICKS)]  # among a few, the rank-th nearest is at least as far as among all
    by_word = np.ascontiguousarray(planes.transpose(1, 2, 0))
    flags = np.zeros(cohort.n, bool)

    def farthest_usual(rows: slice) -> Floats:
        return np.partition(all_distances(planes[rows], few, FEWEST_PREDICTORS), rank, axis=1)[:, rank]

    def flag(rows: slice) -> None:
        flag_near(planes, by_word, rows.start, rows.stop, usual, (NEAR, NEAR_WITH_ONE_VALUE), values, flags)

    blocks = spans(cohort.n, 4 * ROWS_AT_ONCE)
    usual = np.concatenate(list(thread_map(farthest_usual, blocks, threads)))
    list(thread_map(flag, blocks, threads, "Duplicate samples"))
    return lambda rows: all_distances(planes[rows], planes, FEWEST_PREDICTORS), np.flatnonzero(flags)


def _identifiable(cohort: Cohort, common: Ints, suspects: Ints) -> Ints:
    """Return those whose calls no stranger would match by chance: prod_j P(call j | call k(j)) < BY_CHANCE / pairs.

    k(j) is the earlier predictor in most LD with j. A short text fails, and so does a common haplotype of one gene.
    """
    places = np.union1d(suspects, at_random(cohort.n, SURVEYED_SAMPLES))
    some = cohort.subset(np.isin(np.arange(cohort.n), places))
    calls = np.nan_to_num(np.round(2 * scaled_scores(some, common)), nan=NO_CALL).astype(np.int8)
    unit = cohort.surveyed(SURVEYED_SAMPLES).standardised(common, np.float32)
    nearest = np.tril(np.abs(unit @ unit.T), -1).argmax(axis=1)
    surprise = np.zeros(some.n)
    for own, other in zip(calls, calls[nearest], strict=True):
        is_called = own != NO_CALL
        given = other[is_called]
        cells = NO_CALL * given + own[is_called]
        surprise[is_called] -= np.log(np.bincount(cells)[cells] / np.bincount(given)[given])
    return np.intersect1d(suspects, places[surprise > math.log(cohort.n**2 / 2 / BY_CHANCE)])


def _near_pairs(cohort: Cohort, common: Ints, threads: int) -> Ints:
    """Nearness is judged by each sample's own neighbours, so that a tight population or lineage is no set."""
    rank = min(NEIGHBOUR, cohort.n // 2)
    values = cohort.y if cohort.trait.has_mean else np.full(cohort.n, np.nan)
    if cohort.n >= (ROUNDED_FROM if cohort.matrix.has_numbers else BITS_FROM):
        distances, suspects = _distances_of_bits(cohort, common, rank, values, threads)
    else:
        distances = _distances_of_numbers(cohort, common)
        suspects = np.arange(cohort.n)
    if len(suspects):
        suspects = _identifiable(cohort, common, suspects)

    def near(rows: Ints) -> Ints:
        block = distances(rows)
        usual = np.nan_to_num(np.partition(block, rank, axis=1)[:, rank], posinf=np.nan)
        limits = np.where(values[rows, None] == values, NEAR_WITH_ONE_VALUE, NEAR) * usual[:, None]
        own, others = np.nonzero(block <= limits)
        return np.column_stack([rows[own], others])[rows[own] != others]

    blocks = [suspects[span] for span in spans(len(suspects), min(ROWS_AT_ONCE, CELLS_AT_ONCE // cohort.n))]
    return np.concatenate([np.empty((0, 2), np.int64), *thread_map(near, blocks, threads)])


def _leaders(sets: Ints, merit: Floats) -> Ints:
    """Return, for each sample, the one of its set with the most merit; the first of equals."""
    best_first = np.lexsort((-merit, sets))
    return best_first[np.searchsorted(sets[best_first], sets)]


def _agrees(cohort: Cohort, index: Ints, original: Ints) -> Bools:
    """Flag the samples that share with their original what sets them apart from most, in rare predictors too."""
    shared = np.zeros(cohort.n)
    differing = np.zeros(cohort.n)
    for block in cohort.blocks(index):
        scores = scaled_scores(cohort, block)
        commonest = np.median(impute(scores.copy())[0], axis=1, keepdims=True)
        difference = np.abs(scores - scores[:, original])
        shared += ((difference <= APART) & (np.abs(scores - commonest) > APART)).sum(axis=0)
        differing += (difference > APART).sum(axis=0)
    return (shared >= FEWEST_SHARED) & (differing <= MOST_DIFFERING * (shared + differing))


def find_duplicates(cohort: Cohort, threads: int = 1) -> Duplicates:
    surveyed = spaced(cohort.predictors, SURVEYED)
    common = spaced(common_among(cohort.surveyed(SURVEYED_SAMPLES), surveyed), COMPARED_ON)
    if len(common) < FEWEST_PREDICTORS:
        return Duplicates.none(cohort.n)
    pairs = _near_pairs(cohort, common, threads)
    if not len(pairs):
        return Duplicates.none(cohort.n)
    called = np.sum([np.isfinite(cohort.scores(block)).sum(axis=0) for block in cohort.blocks(common)], axis=0)
    fullness = called / (len(common) + 1)
    original = _leaders(_connected(pairs, cohort.n, "strong"), fullness)
    sets = np.where(_agrees(cohort, surveyed, original), original, np.arange(cohort.n))
    if cohort.trait.has_mean:
        return Duplicates(sets)
    _, cell, sizes = np.unique([sets, cohort.y], axis=1, return_inverse=True, return_counts=True)
    return Duplicates(_leaders(sets, sizes[cell] + fullness))
