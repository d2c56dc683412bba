"""Products with many standardised predictors, which stay at two bits a call wherever they can."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort, WeightedCohort
from catsis.cohort.genotypes import product_kernels as kernels
from catsis.cohort.genotypes.calls import LEVEL_OF_CODE
from catsis.cohort.genotypes.lanes import LANES, empty_lines, zero_lines
from catsis.parallel import side_by_side, spans
from catsis.settings import PACKED_FROM

BLOCK = 1024
"""Predictors. Blocks are the threads' tasks, and their sums are added in order, so that threads change nothing."""
FINE_TILE = 2048
"""Samples. A longer float32 sum of few distinct terms, as a predictor's are, goes wrong in the fourth digit."""
CELLS_AT_ONCE = 1 << 22
LARGEST_INT16 = 32_767


def _to_lanes(rows: Floats, length: int) -> Floats:
    """Return [group of rows, column, lane], with zeros up to `length` columns."""
    dtype = np.int16 if rows.dtype == np.int16 else np.float32
    lanes = empty_lines(-(-len(rows) // LANES), length, dtype=dtype)
    kernels.interleave(np.ascontiguousarray(rows, dtype), lanes)
    return lanes


def _to_rows(lanes: Floats, count: int) -> Floats:
    rows = np.empty((count, lanes.shape[1]), lanes.dtype)
    kernels.separate(np.ascontiguousarray(lanes), rows)
    return rows


@dataclass(frozen=True)
class _Calls:
    words: Ints
    values: Floats
    """[predictor, code], with zeros to fill the last word."""

    @classmethod
    def of(cls, cohort: Cohort, index: Ints) -> "_Calls":
        packed = cohort.matrix.packed[index]
        words = np.empty((-(-len(index) // kernels.WORD), cohort.n), np.uint64)
        kernels.transpose(packed, cohort.samples, words)
        values = np.zeros((kernels.WORD * len(words), 4), np.float32)
        values[: len(index)] = cohort.standardised_values(packed)[:, LEVEL_OF_CODE] * np.sqrt(cohort.n)
        return cls(words, values)

    def __len__(self) -> int:
        return len(self.values)

    def opened(self, power: int) -> "_Calls":
        return self if power == 1 else _Calls(self.words, self.values**power)

    def products(self, lanes: Floats, tile: int) -> Floats:
        out = zero_lines(len(lanes), len(self))
        scratch = zero_lines(kernels.SCRATCH, dtype=lanes.dtype)
        for columns, own in zip(lanes, out, strict=True):
            kernels.add_products(self.words, self.values, columns, tile, scratch, own)
        return out

    def combinations(self, lanes: Floats, dtype: Any) -> Floats:
        out = zero_lines(len(lanes), self.words.shape[1], dtype=dtype)
        scratch = empty_lines(kernels.SCRATCH, dtype=dtype)
        for weights, own in zip(lanes, out, strict=True):
            kernels.add_combinations(self.words, self.values, weights, scratch, own)
        return out

    def fill(self, samples: Ints, out: Floats) -> None:
        kernels.expand_words(self.words.take(samples, axis=1), self.values, out)


@dataclass(frozen=True)
class _Numbers:
    rows: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def products(self, lanes: Floats, tile: int) -> Floats:
        return self.rows @ lanes

    def combinations(self, lanes: Floats, dtype: Any) -> Floats:
        return (self.rows.T @ lanes).astype(dtype, copy=False)


@dataclass(frozen=True)
class _OnDisk:
    """Dosages and other scores would take eight times the memory or more, so they are read again for each product."""

    cohort: Cohort
    index: Ints

    def _rows(self) -> Floats:
        rows = self.cohort.standardised(self.index, np.float32)
        rows *= np.float32(np.sqrt(self.cohort.n))
        return rows

    def opened(self, power: int) -> _Calls | _Numbers:
        return _Numbers(self._rows() if power == 1 else np.square(self._rows()) ** (power // 2))

    def fill(self, samples: Ints, out: Floats) -> None:
        out[:] = self._rows().take(samples, axis=1)


@dataclass(frozen=True)
class _CallsOnDisk(_OnDisk):
    """Calls for which the memory has no room."""

    def opened(self, power: int) -> _Calls:
        return _Calls.of(self.cohort, self.index).opened(power)


_WeightsOf = Callable[[slice, _Calls | _Numbers], Floats]


def are_calls(cohort: Cohort, index: Ints) -> bool:
    return cohort.dosages is None and not cohort.matrix.is_wide(index).any()


def packing_pays(cohort: Cohort, index: Ints) -> bool:
    """Tell whether a screen's products with those predictors are quicker on their calls than by BLAS."""
    is_weighted = isinstance(cohort, WeightedCohort)  # a call's value then differs from sample to sample
    return cohort.n >= PACKED_FROM and are_calls(cohort, index) and not is_weighted


def _blocks(cohort: Cohort, index: Ints, span: slice, held: float) -> list[tuple[slice, _Calls | _OnDisk]]:
    if are_calls(cohort, index[span]):
        return [(span, _Calls.of(cohort, index[span]) if span.start < held else _CallsOnDisk(cohort, index[span]))]
    pieces = cohort.blocks(np.arange(span.start, span.stop))
    return [(slice(piece[0], piece[-1] + 1), _OnDisk(cohort, index[piece])) for piece in pieces]


class Genotypes:
    """Z: some predictors, mean-filled and with variance 1. Results are float32, and `power` is 1 or even.

    The caller keeps BLAS to one thread. The memory holds the first `held` predictors, and others are read again.
    """

    def __init__(
        self, cohort: Cohort, index: Ints, threads: int = 1, tile: int = FINE_TILE, held: float = np.inf
    ) -> None:
        self.cohort = cohort
        self.index = index
        self.tile = tile
        self.n = cohort.n
        self.threads = threads
        made = side_by_side(lambda span: _blocks(cohort, index, span, held), spans(len(index), BLOCK), threads)
        self._blocks = [block for some in made for block in some]
        self._are_calls = all(isinstance(block, _Calls) for _, block in self._blocks)

    @classmethod
    def with_intercept(cls, cohort: Cohort, index: Ints, tile: int) -> "Genotypes":
        """Put a row of ones before some calls, as a predictor whose every call stands for 1."""
        genotypes = cls(cohort, np.append(index[0], index), tile=tile)
        first = genotypes._blocks[0][1]
        assert isinstance(first, _Calls)
        first.values[0] = 1
        return genotypes

    def __len__(self) -> int:
        return len(self.index)

    def products(self, rows: Floats, power: int = 1) -> Floats:
        """Return rows Z'. Rows of int16 take half the time, and no sum of cells within a tile may overflow that."""
        out = np.empty((len(rows), len(self)), np.float32)
        if not out.size:
            return out
        lanes = _to_lanes(rows, self.n)

        def work(placed: tuple[slice, _Calls | _OnDisk]) -> None:
            span, block = placed
            found = _to_rows(block.opened(power).products(lanes, self.tile), len(rows))
            out[:, span] = found[:, : span.stop - span.start]

        list(side_by_side(work, self._blocks, self.threads))
        return out

    def squares(self, weights: Floats) -> Floats:
        """Return each predictor's weighted sum of squares."""
        if np.ptp(weights) or not self._are_calls:
            return self.products(weights[None], power=2)[0].astype(np.float64)
        calls = [(span, block) for span, block in self._blocks if isinstance(block, _Calls)]
        varies = [block.values[: span.stop - span.start].any(axis=1) for span, block in calls]
        return np.where(np.concatenate([np.empty(0, bool), *varies]), float(weights.sum()), 0.0)

    def _summed(self, count: int, power: int, weights_of: _WeightsOf, dtype: Any = np.float32) -> Floats:
        def work(placed: tuple[slice, _Calls | _OnDisk]) -> Floats:
            span, block = placed
            opened = block.opened(power)
            return opened.combinations(weights_of(span, opened), dtype)

        if not self._blocks:
            return np.zeros((count, self.n), np.float32)
        parts = side_by_side(work, self._blocks, self.threads)
        total = next(parts)
        for part in parts:
            total += part
        return _to_rows(total, count)

    @cached_property
    def _longest(self) -> float:
        """Of the samples' columns of Z."""
        return float(np.sqrt(self.combinations(np.ones((1, len(self))), power=2).max()))

    def _weighted(self, weights: Floats, power: int, dtype: Any) -> Floats:
        return self._summed(len(weights), power, lambda span, block: _to_lanes(weights[:, span], len(block)), dtype)

    def combinations(self, weights: Floats, power: int = 1, *, error: float = 0.0) -> Floats:
        """Return weights Z. It takes half the time where int16 keeps a cell's typical error below `error`."""
        roundings = len(self) / 4
        room = LARGEST_INT16 - roundings  # from 131,068 predictors on, the roundings alone could overflow
        if error and power == 1 and self._are_calls and room > 0:
            units = np.linalg.norm(weights, axis=1, keepdims=True) * self._longest / room + 1e-30
            if units.mean() * np.sqrt(roundings / 12) < error:
                return kernels.in_units(self._weighted(weights / units, 1, np.int16), units[:, 0])
        return self._weighted(weights, power, np.float32)

    def grm_times(self, rows: Floats, factors: Floats) -> Floats:
        """Return (factors * rows Z') Z, in one pass."""
        lanes = _to_lanes(rows, self.n)

        def weights_of(span: slice, block: _Calls | _Numbers) -> Floats:
            weights = block.products(lanes, self.n)
            weights *= _to_lanes(factors[:, span], len(block))
            return weights

        return self._summed(len(rows), 1, weights_of)

    def of_samples(self, samples: Ints) -> Floats:
        """Return those columns of Z."""
        out = np.empty((len(self), len(samples)), np.float32)
        for span, block in self._blocks:
            block.fill(samples, out[span])
        return out


def weighted_gram(
    columns: Callable[[Ints], Floats], count: int, weights: Floats, threads: int = 1, dtype: Any = np.float64
) -> Floats:
    """Return X W X', for `count` variables X of which `columns` gives a few samples at a time."""
    used = np.flatnonzero(weights)

    def work(span: slice) -> Floats:
        rows = columns(used[span]) * np.sqrt(weights[used[span]]).astype(dtype)
        return rows @ rows.T

    gram = np.zeros((count, count), dtype)
    for part in side_by_side(work, spans(len(used), max(CELLS_AT_ONCE // max(count, 1), FINE_TILE)), threads):
        gram += part
    return gram


def correlations(cohort: Cohort, index: Ints, threads: int = 1) -> Floats:
    columns = Genotypes(cohort, index).of_samples
    return weighted_gram(columns, len(index), np.full(cohort.n, 1 / cohort.n), threads)


def products_with(cohort: Cohort, rows: Floats, index: Ints, threads: int) -> Floats:
    """Return rows Z', for more predictors than the memory need hold."""

    def work(span: slice) -> Floats:
        return Genotypes(cohort, index[span]).products(rows)

    return np.hstack([np.empty((len(rows), 0), np.float32), *side_by_side(work, spans(len(index), BLOCK), threads)])


def correlations_with(cohort: Cohort, some: Ints, index: Ints, threads: int) -> Floats:
    """Return [one of `some`, one of `index`]. The memory must hold both as calls, and neither as numbers."""
    genotypes = Genotypes(cohort, index, threads)
    out = np.empty((len(some), len(index)), np.float32)
    for span in spans(len(some), 4 * LANES):
        out[span] = genotypes.products(cohort.standardised(some[span], np.float32)) / np.sqrt(cohort.n)
    return out
