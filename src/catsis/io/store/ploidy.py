"""Which rows and samples are haploid, and serving males' heterozygous calls there as missing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from catsis.arrays import Bools, Bytes, Ints
from catsis.io.locate import suffix
from catsis.io.store.dosages import NO_DOSAGE, ONE_COPY, DosageFile
from catsis.io.store.packed_files import PackedFiles
from catsis.io.store.packing import pack
from catsis.io.tables.samples import Samples, find_column

HeterozygoteRule = Literal["auto", "missing", "keep"]
MALE = ("1", "m", "male")
FEMALE = ("2", "f", "female")


@dataclass(frozen=True)
class Runs:
    """A set of rows, as the ascending starts and stops of its runs."""

    edges: list[int]

    @classmethod
    def of(cls, rows: Ints) -> "Runs":
        return cls(np.setxor1d(rows, rows + 1).tolist())

    @cached_property
    def _edges(self) -> Ints:
        return np.array(self.edges, np.int64)

    def holds(self, index: Ints) -> Bools:
        return np.searchsorted(self._edges, index, side="right") % 2 == 1


@dataclass(frozen=True)
class SexLinkage:
    x: Runs
    """Without the variants that are filed under XY, PAR1 or PAR2."""
    y: Runs
    haploid: Runs
    """Y and MT."""
    females: Bools
    males: Bools


def of_sex(samples: Samples, codes: Sequence[str]) -> Bools:
    """Flag the samples that a .fam, .psam, .ped or .sample gives this sex. Other tables have no fixed coding."""
    is_oxford = suffix(Path(samples.source)) in (".sample", ".samples")
    column = find_column("SEX", samples.columns) if samples.plink or is_oxford else None
    if column is None or (is_oxford and set(samples.columns[column]) - {"NA"} == {"0", "1"}):  # either may be male
        return np.zeros(len(samples.ids), bool)
    return np.array([cell.casefold() in codes for cell in samples.columns[column]])


def low_bits(chosen: Bools) -> Bytes:
    """Return a packed row with the low bit of each chosen sample set."""
    bits: Bytes = pack(np.where(chosen, 0, 2).astype(np.uint8)[None])[0] & 0x55
    return bits


@dataclass(frozen=True)
class MaskedCalls:
    """Serves males' heterozygous calls in some rows as missing, as a bed that is read in place cannot be changed."""

    file: PackedFiles | DosageFile
    rows: Runs
    males: Bools

    def __len__(self) -> int:
        return len(self.file)

    @cached_property
    def _male_bits(self) -> Bytes:
        return low_bits(self.males)

    def __getitem__(self, index: Ints) -> NDArray[Any]:
        calls: NDArray[Any] = self.file[index]
        masked = self.rows.holds(index)
        rows = calls[masked]
        if isinstance(self.file, DosageFile):
            rows[(rows == ONE_COPY) & self.males] = NO_DOSAGE
        else:
            rows ^= 3 * ((rows >> 1) & ~rows & self._male_bits)  # 10 becomes 01
        calls[masked] = rows
        return calls
