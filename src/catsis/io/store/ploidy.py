"""Which calls are haploid, and what becomes of those that are heterozygous all the same."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Literal

import numpy as np

from catsis.arrays import Bools, Bytes, Ints
from catsis.io.chromosomes import PSEUDOAUTOSOMAL, standard_name
from catsis.io.locate import suffix
from catsis.io.store.dosages import NO_DOSAGE, ONE_COPY, DosageFile, Dosages, RoundedCalls
from catsis.io.store.packed_files import PackedFiles
from catsis.io.store.packing import pack
from catsis.io.tables.samples import Samples, find_column
from catsis.parallel import spans

logger = logging.getLogger(__name__)
HeterozygoteRule = Literal["auto", "missing", "keep"]
SETTING = "cohort.haploid_heterozygotes"
MALE = ("1", "m", "male")
FEMALE = ("2", "f", "female")
HUMAN_PAR1 = range(10_001, 2_781_480)
HUMAN_PAR2 = range(154_931_044, 156_030_896)
"""Each covers the region in GRCh37 and in GRCh38."""
LEAST_EXPECTED = 20
"""With fewer heterozygotes expected of diploid calls, their number says too little."""
BLOCK_BYTES = 1 << 22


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


class ChromosomeRows:
    """Gathers the rows of each chromosome, as the labels stream by."""

    def __init__(self) -> None:
        self.runs: dict[str, list[range]] = {}
        self.total = 0

    def add(self, names: Iterable[str]) -> None:
        for name, run in groupby(names):
            start = self.total
            self.total += len(list(run))
            self.runs.setdefault(name, []).append(range(start, self.total))

    def rows(self, wanted: Sequence[str], autosomes: int | None) -> Ints:
        names = [name for name in self.runs if standard_name(name, autosomes) in wanted]
        runs = [np.arange(run.start, run.stop) for name in names for run in self.runs[name]]
        return np.sort(np.concatenate([np.empty(0, np.int64), *runs]))


def of_sex(samples: Samples, codes: Sequence[str]) -> Bools:
    """Flag the samples that a .fam, .psam, .ped or .sample gives this sex. Other tables have no fixed coding."""
    is_oxford = suffix(Path(samples.source)) in (".sample", ".samples")
    column = find_column("SEX", samples.columns) if samples.plink or is_oxford else None
    if column is None or (is_oxford and set(samples.columns[column]) - {"NA"} == {"0", "1"}):  # either may be male
        return np.zeros(len(samples.ids), bool)
    return np.array([cell.casefold() in codes for cell in samples.columns[column]])


def _low_bits(chosen: Bools) -> Bytes:
    """Return a packed row with the low bit of each chosen sample set."""
    bits: Bytes = pack(np.where(chosen, 0, 2).astype(np.uint8)[None])[0] & 0x55
    return bits


@dataclass(frozen=True)
class MaskedFiles:
    """Serves males' heterozygous calls in some rows as missing, as a bed that is read in place cannot be changed."""

    files: PackedFiles
    rows: Runs
    males: Bools

    def __len__(self) -> int:
        return len(self.files)

    @cached_property
    def _mask(self) -> Bytes:
        return _low_bits(self.males)

    def __getitem__(self, index: Ints) -> Bytes:
        calls = self.files[index]
        masked = self.rows.holds(index)
        rows = calls[masked]
        heterozygous = (rows >> 1) & ~rows & self._mask
        calls[masked] = rows ^ (3 * heterozygous)  # 10 becomes 01
        return calls


@dataclass(frozen=True)
class MaskedDosages:
    """As `MaskedFiles`, for the rows of hard calls that lie among dosages."""

    file: DosageFile
    rows: Runs
    males: Bools

    def __len__(self) -> int:
        return len(self.file)

    def __getitem__(self, index: Ints) -> Dosages:
        dosages = self.file[index]
        masked = self.rows.holds(index)
        rows = dosages[masked]
        rows[(rows == ONE_COPY) & self.males] = NO_DOSAGE
        dosages[masked] = rows
        return dosages


@dataclass(frozen=True)
class _Tally:
    rows: Ints
    """Those in which some male is heterozygous."""
    calls: int
    expected: float
    """The calls that would be heterozygous if males were diploid."""

    @property
    def looks_diploid(self) -> bool:
        return self.expected >= LEAST_EXPECTED and self.calls > self.expected / 2


def _tally(files: PackedFiles | RoundedCalls, rows: Ints, males: Bools) -> _Tally:
    mask = _low_bits(males)
    counts = np.zeros((3, len(rows)))
    for span in spans(len(rows), max(1, BLOCK_BYTES // files.width)):
        low = files[rows[span]]
        high = low >> 1
        for copies, bits in enumerate([high & low, high & ~low, ~high & ~low]):
            counts[copies, span] = np.bitwise_count(bits & mask).sum(axis=1)
    none, one, two = counts
    expected = (2 * none + one) * (2 * two + one) / np.maximum(2 * counts.sum(axis=0) - 1, 1)
    return _Tally(rows[one > 0], int(one.sum()), float(expected.sum()))


@dataclass(frozen=True)
class MaleCalls:
    """Judges males' heterozygous calls on X and Y."""

    files: PackedFiles | RoundedCalls
    males: Bools
    chromosomes: ChromosomeRows
    autosomes: int | None
    positions: Callable[[Ints], Ints]

    def rows_to_mask(self, rule: HeterozygoteRule) -> Runs:
        if not self.males.any():
            return Runs([])
        x_rows = self._surely_haploid(self.chromosomes.rows(["X"], self.autosomes), rule)
        y_rows = self.chromosomes.rows(["Y"], self.autosomes)
        return Runs.of(np.union1d(self._judge(x_rows, "X", rule), self._judge(y_rows, "Y", rule)))

    def _surely_haploid(self, rows: Ints, rule: HeterozygoteRule) -> Ints:
        """Leave out the rows of X that are, or may be, pseudoautosomal."""
        if rule == "missing" or len(self.chromosomes.rows(PSEUDOAUTOSOMAL, self.autosomes)):
            return rows
        positions = self.positions(rows)
        unknown = positions <= 0 if self.autosomes is None else np.ones(len(rows), bool)
        shared = np.array([pos in HUMAN_PAR1 or pos in HUMAN_PAR2 for pos in positions.tolist()], bool)
        doubtful = _tally(self.files, rows[unknown], self.males)
        _warn_kept(doubtful, "X", "they may be pseudoautosomal (no position, or not a human genome)")
        exempt = _tally(self.files, rows[shared & ~unknown], self.males)
        if exempt.calls:
            logger.info("Kept %s heterozygous call(s) of males in X's pseudoautosomal regions.", f"{exempt.calls:,}")
        return rows[~unknown & ~shared]

    def _judge(self, rows: Ints, chromosome: str, rule: HeterozygoteRule) -> Ints:
        tally = _tally(self.files, rows, self.males)
        if not tally.calls:
            return tally.rows
        if rule == "keep":
            _warn_kept(tally, chromosome, "the analysis is set to keep them")
            return rows[:0]
        if rule == "auto" and tally.looks_diploid:
            _warn_kept(tally, chromosome, "so many suggest wrong sexes, or that this chromosome is an autosome")
            return rows[:0]
        logger.warning(
            "Took %s heterozygous haploid call(s) of males, at %s variant(s) on %s, for missing (%s overrides).",
            f"{tally.calls:,}",
            f"{len(tally.rows):,}",
            chromosome,
            SETTING,
        )
        return tally.rows


def _warn_kept(tally: _Tally, chromosome: str, reason: str) -> None:
    if tally.calls:
        logger.warning(
            "%s heterozygous haploid call(s) of males, at %s variant(s) on %s, count as 1, as %s. "
            "To take them for missing, as PLINK 1.9 does, run the analysis with %s: missing.",
            f"{tally.calls:,}",
            f"{len(tally.rows):,}",
            chromosome,
            reason,
            SETTING,
        )
