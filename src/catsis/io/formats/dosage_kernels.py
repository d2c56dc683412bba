"""From what the files hold to the store's dosages.

Numba's cache does not see a change in another file, so kernels that call each other stay together.
"""

import numpy as np

from catsis.arrays import Bytes, Floats
from catsis.caches import kernel
from catsis.io.store.dosages import NO_DOSAGE, ONE_COPY, Dosages

SLACK = 0.02
"""By this much may a file's own rounding take a dosage out of its range, or probabilities above a sum of 1."""
FINE, OUT_OF_RANGE, HAPLOID_ABOVE_ONE, NOT_PROBABILITIES, WRONG_COUNT, POLYPLOID = range(6)
UNSTATED = 0
"""The ploidy of a call whose GT is a lone dot. Without a GT it is 2."""


@kernel(inline="always")
def _code(copies: float) -> np.uint16:
    return np.uint16(min(max(copies, 0.0), 2.0) * ONE_COPY + 0.5)


@kernel()
def encode(copies: Floats, out: Dosages) -> int:
    """Encode rows in which NaN and pgenlib's -9 are missing. Returns the first row that is out of range, or -1."""
    for row in range(len(copies)):
        values = copies[row]
        target = out[row]
        faults = 0
        for i in range(len(values)):
            value = values[i]
            fits = (value >= np.float32(-SLACK)) & (value <= np.float32(2 + SLACK))
            faults += (not fits) & (value == value) & (value != np.float32(-9))
            steps = np.int32((value if fits else np.float32(0)) * np.float32(ONE_COPY) + np.float32(0.5))
            target[i] = min(max(steps, np.int32(0)), np.int32(2 * ONE_COPY)) if fits else np.int32(NO_DOSAGE)
        if faults:
            return row
    return -1


@kernel()
def encode_dosages(values: Floats, counts: Bytes, ploidy: Bytes, out: Dosages) -> tuple[int, int]:
    """Encode a record's DS, `counts[sample]` values for each sample, into out[ALT, sample].

    A sample without values keeps what `out` has. Returns the kind of the first fault, and its sample.
    """
    alts = len(out)
    any_haploid = (ploidy == 1).any()
    for sample in range(len(counts)):
        if ploidy[sample] > 2:
            return POLYPLOID, sample
        if counts[sample] == 0:
            continue
        if counts[sample] != alts:
            return WRONG_COUNT, sample
        total = 0.0
        for alt in range(alts):
            if not values[sample, alt] >= -SLACK:
                return OUT_OF_RANGE, sample
            total += values[sample, alt]
        if total > 2 + SLACK:
            return OUT_OF_RANGE, sample
        if ploidy[sample] == 1 and total > 1 + SLACK:
            return HAPLOID_ABOVE_ONE, sample
        is_haploid = ploidy[sample] == 1 or (ploidy[sample] == UNSTATED and any_haploid and total <= 1 + SLACK)
        factor = 2.0 if is_haploid else 1.0
        for alt in range(alts):
            out[alt, sample] = _code(factor * values[sample, alt])
    return FINE, 0


@kernel()
def encode_probabilities(values: Floats, counts: Bytes, ploidy: Bytes, out: Dosages) -> tuple[int, int]:
    """Like `encode_dosages`, for GP. They are scaled to sum to 1, and are missing if all 0."""
    alleles = len(out) + 1
    for sample in range(len(counts)):
        if ploidy[sample] > 2:
            return POLYPLOID, sample
        count = counts[sample]
        if count == 0:
            continue
        if count != alleles * (alleles + 1) // 2 and count != alleles:
            return WRONG_COUNT, sample
        total = 0.0
        for genotype in range(count):
            if not values[sample, genotype] >= 0:
                return NOT_PROBABILITIES, sample
            total += values[sample, genotype]
        if total > 1 + SLACK:
            return NOT_PROBABILITIES, sample
        for alt in range(1, alleles):
            if count == alleles:
                copies = 2.0 * values[sample, alt]
            else:
                copies = 0.0
                for other in range(alleles):
                    high = max(alt, other)
                    share = values[sample, high * (high + 1) // 2 + min(alt, other)]
                    copies += 2 * share if other == alt else share
            out[alt - 1, sample] = _code(copies / total) if total > 0 else NO_DOSAGE
    return FINE, 0
