"""PLINK's 2-bit layout, which is also the store's: four samples to a byte, the first in the lowest bits."""

import numpy as np

from catsis.arrays import Bools, Bytes, Floats

MISSING = 255
"""A missing call among allele counts."""
_CODE_OF_COUNT = np.full(256, 1, np.uint8)
_CODE_OF_COUNT[:3] = 3, 2, 0
_COUNTS_OF_BYTE = np.array([2, MISSING, 1, 0], np.uint8)[(np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3]


def row_bytes(samples: int) -> int:
    return (samples + 3) // 4


def pack(counts: Bytes) -> Bytes:
    """Pack rows of allele counts. Anything above 2 becomes missing."""
    codes = np.zeros((len(counts), 4 * row_bytes(counts.shape[1])), np.uint8)
    codes[:, : counts.shape[1]] = _CODE_OF_COUNT[counts]
    words = codes.view("<u4")
    return (words | words >> 6 | words >> 12 | words >> 18).astype(np.uint8)


def unpack(packed: Bytes, samples: int) -> Bytes:
    return _COUNTS_OF_BYTE[packed].reshape(len(packed), 4 * packed.shape[1])[:, :samples]


def pack_scores(scores: Floats) -> tuple[Bytes, Bools]:
    """Pack rows of scores (NaN for missing), and flag the "wide" rows, whose scores two bits cannot hold."""
    fits = (scores == 0) | (scores == 1) | (scores == 2)
    wide = ~(fits | np.isnan(scores)).all(axis=1)
    return pack(np.where(fits, scores, MISSING).astype(np.uint8)), wide
