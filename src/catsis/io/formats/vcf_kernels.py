"""Parsing the calls of VCF text. htslib, which parses every field, is over ten times slower than PLINK 2 here."""

import numpy as np

from catsis.arrays import Bytes, Ints
from catsis.caches import kernel
from catsis.io.store.packing import MISSING

TAB = ord("\t")
COLON = ord(":")
DOT = ord(".")
SLASH = ord("/")
BAR = ord("|")
ZERO = ord("0")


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
