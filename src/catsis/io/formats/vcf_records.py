"""What VCF and BCF share.

Each ALT is a predictor that counts its copies. A haploid call counts 0 or 2, and a half-missing call is missing.
Dosages come from DS, HDS or GP. A call that has none takes its GT, as PLINK leaves out a DS that equals it.
"""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from catsis.arrays import Bools, Bytes, Floats, Ints
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import AlleleScale
from catsis.io.chromosomes import HAPLOID, in_human_par, standard_name
from catsis.io.formats import dosage_kernels as kernels
from catsis.io.formats.dosage_probe import dosage_field, format_keys
from catsis.io.formats.ploidies import Ploidies
from catsis.io.labels import ANY_OTHER_ALLELE, allele, has_failed
from catsis.io.store.dosages import NO_DOSAGE, ONE_COPY, Dosages, of_counts
from catsis.io.store.packing import MISSING, pack, pack_scores, unpack
from catsis.io.store.source import Block, ReadTask
from catsis.io.tables.samples import Samples

logger = logging.getLogger(__name__)
PROVISIONAL = "##INFO=<ID=PR,"
"""PLINK declares this flag in a VCF whose REF alleles it has guessed."""
HARD = "set cohort.calls: hard to read the GT field"
FAULTS = {
    kernels.OUT_OF_RANGE: "a dosage outside 0 to 2 (in HDS, to 1). Correct it, and write a missing one as a dot",
    kernels.HAPLOID_ABOVE_ONE: f"a haploid call with a dosage above 1. Halve such dosages, or {HARD}",
    kernels.NOT_PROBABILITIES: f"a GP that is no set of probabilities. If it is Phred-scaled, convert it, or {HARD}",
    kernels.WRONG_COUNT: f"a number of values that does not fit the site's alleles. Correct it, or {HARD}",
    kernels.POLYPLOID: f"a polyploid call. A VCF's dosages are read for one or two copies only: {HARD}",
}


def warn_of_last_line(path: Path, number: int) -> None:
    """A number that was cut short is still a number."""
    logger.warning("%s, line %s: has no line end. If the file was cut off, copy it again.", path, number)


def is_reference_block(alts: list[str], has_end: bool) -> bool:
    return alts[0] in ANY_OTHER_ALLELE if len(alts) == 1 else has_end and not alts


def encode_field(field: str, values: Floats, counts: Bytes, ploidy: Bytes, out: Dosages) -> tuple[str, int] | None:
    """Write a record's values[sample, :counts[sample]] into out[ALT, sample]. Return any fault, with its sample."""
    if field == "HDS":  # it has a dosage for each haplotype, so its count is the ploidy
        halves = np.where(np.arange(values.shape[1]) < counts[:, None], values, np.float32(0))
        values = halves.sum(axis=1, keepdims=True)
        values[((halves < -kernels.SLACK) | (halves > 1 + kernels.SLACK)).any(axis=1)] = np.nan
        ploidy = np.where(counts > 0, counts, ploidy)
        counts = (counts > 0).astype(np.uint8)
    kernel = kernels.encode_probabilities if field == "GP" else kernels.encode_dosages
    fault, sample = kernel(values, counts, ploidy, out)
    return (FAULTS[fault], sample) if fault else None


class Records:
    """Gathers one file's records into blocks."""

    def __init__(self, task: ReadTask, names: list[str]) -> None:
        if not names:
            raise CatsisError(f"{task.path}: no samples; it lists sites only. Use the file with the genotype columns.")
        self.path = task.path
        self.request = task.request
        self.samples = Samples.named(task.path, names)
        self.ploidies = Ploidies(self.samples)
        layouts = format_keys(task.path)
        only_dosages = any(map(dosage_field, layouts)) and not any("GT" in keys for keys in layouts)
        self.takes_dosages = task.request.calls == "dosage" or only_dosages
        self.read: Counter[str] = Counter()
        """How many records were read by each field."""
        self.passed_over: Counter[bool] = Counter()
        """The records whose dosages were not read, by whether they have a GT."""
        self.highest: dict[str, Ints] = {}
        """By sex chromosome, each sample's highest DS in the records without a GT; -1 if it has none."""
        self._start_block()

    def _start_block(self) -> None:
        self.block = Block()
        self.dosages: dict[int, Dosages] = {}
        self.without_reads: dict[int, Bools] = {}
        self.has_gt = False

    def add(self, site: Sequence[str], ref: str, alts: list[str], filters: str, keys: Sequence[str]) -> str | None:
        """Add a record, and return the field of dosages to read; None for its GT."""
        self.block.add_record(site, allele(ref), map(allele, alts or ["."]), has_failed(filters))
        field = dosage_field(keys) if alts else None
        if field and self.takes_dosages:
            self.read[field] += 1
            return field
        if "GT" in keys:
            self.read["GT"] += 1
        if field:
            self.passed_over["GT" in keys] += 1
        return None

    def wants_ploidies(self) -> bool:
        """Ask this of each record with a GT."""
        is_first = not self.has_gt
        self.has_gt = True
        return is_first or self.ploidies.are_unsettled

    def mark_reference_block(self, end: int | None, without_reads: Bools | None) -> None:
        """Describe the last record of a gVCF. GATK calls samples of depth 0 there 0/0, and we take them for missing."""
        row = len(self.block.labels) - 1
        if end is not None:
            self.block.ends[row] = end
        if without_reads is not None:
            self.without_reads[row] = without_reads

    def add_dosages(self, dosages: Dosages, shows_ploidy: bool) -> None:
        """Add the last record's [ALT, sample]."""
        self.dosages.update(enumerate(dosages, len(self.block.labels) - len(dosages)))
        if shows_ploidy or self.request.ploidy == 2:
            return
        _, name, pos, _, _ = self.block.labels[-1]
        chrom = standard_name(name, self.request.autosomes)
        if chrom in HAPLOID or (chrom == "X" and not in_human_par(int(pos))):
            highest = np.where(dosages == NO_DOSAGE, -1, dosages.astype(np.int32)).max(axis=0)
            self.highest[name] = np.maximum(highest, self.highest.get(name, -1))

    def finish_block(self, counts: Bytes) -> Block:
        """Return the block, given the allele counts [row, sample] of its rows without dosages."""
        block = self.block
        hard = [row for row in range(len(block.labels)) if row not in self.dosages]
        for place, row in enumerate(hard):
            if row in self.without_reads:
                counts[place, self.without_reads[row]] = MISSING
        if self.ploidies.are_mixed:
            packed, is_wide = pack_scores(self._scores(counts))
        else:
            packed = pack(counts)
            is_wide = (counts + np.uint8(1)).max(axis=1) > 3  # adding 1 wraps MISSING to 0
        block.wide = {hard[place]: self._scores(counts[place]) for place in np.flatnonzero(is_wide)}
        block.scales = {AlleleScale.of_copies(self.ploidies.most): len(block.labels)}
        if self.dosages:
            self.dosages.update(zip(hard, of_counts(unpack(packed, counts.shape[1])), strict=True))
            block.dosages = np.array([self.dosages[row] for row in range(len(block.labels))])
        else:
            block.packed = packed
        self._start_block()
        return block

    def _scores(self, counts: Bytes) -> Floats:
        return self.ploidies.scores(np.where(counts == MISSING, np.nan, counts))

    def finish_file(self) -> None:
        """Say how the records were read, and stop where that may have been wrong."""
        path = self.path
        if self.read.keys() - {"GT"}:
            fields = ", ".join(f"{field} in {count:,}" for field, count in self.read.most_common())
            logger.info("%s: counted the ALT alleles by %s record(s).", path, fields)
        if self.passed_over[True]:
            logger.info("%s: read the GT field. For its dosages, set cohort.calls: dosage.", path)
        if self.passed_over[False]:
            lost = f"{path}: {self.passed_over[False]:,} record(s) have dosages but no GT, unlike its first records."
            if self.request.calls == "auto":
                raise CatsisError(f"{lost} Set cohort.calls: dosage to read them, or cohort.calls: hard to lose them.")
            logger.warning("%s They have no calls; to read them, set cohort.calls: dosage.", lost)
        if not self.read:
            raise CatsisError(f"{path}: no genotypes, as no record has a GT, DS, HDS or GP. Likelihoods are not read.")
        for chrom, highest in self.highest.items():
            doubtful = np.flatnonzero((highest >= 0) & (highest <= (1 + kernels.SLACK) * ONE_COPY))
            if len(doubtful):
                raise CatsisError(
                    f"{path}: on {chrom} it has a DS but no GT to tell who is haploid, and {len(doubtful):,} sample(s) "
                    f"never pass 1 there ({some(self.samples.ids[row] for row in doubtful)}). If every sample's DS "
                    "runs from 0 to 2, set cohort.ploidy: 2. Otherwise double the haploids' DS, or export the GT too."
                )
