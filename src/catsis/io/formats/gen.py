"""Oxford's .gen: a line for each variant, with three probabilities for each sample. The second allele is counted."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from catsis.errors import CatsisError
from catsis.io.formats.dosage_kernels import encode_probabilities
from catsis.io.formats.number_kernels import parse_numbers
from catsis.io.formats.oxford import UNKNOWN, chromosome, variant_name
from catsis.io.formats.registry import companions
from catsis.io.formats.vcf_dosages import warn_of_last_line
from catsis.io.labels import Label, allele, position
from catsis.io.store.dosages import Dosages
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask, Source
from catsis.io.tables.sample_files import read_sample_file
from catsis.io.tables.samples import Samples
from catsis.io.text import read_lines

logger = logging.getLogger(__name__)
CHROMOSOME = re.compile(r"(chr)?(\d\d?|0?[XYM]|XY|MT)", re.IGNORECASE)


def read_gen(task: ReadTask) -> Source:
    samples = read_sample_file(companions(task.path)[0], task.request.options)
    return Source(samples, _blocks(task.path, samples, task.options.encoding))


@dataclass(frozen=True)
class _Layout:
    path: Path
    samples: Samples
    leading: int
    """The fields before the probabilities: perhaps the chromosome, then ID, rsID, position and two alleles."""

    @classmethod
    def of(cls, path: Path, samples: Samples, number: int, line: str) -> "_Layout":
        fields = len(line.split())
        leading = fields - 3 * len(samples.ids)
        if leading not in (5, 6):
            raise CatsisError(
                f"{path}, line {number}: {fields:,} fields, where 5 or 6 are expected and then 3 for each of the "
                f"{len(samples.ids):,} samples of {Path(samples.source).name}. Check that the two belong together."
            )
        return cls(path, samples, leading)

    def label(self, fields: list[str], number: int) -> Label:
        variant_id, rsid, pos, first, second = fields[-5:]
        chrom = fields[0]
        if self.leading == 5 and (CHROMOSOME.fullmatch(chrom) or chrom in UNKNOWN):  # where PLINK puts it
            variant_id = "."
        elif self.leading == 5:
            chrom = "0"
        name = variant_name(rsid, variant_id)
        return Label(name, chromosome(chrom), position(pos, self.path, number), allele(second), allele(first))

    def parse(self, number: int, line: str, out: Dosages) -> Label:
        n = len(self.samples.ids)
        *fields, rest = line.split(None, self.leading)
        text = np.frombuffer(f"{rest.rstrip()}\n".encode(), np.uint8)
        values = np.empty((n, 3), np.float32)
        bad = parse_numbers(text, 0, len(text) - 1, values.reshape(-1))
        if bad >= 0 or len(fields) < self.leading:
            raise self._fault(number, line, bad // 3)
        fault, sample = encode_probabilities(values, np.full(n, 3, np.uint8), np.full(n, 2, np.uint8), out)
        if fault:
            raise self._fault(number, line, sample)
        return self.label(fields, number)

    def _fault(self, number: int, line: str, sample: int) -> CatsisError:
        fields = line.split()
        expected = self.leading + 3 * len(self.samples.ids)
        if len(fields) != expected or sample >= len(self.samples.ids):
            problem = f"{len(fields):,} fields, where {expected:,} are expected. The file may be cut off: copy it again"
        else:
            cells = " ".join(fields[self.leading + 3 * sample :][:3])
            problem = (
                f"sample {self.samples.ids[sample]!r} has {cells[:60]!r}, which are not three probabilities with a sum "
                "of at most 1. Correct them; a missing call is 0 0 0"
            )
        return CatsisError(f"{self.path}, line {number}: {problem}.")


def _blocks(path: Path, samples: Samples, encoding: str | None) -> Iterator[Block]:
    n = len(samples.ids)
    shape = (max(1, BLOCK_CELLS // n), n)
    layout = None
    labels: list[Label] = []
    dosages = np.empty(shape, np.uint16)
    unplaced = 0
    for number, line in read_lines(path, encoding):
        layout = layout or _Layout.of(path, samples, number, line)
        row = len(labels)
        labels.append(layout.parse(number, line, dosages[row : row + 1]))
        if not line.endswith("\n"):
            warn_of_last_line(path, number)
        unplaced += labels[-1].chrom == "0"
        if len(labels) == len(dosages):
            yield Block(labels, None, dosages=dosages)
            labels = []
            dosages = np.empty(shape, np.uint16)
    if labels:
        yield Block(labels, None, dosages=dosages[: len(labels)])
    logger.info("%s: counted each variant's second allele.", path)
    if unplaced:
        logger.warning(
            "%s: %s variant(s) name no chromosome, so `predict` can find them by name only. "
            "To place them, put the chromosome before each line's other fields.",
            path,
            f"{unplaced:,}",
        )
