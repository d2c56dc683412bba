"""Counting and expanding packed calls: by NumPy while there are few, and then by the kernels. The two agree exactly.

Loading Numba takes a second, which is most of what a small job would take.
"""

import sys

import numpy as np

from catsis.arrays import Bytes, Floats, Ints

KERNELS_PAY_AFTER = 30_000_000
"""Calls. NumPy has then taken about a fifth of a second."""
LEVEL_OF_CODE = np.array([2, 3, 1, 0])
"""The copies that a call's two bits stand for, or 3 for missing."""

_calls_so_far = 0


def _kernels_pay(calls: int) -> bool:
    global _calls_so_far
    _calls_so_far += calls
    return _calls_so_far > KERNELS_PAY_AFTER or "numba" in sys.modules


def plain_count_calls(packed: Bytes, masks: Ints, sizes: Ints) -> Ints:
    padded = np.zeros((len(packed), 8 * masks.shape[1]), np.uint8)
    padded[:, : packed.shape[1]] = packed
    words = padded.view(np.uint64)
    counts = np.empty((len(packed), 4, len(masks)), np.int64)
    for group, mask in enumerate(masks):
        lows = words & mask
        highs = (words >> 1) & mask
        low, high, both = (np.bitwise_count(bits).sum(axis=1, dtype=np.int64) for bits in (lows, highs, lows & highs))
        counts[:, 0, group] = both
        counts[:, 1, group] = high - both
        counts[:, 2, group] = sizes[group] - (low + high - both)
        counts[:, 3, group] = low - both
    return counts


def plain_expand(packed: Bytes, samples: Ints, values: Floats, out: Floats) -> None:
    codes = (packed[:, samples // 4] >> (2 * (samples % 4)).astype(np.uint8)) & 3
    places = codes + 4 * np.arange(len(packed))[:, None]
    out[:] = values[:, LEVEL_OF_CODE].ravel().take(places)


def count_calls(packed: Bytes, masks: Ints, sizes: Ints) -> Ints:
    """Return counts[row, copies or 3 for missing, class]. A class's mask has the low bit of each of its samples."""
    if not _kernels_pay(packed.size * len(masks)):  # a byte is counted in about the time that a call is expanded
        return plain_count_calls(packed, masks, sizes)
    from catsis.cohort.genotypes import kernels

    return kernels.count_calls(packed, masks, sizes)


def expand(packed: Bytes, samples: Ints, values: Floats, out: Floats) -> None:
    """Set out[row, i] to values[row, copies or 3 for missing] of sample `samples[i]`."""
    if not _kernels_pay(out.size):
        plain_expand(packed, samples, values, out)
        return
    from catsis.cohort.genotypes import kernels

    kernels.expand(packed, samples, values, out)
