"""Parsing the calls and numbers of VCF and .gen text. htslib, which parses every field, is nine times slower.

Offsets into the text are unsigned where it matters, which spares a check for negative ones.
"""

from typing import Any

import numpy as np
from numba import uint64

from catsis.arrays import Bytes, Floats, Ints
from catsis.caches import kernel
from catsis.io.formats.dosage_kernels import UNSTATED
from catsis.io.store.packing import MISSING

TAB = ord("\t")
SPACE = ord(" ")
COLON = ord(":")
COMMA = ord(",")
DOT = ord(".")
SLASH = ord("/")
BAR = ord("|")
MINUS = ord("-")
PLUS = ord("+")
SMALL_E = ord("e")
ZERO = ord("0")
ONE: Any = np.uint64(1)
MOST_DIGITS = 18
TENTHS = 10.0 ** -np.arange(MOST_DIGITS + 1)
MOST_VALUES = 255


@kernel()
def _plain_calls(text: Bytes, out: Bytes) -> bool:
    """Parse a row of nothing but biallelic diploid calls, four bytes each. Branch-free, so it vectorises."""
    faults = np.uint32(0)
    last = len(out) - 1
    words = text[: 4 * last].view(np.uint32)
    for sample in range(last):
        word = words[sample]
        frame = word & np.uint32(0xFFFEFFFE)
        called = (frame == 0x09302F30) | (frame == 0x09307C30)  # "0/0\t" or "0|0\t", with 0 or 1 for each 0
        absent = (word == 0x092E2F2E) | (word == 0x092E7C2E)  # "./.\t" or ".|.\t"
        faults |= np.uint32(not (called | absent))
        out[sample] = (word & 1) + (word >> 16 & 1) if called else MISSING
    return faults == 0


@kernel()
def _any_calls(text: Bytes, alt: int, alts: int, out: Bytes) -> int:
    """Return -1, or the sample (perhaps one too many) at which the row stops making sense."""
    at = 0
    end = len(text)
    for sample in range(len(out)):
        if at > end:
            return sample
        copies = 0
        ploidy = 0
        absent = False
        if at < end and (text[at] == SLASH or text[at] == BAR):  # VCF 4.4 may mark the first allele's phase
            at += 1
        while True:
            start = at
            index = 0
            while at < end and ZERO <= text[at] <= ZERO + 9 and index <= alts:
                index = 10 * index + text[at] - ZERO
                at += 1
            if at == start and at < end and text[at] == DOT:
                absent = True
                at += 1
            if at == start or index > alts:
                return sample
            if index == alt:
                copies += 1
            ploidy += 1
            if at == end or (text[at] != SLASH and text[at] != BAR):
                break
            at += 1
        if at < end and text[at] != TAB and text[at] != COLON:
            return sample
        while at < end and text[at] != TAB:
            at += 1
        at += 1
        if ploidy == 1:
            copies *= 2
        out[sample] = MISSING if absent or copies >= MISSING else copies
    return -1 if at > end else len(out)


@kernel()
def parse_calls(text: Bytes, tasks: Ints, out: Bytes) -> tuple[int, int]:
    """Count alleles for each task (start, stop, ALT number, ALTs at the site); ALT number 0 means "no GT".

    Returns the row and sample of the first fault, or (-1, -1).
    """
    n = out.shape[1]
    for row in range(len(tasks)):
        start = tasks[row, 0]
        stop = tasks[row, 1]
        alt = tasks[row, 2]
        alts = tasks[row, 3]
        if alt == 0:
            out[row] = MISSING
            continue
        if alts == 1 and stop - start == 4 * n - 1 and _plain_calls(text[start:stop], out[row]):
            fault = _any_calls(text[stop - 3 : stop], alt, alts, out[row, n - 1 :])
            if fault >= 0:
                fault += n - 1
        else:
            fault = _any_calls(text[start:stop], alt, alts, out[row])
        if fault >= 0:
            return row, fault
    return -1, -1


@kernel()
def _any_number(text: Bytes, first: int) -> tuple[float, int]:
    """Like `_number`, for signs, exponents and many digits too."""
    end = len(text)
    at: Any = np.int64(first)
    sign = -1.0 if at < end and text[at] == MINUS else 1.0
    if at < end and (text[at] == MINUS or text[at] == PLUS):
        at += 1
    value = 0.0
    digits = 0
    point = -1
    while at < end and (ZERO <= text[at] <= ZERO + 9 or (text[at] == DOT and point < 0)):
        if text[at] == DOT:
            point = digits
        else:
            value = 10 * value + (text[at] - ZERO)
            digits += 1
        at += 1
    power = 0.0 if point < 0 else float(point - digits)
    if digits and at + 1 < end and text[at] | 32 == SMALL_E:
        at += 1
        direction = -1.0 if text[at] == MINUS else 1.0
        if text[at] == MINUS or text[at] == PLUS:
            at += 1
        start = at
        exponent = 0.0
        while at < end and ZERO <= text[at] <= ZERO + 9:
            exponent = 10 * exponent + (text[at] - ZERO)
            at += 1
        digits = digits if at > start else 0
        power += direction * exponent
    return sign * value * 10.0**power if digits else np.nan, uint64(at)


@kernel(inline="always")
def _number(text: Bytes, start: int) -> tuple[float, int]:
    """Return the number at `start`, or NaN, and where it stops. The text ends in a line feed."""
    at = start
    whole = 0
    while ZERO <= text[at] <= ZERO + 9:
        whole = 10 * whole + (text[at] - ZERO)
        at += ONE
    point = at
    if text[at] == DOT:
        at += ONE
        point = at
        while ZERO <= text[at] <= ZERO + 9:
            whole = 10 * whole + (text[at] - ZERO)
            at += ONE
    if not ZERO <= text[start] <= ZERO + 9 or at - start > MOST_DIGITS or text[at] | 32 == SMALL_E:
        return _any_number(text, start)
    return whole * TENTHS[at - point], at


@kernel()
def parse_numbers(text: Bytes, start: int, stop: int, out: Floats) -> int:
    """Parse numbers with spaces between them. Returns -1, or the first that is bad, lacking or one too many."""
    at = uint64(start)
    end = uint64(stop)
    for i in range(len(out)):
        while at < end and (text[at] == SPACE or text[at] == TAB):
            at += ONE
        if at >= end:
            return i
        value, at = _number(text, at)
        if value != value or (at < end and text[at] != SPACE and text[at] != TAB):
            return i
        out[i] = value
    return len(out) if at < end else -1


@kernel()
def parse_field(
    text: Bytes, start: int, stop: int, place: int, has_gt: bool, values: Floats, counts: Bytes, ploidy: Bytes
) -> int:
    """Parse each sample's field number `place`, and the ploidy of its GT. Returns -1, or the sample that is at fault.

    A sample whose field is absent, or holds a dot, gets a count of 0.
    """
    at = uint64(start)
    end = uint64(stop)
    for sample in range(len(counts)):
        if at >= end:
            return sample
        field = 0
        ploidy[sample] = 2
        if has_gt:
            first = at
            alleles = 1
            at += ONE
            while at < end and text[at] != COLON and text[at] != TAB:
                alleles += (text[at] == SLASH) | (text[at] == BAR)
                at += ONE
            ploidy[sample] = UNSTATED if alleles == 1 and text[first] == DOT else min(alleles, MOST_VALUES)
        while field < place and at < end and text[at] != TAB:
            field += text[at] == COLON
            at += ONE
        count = 0
        dots = 0
        while field == place:
            before = at
            value, at = _number(text, at)
            if value != value:
                if at != before + ONE or text[before] != DOT:
                    return sample
                dots += 1
            if count < values.shape[1]:
                values[sample, count] = value
            count += 1
            if text[at] != COMMA:
                if at < end and text[at] != TAB and text[at] != COLON:
                    return sample
                break
            at += ONE
        counts[sample] = 0 if dots else min(count, MOST_VALUES)
        while at < end and text[at] != TAB:
            at += ONE
        at += ONE
    return -1 if at > end else len(counts)
