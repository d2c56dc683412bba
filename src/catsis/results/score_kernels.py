"""Formatting a table of scores, which at a million rows takes Python longer than computing it."""

import math

import numpy as np

from catsis.arrays import Bools, Bytes, Floats, Ints
from catsis.caches import kernel

DIGITS = 12
CELL_BYTES = DIGITS + 9
POWERS = 10.0 ** np.arange(-300, 301)
ZERO = ord("0")
POINT = ord(".")
PLUS = ord("+")
MINUS = ord("-")
LETTER_E = ord("e")
LETTER_N = ord("N")
LETTER_A = ord("A")
TAB = ord("\t")
NEWLINE = ord("\n")
TRUE = np.frombuffer(b"true", np.uint8)
FALSE = np.frombuffer(b"false", np.uint8)


@kernel(inline="always")
def _word(out: Bytes, at: int, word: Bytes) -> int:
    for place in range(len(word)):
        out[at + place] = word[place]
    return at + len(word)


@kernel(inline="always")
def _digits(out: Bytes, at: int, value: int, count: int) -> int:
    rest = np.uint64(value)
    for place in range(at + count - 1, at - 1, -1):
        out[place] = np.uint64(ZERO) + rest % np.uint64(10)
        rest //= np.uint64(10)
    return at + count


@kernel(inline="always")
def _number(out: Bytes, at: int, value: float) -> int:
    """Write a value as an integer, as d.ddde-xx, or as NA."""
    if math.isnan(value):
        out[at] = LETTER_N
        out[at + 1] = LETTER_A
        return at + 2
    if value < 0:
        out[at] = MINUS
        at += 1
        value = -value
    if value < 1e15 and value == math.floor(value):
        count = 1
        while value >= POWERS[300 + count]:
            count += 1
        return _digits(out, at, int(value), count)
    exponent = math.floor(math.log10(value))
    shift = DIGITS - 1 - exponent
    mantissa = int(value * POWERS[300 + shift // 2] * POWERS[300 + shift - shift // 2] + 0.5)
    if mantissa >= 10**DIGITS:
        mantissa = (mantissa + 5) // 10
        exponent += 1
    end = _digits(out, at + 1, mantissa, DIGITS)
    out[at] = out[at + 1]
    out[at + 1] = POINT
    if exponent == 0:
        return end
    out[end] = LETTER_E
    out[end + 1] = MINUS if exponent < 0 else PLUS
    return _digits(out, end + 2, abs(exponent), 2 if abs(exponent) < 100 else 3)


@kernel()
def format_rows(labels: Bytes, starts: Ints, stops: Ints, values: Floats, flags: Bools, out: Bytes) -> int:
    """Write each label line with its row of `values` appended, and return the bytes used. `flags` are true or false."""
    at = 0
    for row in range(len(starts)):
        for source in range(starts[row], stops[row] - 1):
            out[at] = labels[source]
            at += 1
        for column in range(values.shape[1]):
            out[at] = TAB
            if flags[column]:
                at = _word(out, at + 1, TRUE if values[row, column] else FALSE)
            else:
                at = _number(out, at + 1, values[row, column])
        out[at] = NEWLINE
        at += 1
    return at
