"""How far apart two samples are: their mean squared difference over the predictors that both have called.

Each predictor is scaled to run from 0 to 1.
"""

from typing import Protocol

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.parallel import spans, thread_map

FEWEST_PREDICTORS = 50
"""With fewer, strangers match by chance. A pair needs as many calls in common."""
BITS_FROM = 2000
ROUNDED_FROM = 8000
"""Samples: for calls, and for other scores, which bits hold only roughly."""
SURVEYED = 256
ROWS_AT_ONCE = 1024


class Distances(Protocol):
    def __call__(self, rows: Ints) -> Floats:
        """Return those samples' distances from all."""

    def suspects(self, rank: int, shares: tuple[float, float], values: Floats, threads: int) -> Ints:
        """Return at least all samples that have another within a share of their distance to their rank-th nearest.

        The second share holds for two samples of the same value.
        """


def scaled_scores(cohort: Cohort, index: Ints) -> Floats:
    scores = cohort.scores(index)
    scores -= np.fmin.reduce(scores, axis=1, keepdims=True)
    highest = np.fmax.reduce(scores, axis=1, keepdims=True)
    return np.asarray(scores / np.where(highest > 0, highest, 1))


class _OfNumbers:
    def __init__(self, cohort: Cohort, index: Ints) -> None:
        scores = scaled_scores(cohort, index)
        self.called = np.isfinite(scores).T.astype(np.float32)
        self.scores = np.nan_to_num(scores).T.astype(np.float32)
        self.squares = np.square(self.scores)

    def __call__(self, rows: Ints) -> Floats:
        shared = self.called[rows] @ self.called.T
        squares = self.squares[rows] @ self.called.T + self.called[rows] @ self.squares.T
        differences = squares - 2 * self.scores[rows] @ self.scores.T
        differences[differences < 1e-5 * squares] = 0  # rounding
        return np.where(shared >= FEWEST_PREDICTORS, differences / np.maximum(shared, 1), np.inf)

    def suspects(self, rank: int, shares: tuple[float, float], values: Floats, threads: int) -> Ints:
        return np.arange(len(self.called))


class _OfBits:
    """Scores are rounded to 0, a half and 1, which leaves calls as they are. A pair then takes nanoseconds."""

    def __init__(self, cohort: Cohort, index: Ints) -> None:
        from catsis.cohort.genotypes import distance_kernels  # a small cohort is spared Numba

        self.kernels = distance_kernels
        words = spans(len(index), distance_kernels.WORD)
        self.planes = np.zeros((cohort.n, len(words), 3), np.uint64)
        for word, span in enumerate(words):
            scores = scaled_scores(cohort, index[span])
            bits = np.uint64(1) << np.arange(len(scores), dtype=np.uint64)
            for plane, flags in enumerate([np.isfinite(scores), scores > 0.25, scores > 0.75]):
                self.planes[:, word, plane] = np.bitwise_or.reduce(flags * bits[:, None])

    def __call__(self, rows: Ints) -> Floats:
        return self.kernels.all_distances(self.planes[rows], self.planes, FEWEST_PREDICTORS)

    def suspects(self, rank: int, shares: tuple[float, float], values: Floats, threads: int) -> Ints:
        """Among a few of the others, the rank-th nearest is at least as far as among all."""
        blocks = spans(len(self.planes), ROWS_AT_ONCE)
        few = self.planes[evenly(len(self.planes), SURVEYED)]

        def farthest_usual(rows: slice) -> Floats:
            distances = self.kernels.all_distances(self.planes[rows], few, FEWEST_PREDICTORS)
            return np.partition(distances, rank, axis=1)[:, rank]

        usual = np.concatenate(list(thread_map(farthest_usual, blocks, threads)))
        by_word = np.ascontiguousarray(self.planes.transpose(1, 2, 0))
        flags = np.zeros(len(usual), bool)

        def flag(rows: slice) -> None:
            self.kernels.flag_near(self.planes, by_word, rows.start, rows.stop, usual, shares, values, flags)

        list(thread_map(flag, blocks, threads, "Duplicate samples"))
        return np.flatnonzero(flags)


def distances_on(cohort: Cohort, index: Ints) -> Distances:
    least = ROUNDED_FROM if cohort.matrix.has_numbers else BITS_FROM
    return _OfBits(cohort, index) if cohort.n >= least else _OfNumbers(cohort, index)
