"""DS, HDS and GP, in VCF and BCF alike. A call that has none takes its GT, as PLINK leaves out a DS that equals it."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from catsis.arrays import Bytes, Floats
from catsis.errors import CatsisError
from catsis.io.chromosomes import HAPLOID, standard_name
from catsis.io.formats import dosage_kernels as kernels
from catsis.io.formats.dosage_probe import dosage_field
from catsis.io.store.dosages import Dosages

logger = logging.getLogger(__name__)
HARD = "set cohort.calls: hard to read the GT field"
FAULTS = {
    kernels.OUT_OF_RANGE: "a dosage outside 0 to 2 (in HDS, to 1). Correct it, and write a missing one as a dot",
    kernels.HAPLOID_ABOVE_ONE: f"a haploid call with a dosage above 1. Halve such dosages, or {HARD}",
    kernels.NOT_PROBABILITIES: f"a GP that is no set of probabilities. If it is Phred-scaled, convert it, or {HARD}",
    kernels.WRONG_COUNT: f"a number of values that does not fit the site's alleles. Correct it, or {HARD}",
    kernels.POLYPLOID: f"a polyploid call. A VCF's dosages are read for one or two copies only: {HARD}",
}


def takes_dosages(calls: str, layouts: Sequence[Sequence[str]]) -> bool:
    """Decide for a whole file, given the FORMAT keys of its first records."""
    if calls == "dosage":
        return True
    return any(map(dosage_field, layouts)) and not any("GT" in keys for keys in layouts)


def warn_of_last_line(path: Path, number: int) -> None:
    """A number that was cut short is still a number."""
    logger.warning("%s, line %s: has no line end. If the file was cut off, copy it again.", path, number)


@dataclass(frozen=True)
class FieldValues:
    """One record's DS, HDS or GP."""

    field: str
    values: Floats
    """[sample, value]."""
    counts: Bytes
    """How many values each sample has; 0 if they are missing."""
    ploidy: Bytes

    @classmethod
    def empty(cls, field: str, alts: int, samples: int) -> "FieldValues":
        width = {"DS": alts, "HDS": 2, "GP": min((alts + 1) * (alts + 2) // 2, 255)}[field]
        return cls(field, np.empty((samples, width), np.float32), *np.empty((2, samples), np.uint8))

    def _summed(self) -> "FieldValues":
        """HDS has a dosage for each haplotype, so its count is the ploidy."""
        halves = np.where(np.arange(self.values.shape[1]) < self.counts[:, None], self.values, np.float32(0))
        total = halves.sum(axis=1, keepdims=True)
        total[((halves < -kernels.SLACK) | (halves > 1 + kernels.SLACK)).any(axis=1)] = np.nan
        has_values = self.counts > 0
        return FieldValues("DS", total, has_values.astype(np.uint8), np.where(has_values, self.counts, self.ploidy))

    def encode(self, out: Dosages) -> tuple[str, int] | None:
        """Write into out[ALT, sample] where there are values. Returns any fault, with its sample."""
        if self.field == "HDS":
            return self._summed().encode(out)
        kernel = kernels.encode_dosages if self.field == "DS" else kernels.encode_probabilities
        fault, sample = kernel(self.values, self.counts, self.ploidy, out)
        return (FAULTS[fault], sample) if fault else None


class FieldTally:
    """Counts how a file's records were read, to say so at its end."""

    def __init__(self, path: Path, calls: str, dosages: bool) -> None:
        self.path = path
        self.calls = calls
        self.dosages = dosages
        self.records: Counter[str] = Counter()
        self.unread = 0
        self.lost = 0
        self.without_ploidy = 0

    def field_to_read(self, keys: Sequence[str], chrom: str, alts: int) -> str | None:
        """Return the field of dosages; None for the GT, if any."""
        field = dosage_field(keys) if alts else None
        if field and self.dosages:
            self.records[field] += 1
            if field == "DS" and "GT" not in keys and standard_name(chrom, None) in ("X", *HAPLOID):
                self.without_ploidy += 1
            return field
        if "GT" in keys:
            self.records["GT"] += 1
        if field and "GT" in keys:
            self.unread += 1
        elif field:
            self.lost += 1
        return None

    def report(self) -> None:
        if self.records.keys() - {"GT"}:
            fields = ", ".join(f"{field} in {count:,}" for field, count in self.records.most_common())
            logger.info("%s: counted the ALT alleles by %s record(s).", self.path, fields)
        if self.unread and self.calls == "auto":
            logger.info("%s: read the GT field. For its dosages, set cohort.calls: dosage.", self.path)
        elif self.unread:
            logger.info("%s: cohort.calls is hard, so the GT field is read, and not the dosages.", self.path)
        if self.lost and self.calls == "auto":
            raise CatsisError(
                f"{self.path}: {self.lost:,} record(s) have dosages but no GT, where its first records have a GT. "
                "Set cohort.calls: dosage to read them, or cohort.calls: hard to leave them without calls."
            )
        if self.lost:
            logger.warning(
                "%s: %s record(s) have dosages but no GT, and so no calls. To read them, set cohort.calls: dosage.",
                self.path,
                f"{self.lost:,}",
            )
        if self.without_ploidy:
            logger.warning(
                "%s: %s record(s) on X, Y or MT have a DS but no GT to tell who is haploid, and are read as written. "
                "Check that haploid samples run from 0 to 2 there, and not to 1.",
                self.path,
                f"{self.without_ploidy:,}",
            )
