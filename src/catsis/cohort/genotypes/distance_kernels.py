"""Squared differences between samples whose scores are 0, a half or 1.

planes[sample, word] holds three bits for each of 64 predictors: it is called, it is at least a half, it is 1.
"""

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.caches import kernel
from catsis.cohort.genotypes.kernels import popcount

WORD = 64
FIRST_SHARE = 0.25
"""Of the words. These alone show most pairs to be too far apart."""
TILE = 1024


@kernel(inline="always")
def _quarters(called: int, halves: int, ones: int) -> int:
    """Return four times the squared differences, given where both are called and where each bit differs."""
    return int(np.int64(popcount((halves | ones) & called)) + 3 * np.int64(popcount(halves & ones & called)))


@kernel(inline="always")
def _distance(planes: Ints, i: int, others: Ints, j: int, fewest: int) -> float:
    quarters = 0
    shared = 0
    for word in range(planes.shape[1]):
        called = planes[i, word, 0] & others[j, word, 0]
        shared += int(np.int64(popcount(called)))
        quarters += _quarters(called, planes[i, word, 1] ^ others[j, word, 1], planes[i, word, 2] ^ others[j, word, 2])
    return quarters / (4 * shared) if shared >= fewest else np.inf


@kernel()
def all_distances(planes: Ints, others: Ints, fewest: int) -> Floats:
    out = np.empty((len(planes), len(others)), np.float32)
    for j in range(len(others)):
        for i in range(len(planes)):
            out[i, j] = _distance(planes, i, others, j, fewest)
    return out


@kernel()
def flag_near(
    planes: Ints,
    by_word: Ints,
    start: int,
    stop: int,
    usual: Floats,
    shares: tuple[float, float],
    values: Floats,
    flags: Bools,
) -> None:
    """Flag both of each pair that is within its share of either's `usual`, if its later sample is in that range.

    `by_word` is `planes` with the samples last.
    """
    words = planes.shape[1]
    quarters = np.empty(TILE, np.int64)
    for first in range(0, stop, TILE):
        for i in range(max(start, first + 1), stop):
            last = min(first + TILE, i)
            quarters[:] = 0
            for word in range(max(int(FIRST_SHARE * words), 1)):
                called, halves, ones = planes[i, word]
                their_called = by_word[word, 0, first:last]
                their_halves = by_word[word, 1, first:last]
                their_ones = by_word[word, 2, first:last]
                for j in range(last - first):
                    quarters[j] += _quarters(called & their_called[j], halves ^ their_halves[j], ones ^ their_ones[j])
            most = 4 * WORD * words * usual[i]
            for j in range(first, last):
                share = shares[1] if values[i] == values[j] else shares[0]
                if quarters[j - first] > share * most:
                    continue
                if _distance(planes, i, planes, j, 1) <= share * min(usual[i], usual[j]):
                    flags[i] = True
                    flags[j] = True
