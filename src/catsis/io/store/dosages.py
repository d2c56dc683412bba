"""Dosages in two bytes, as PLINK 2 keeps them: in steps of 2^-14 of a copy, so that 0, 1 and 2 are exact."""

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from catsis.arrays import Bools, Bytes, Floats, Ints
from catsis.io.store.packed_files import PackedFiles
from catsis.io.store.packing import MISSING, pack, row_bytes
from catsis.parallel import spans

Dosages = NDArray[np.uint16]
ONE_COPY = 1 << 14
NO_DOSAGE = (1 << 16) - 1
NEAREST = 0.5
CONFIDENT = 0.1
"""How far from a whole number a dosage may be, and still be called. This is PLINK 2's default."""
CHUNK_CELLS = 1 << 19
"""So many dosages stay in the processor's cache."""
_OF_COUNT = np.full(256, NO_DOSAGE, np.uint16)
_OF_COUNT[:3] = 0, ONE_COPY, 2 * ONE_COPY


class DosageRows(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, index: Ints, /) -> Dosages: ...


def of_counts(counts: Bytes) -> Dosages:
    """Anything above 2 becomes missing."""
    return _OF_COUNT[counts]


def of_copies(copies: Floats) -> Dosages:
    """They run from 0 to 2, and NaN is missing."""
    return np.nan_to_num(np.rint(copies * ONE_COPY), nan=NO_DOSAGE).astype(np.uint16)


def is_fractional(dosages: Dosages) -> Bools:
    return (dosages & (ONE_COPY - 1) != 0) & (dosages != NO_DOSAGE)


@cache
def _count_of_dosage(tolerance: float) -> Bytes:
    copies = np.arange(NO_DOSAGE + 1) / ONE_COPY
    nearest = np.rint(copies)
    return np.where((np.abs(copies - nearest) <= tolerance) & (copies <= 2), nearest, MISSING).astype(np.uint8)


def rounded(dosages: Dosages, tolerance: float) -> Bytes:
    """Return allele counts. A dosage further than `tolerance` from any is missing; 0.5 and 1.5 go to 0 and 2.

    >>> dosages = (ONE_COPY * np.array([0.05, 0.5, 0.8, 1.5])).astype(np.uint16)
    >>> rounded(dosages, NEAREST).tolist(), rounded(dosages, CONFIDENT).tolist()
    ([0, 0, 1, 2], [0, 255, 255, 255])
    """
    return _count_of_dosage(tolerance)[dosages]


@dataclass(frozen=True)
class DosageFile:
    rows: PackedFiles

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Ints) -> Dosages:
        return self.rows[index].view(np.uint16)


@dataclass(frozen=True)
class RoundedCalls:
    """Serves dosages as packed calls."""

    dosages: DosageRows
    samples: int
    tolerance: float | None
    """With None, a row that has any fractional dosage has no calls at all."""

    def __len__(self) -> int:
        return len(self.dosages)

    @property
    def width(self) -> int:
        return row_bytes(self.samples)

    def __getitem__(self, index: Ints) -> Bytes:
        packed = np.empty((len(index), self.width), np.uint8)
        for span in spans(len(index), CHUNK_CELLS // self.samples):
            dosages = self.dosages[index[span]]
            counts = rounded(dosages, self.tolerance or 0)
            if self.tolerance is None:
                counts[is_fractional(dosages).any(axis=1)] = MISSING
            packed[span] = pack(counts)
        return packed
