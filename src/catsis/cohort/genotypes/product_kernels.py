"""Products of 2-bit calls with sixteen columns at a time, by the method of the four Russians.

A word holds one sample's calls at 32 predictors, so each of its bytes stands for four. Whatever those four add to a
product is one of 256 lines of a table. One addition of lines so does the work of four multiplications and additions.
"""

import numpy as np

from catsis.arrays import Bytes, Floats, Ints
from catsis.caches import kernel
from catsis.cohort.genotypes.lanes import (
    LANES,
    SQUARE,
    add,
    as_floats,
    load,
    multiply,
    repeated,
    rounded_for,
    store,
    turn_square,
)

WORD = 32
"""Predictors."""
TABLES = 8
STRIDE = 256 + 7
"""Lines from one table to the next. At 256, the lines of common genotypes would all compete for a few cache sets."""
SCRATCH = TABLES * STRIDE + 32
"""Lines. The last hold the sums of two predictors."""
CACHED = 1 << 15
"""Samples whose lines stay in the cache while all predictors are added to them."""
_LOW = TABLES * STRIDE
_HIGH = _LOW + 16
_HALVES = (0x00000000FFFFFFFF, 0x0000FFFF0000FFFF, 0x00FF00FF00FF00FF, 0x0F0F0F0F0F0F0F0F, 0x3333333333333333)


@kernel()
def transpose(packed: Bytes, samples: Ints, words: Ints) -> None:
    """Fill words[group, i] with the calls of sample `samples[i]` in that group's 32 rows."""
    squares = np.empty((WORD, (packed.shape[1] + 7) // 8), np.uint64)
    as_bytes = squares.view(np.uint8)
    for group in range(len(words)):
        squares[:] = 0
        rows = packed[WORD * group : WORD * (group + 1)]
        for row in range(len(rows)):
            source = rows[row]
            target = as_bytes[row]
            for byte in range(len(source)):
                target[byte] = source[byte]
        for level in range(len(_HALVES)):  # swap the corners of ever smaller squares of calls
            distance = 16 >> level
            shift = np.uint64(2 * distance)
            mask = np.uint64(_HALVES[level])
            for row in range(WORD):
                if not row & distance:
                    upper = squares[row]
                    lower = squares[row + distance]
                    for i in range(len(upper)):
                        swapped = ((upper[i] >> shift) ^ lower[i]) & mask
                        upper[i] ^= swapped << shift
                        lower[i] ^= swapped
        target_words = words[group]
        for i in range(len(samples)):
            sample = np.uint64(samples[i])
            target_words[i] = squares[sample & np.uint64(31), sample >> np.uint64(5)]


@kernel(inline="always")
def _add_pair(scratch: Floats, start: int, values: Floats, first: int, out: Floats) -> None:
    """Add to two predictors' products, given the sums for each pair of their codes."""
    lower = load(out, first)
    upper = load(out, first + 1)
    for codes in range(16):
        line = as_floats(load(scratch, start + codes))
        lower = add(lower, multiply(line, repeated(values[first, codes & 3])))
        upper = add(upper, multiply(line, repeated(values[first + 1, codes >> 2])))
    store(out, first, lower)
    store(out, first + 1, upper)


@kernel(inline="always")
def _empty_table(scratch: Floats, start: int) -> None:
    """Sum a table over its last two predictors and over its first two, and leave it zeros."""
    zero = repeated(scratch.dtype.type(0))
    for low in range(16):
        store(scratch, _LOW + low, zero)
    for high in range(16):
        total = zero
        for low in range(16):
            line = load(scratch, start + 16 * high + low)
            store(scratch, start + 16 * high + low, zero)
            store(scratch, _LOW + low, add(load(scratch, _LOW + low), line))
            total = add(total, line)
        store(scratch, _HIGH + high, total)


@kernel()
def add_products(words: Ints, values: Floats, columns: Floats, tile: int, scratch: Floats, out: Floats) -> None:
    """Add to out[predictor] the sum over the samples of values[predictor, code] columns[sample].

    `scratch` must be zeros, of the columns' type. The sums start afresh for each `tile` samples, which bounds
    their rounding or, in int16, their size.
    """
    samples = words.shape[1]
    for group in range(len(words)):
        calls = words[group].view(np.uint8)
        for start in range(0, samples, tile):
            for i in range(np.uint64(start), np.uint64(min(start + tile, samples))):
                column = load(columns, i)
                for table in range(TABLES):
                    line = table * STRIDE + np.int64(calls[np.uint64(TABLES) * i + np.uint64(table)])
                    store(scratch, line, add(load(scratch, line), column))
            for table in range(TABLES):
                _empty_table(scratch, table * STRIDE)
                _add_pair(scratch, _LOW, values, WORD * group + 4 * table, out)
                _add_pair(scratch, _HIGH, values, WORD * group + 4 * table + 2, out)


@kernel(inline="always")
def _fill_pair(pairs: Floats, start: int, values: Floats, first: int, weights: Floats) -> None:
    for codes in range(16):
        lower = multiply(load(weights, first), repeated(values[first, codes & 3]))
        upper = multiply(load(weights, first + 1), repeated(values[first + 1, codes >> 2]))
        store(pairs, start + codes, add(lower, upper))


@kernel()
def add_combinations(words: Ints, values: Floats, weights: Floats, scratch: Floats, out: Floats) -> None:
    """Add to out[sample] the sum over the predictors of values[predictor, code] weights[predictor].

    `scratch` is of the type of `out`. In int16, what each four predictors add is rounded.
    """
    samples = words.shape[1]
    pairs = np.empty((32, LANES), np.float32)
    for start in range(0, samples, CACHED):
        for group in range(len(words)):
            for table in range(TABLES):
                _fill_pair(pairs, 0, values, WORD * group + 4 * table, weights)
                _fill_pair(pairs, 16, values, WORD * group + 4 * table + 2, weights)
                for high in range(16):
                    upper = load(pairs, 16 + high)
                    for low in range(16):
                        entry = rounded_for(scratch, add(load(pairs, low), upper))
                        store(scratch, table * STRIDE + 16 * high + low, entry)
            calls = words[group].view(np.uint8)
            for i in range(np.uint64(start), np.uint64(min(start + CACHED, samples))):
                total = load(out, i)
                for table in range(TABLES):
                    line = table * STRIDE + np.int64(calls[np.uint64(TABLES) * i + np.uint64(table)])
                    total = add(total, load(scratch, line))
                store(out, i, total)


@kernel()
def expand_words(words: Ints, values: Floats, out: Floats) -> None:
    """Set out[predictor, sample] to values[predictor, code]."""
    for row in range(len(out)):
        calls = words[row // WORD]
        shift = np.uint64(2 * (row % WORD))
        target = out[row]
        own = values[row]
        for i in range(len(target)):
            target[i] = own[(calls[i] >> shift) & np.uint64(3)]


@kernel()
def interleave(rows: Floats, lanes: Floats) -> None:
    """Set lanes[group, column, lane] to rows[16 group + lane, column], and to 0 where there is no such cell."""
    length = rows.shape[1]
    for group in range(len(lanes)):
        own = rows[LANES * group : LANES * (group + 1)]
        target = lanes[group]
        done = length - length % SQUARE if len(own) == LANES else 0
        for column in range(0, done, SQUARE):
            for lane in range(0, LANES, SQUARE):
                turn_square(own, lane, column, target, column, lane)
        target[done:] = 0
        for lane in range(len(own)):
            for column in range(done, length):
                target[column, lane] = own[lane, column]


@kernel()
def separate(lanes: Floats, rows: Floats) -> None:
    """Undo `interleave`."""
    length = rows.shape[1]
    for group in range(len(lanes)):
        own = rows[LANES * group : LANES * (group + 1)]
        source = lanes[group]
        done = length - length % SQUARE if len(own) == LANES else 0
        for lane in range(0, LANES, SQUARE):
            for column in range(0, done, SQUARE):
                turn_square(source, column, lane, own, lane, column)
        for lane in range(len(own)):
            for column in range(done, length):
                own[lane, column] = source[column, lane]


@kernel()
def in_units(whole: Ints, units: Floats) -> Floats:
    """Return each row times its unit, in float32. NumPy takes three times as long over the cast."""
    out = np.empty(whole.shape, np.float32)
    for row in range(len(out)):
        unit = np.float32(units[row])
        for i in range(whole.shape[1]):
            out[row, i] = unit * np.float32(whole[row, i])
    return out
