"""What VCF and BCF share.

Each ALT is a predictor that counts its copies. A haploid call counts 0 or 2, and a half-missing call is missing.
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from catsis.arrays import Bools, Bytes, Floats
from catsis.errors import CatsisError
from catsis.files.allele_scale import AlleleScale
from catsis.files.labels import ANY_OTHER_ALLELE, Label, allele, has_failed
from catsis.files.store.dosages import Dosages, of_counts
from catsis.files.store.packing import MISSING, pack
from catsis.files.store.source import Block
from catsis.files.tables.cell_values import clean
from catsis.files.tables.samples import Samples

logger = logging.getLogger(__name__)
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
    """Those of a file's calls. A haploid call counts as a diploid one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.most = 2
        self.is_mixed = False

    def of_record(self, calls: Iterable[int]) -> int:
        """Return the highest so far, as a record without calls shows none."""
        seen = sorted(set(calls) - {0, 1})
        if len(seen) > 1 and not self.is_mixed:
            self.is_mixed = True
            logger.warning(
                "%s: the samples have %s copies. Each call counts its own, so scores differ by ploidy, and frequencies "
                "are too low. Give the ploidy as a covariate, or analyse each apart.",
                self.path,
                " or ".join(map(str, seen)),
            )
        self.most = max([self.most, *seen])
        return self.most


@dataclass
class Records:
    """What some records say besides their calls."""

    labels: list[Label] = field(default_factory=list)
    further_alleles: list[int] = field(default_factory=list)
    failed: list[int] = field(default_factory=list)
    ends: dict[int, int] = field(default_factory=dict)
    unread: dict[int, Bools] = field(default_factory=dict)
    """By row of a reference block, the samples of depth 0. GATK calls them 0/0 all the same."""
    ploidy: int | None = None
    """As the first record with calls has it."""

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
            scales={AlleleScale.of_copies(self.ploidy or 2): len(self.labels)},
        )

    def block(self, counts: Bytes) -> Block:
        for row, samples in self.unread.items():
            counts[row, samples] = MISSING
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
