"""What VCF and BCF share.

Each ALT is a predictor that counts its copies. A haploid call counts 0 or 2, and a half-missing call is missing.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from catsis.arrays import Bools, Bytes, Floats, Ints
from catsis.errors import CatsisError
from catsis.io.allele_scale import AlleleScale
from catsis.io.labels import ANY_OTHER_ALLELE, NA, Label, allele, has_failed
from catsis.io.store.dosages import Dosages, of_counts
from catsis.io.store.packing import MISSING, pack, pack_scores
from catsis.io.store.source import Block
from catsis.io.tables.cell_values import clean
from catsis.io.tables.samples import Samples

PROVISIONAL = "##INFO=<ID=PR,"
"""PLINK declares this flag in a VCF whose REF alleles it has guessed."""


def named_samples(path: Path, names: list[str]) -> Samples:
    if not names:
        raise CatsisError(f"{path}: no samples; it lists sites only. Use the file that has the genotype columns.")
    samples = Samples(str(path), [clean(name) for name in names])
    samples.check_unique()
    return samples


def is_reference_block(alts: list[str], has_end: bool) -> bool:
    return alts[0] in ANY_OTHER_ALLELE if len(alts) == 1 else has_end and not alts


class Ploidies:
    """Those of a file's samples. Where they differ, the samples get a column `ploidy` as their calls are read."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.of_samples = np.zeros(len(samples.ids), np.int64)
        """0 until a call shows it. A haploid call does not, as it may be on a sex chromosome."""

    @property
    def most(self) -> int:
        return int(self.of_samples.max(initial=2))

    @property
    def are_unsettled(self) -> bool:
        return self.most > 2 and not self.of_samples.all()

    @property
    def are_mixed(self) -> bool:
        return bool(((self.of_samples > 0) & (self.of_samples < self.most)).any())

    def add(self, of_calls: Ints) -> None:
        """Take note of one record's, with 0 for a missing call."""
        if max(self.most, of_calls.max()) == 2:
            return
        self.of_samples = np.maximum(self.of_samples, np.where(of_calls > 1, of_calls, 0))
        if self.are_mixed:
            self.samples.columns["ploidy"] = [str(each or NA) for each in self.of_samples.tolist()]

    def as_shares(self, counts: Bytes) -> Floats:
        """Return the allele's share of each sample's copies, times the highest ploidy."""
        return np.where(counts == MISSING, np.nan, counts * (self.most / self.of_samples.clip(2)))


@dataclass
class Records:
    """What some records say besides their calls."""

    ploidies: Ploidies
    labels: list[Label] = field(default_factory=list)
    further_alleles: list[int] = field(default_factory=list)
    failed: list[int] = field(default_factory=list)
    ends: dict[int, int] = field(default_factory=dict)
    unread: dict[int, Bools] = field(default_factory=dict)
    """By row of a reference block, the samples of depth 0. GATK calls them 0/0 all the same."""
    has_calls: bool = False

    def wants_ploidies(self) -> bool:
        """Ask this of each record with a GT. A block's first shows them, unless some polyploid's call is missing."""
        is_first = not self.has_calls
        self.has_calls = True
        return is_first or self.ploidies.are_unsettled

    def add(self, site: Label, alts: list[str], filters: str) -> None:
        first = len(self.labels)
        name, chrom, pos, _, ref = site
        for alt in alts or ["."]:
            self.labels.append(Label(name, chrom, pos, effect_allele=allele(alt), other_allele=ref))
        self.further_alleles += range(first + 1, len(self.labels))
        if has_failed(filters):
            self.failed += range(first, len(self.labels))

    def mark_reference_block(self, end: int | None, unread: Bools | None) -> None:
        """Describe the record that was added last."""
        row = len(self.labels) - 1
        if end is not None:
            self.ends[row] = end
        if unread is not None and unread.any():
            self.unread[row] = unread

    def _block(self, packed: Bytes | None, wide: dict[int, Floats], dosages: Dosages | None) -> Block:
        return Block(
            self.labels,
            packed,
            wide,
            further_alleles=self.further_alleles,
            ends=self.ends,
            failed=self.failed,
            dosages=dosages,
            scales={AlleleScale.of_copies(self.ploidies.most): len(self.labels)},
        )

    def block(self, counts: Bytes) -> Block:
        for row, samples in self.unread.items():
            counts[row, samples] = MISSING
        if self.ploidies.are_mixed:
            scores = self.ploidies.as_shares(counts)
            packed, is_wide = pack_scores(scores)
            return self._block(packed, {int(row): scores[row] for row in np.flatnonzero(is_wide)}, None)
        polyploid = np.flatnonzero((counts + np.uint8(1)).max(axis=1) > 3)  # adding 1 wraps MISSING to 0
        wide = {int(row): np.where(counts[row] == MISSING, np.nan, counts[row]) for row in polyploid}
        return self._block(pack(counts), wide, None)

    def dosage_block(self, dosages: Dosages, hard: dict[int, Bytes]) -> Block:
        """`hard` has, by row, the counts of the records that hold no dosages."""
        wide = {}
        for row, counts in hard.items():
            if row in self.unread:
                counts[self.unread[row]] = MISSING
            dosages[row] = of_counts(counts)
            if ((counts > 2) & (counts != MISSING)).any():
                wide[row] = np.where(counts == MISSING, np.nan, counts)
        return self._block(None, wide, dosages)


def no_genotypes(path: Path) -> CatsisError:
    return CatsisError(f"{path}: no genotypes, as no record has a GT, DS, HDS or GP field. Likelihoods are not read.")
