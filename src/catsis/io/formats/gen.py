"""Oxford's .gen: a line for each variant, with three probabilities for each sample. The second allele is counted.

Before the probabilities come perhaps the chromosome, then the ID, the rsID, the position and the two alleles.
"""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from catsis.errors import CatsisError
from catsis.io.chromosomes import KNOWN_TO_PLINK
from catsis.io.formats.dosage_kernels import encode_probabilities
from catsis.io.formats.registry import companions
from catsis.io.formats.variant_rows import batches
from catsis.io.formats.vcf_kernels import parse_numbers
from catsis.io.formats.vcf_records import warn_of_last_line
from catsis.io.labels import LabelCells, allele, oxford_site, position
from catsis.io.store.dosages import Dosages
from catsis.io.store.source import Block, ReadTask, Source
from catsis.io.tables.sample_files import read_genotyped
from catsis.io.tables.samples import Samples
from catsis.io.text import read_lines

logger = logging.getLogger(__name__)


def read_gen(task: ReadTask) -> Source:
    samples = read_genotyped(companions(task.path)[0], task.request.options)
    return Source(samples, map(_block, batches(_variants(task, samples), len(samples.ids))))


def _block(variants: list[tuple[LabelCells, Dosages]]) -> Block:
    labels, rows = zip(*variants, strict=True)
    return Block(list(labels), dosages=np.concatenate(rows))


def _label(fields: list[str], path: Path, number: int) -> LabelCells:
    variant_id, rsid, pos, first, second = fields[-5:]
    chrom = fields[0] if len(fields) == 6 else "0"
    if len(fields) == 5 and KNOWN_TO_PLINK.fullmatch(variant_id):  # PLINK writes the chromosome for the ID
        chrom = variant_id
        variant_id = "."
    return *oxford_site(rsid, variant_id, chrom, position(pos, path, number)), allele(second), allele(first)


def _dosages(calls: str, samples: Samples, place: str) -> Dosages:
    n = len(samples.ids)
    text = np.frombuffer(f"{calls.rstrip()}\n".encode(), np.uint8)
    values = np.empty((n, 3), np.float32)
    dosages = np.empty((1, n), np.uint16)
    sample = parse_numbers(text, 0, len(text) - 1, values.reshape(-1)) // 3
    if sample < 0:
        fault, sample = encode_probabilities(values, np.full(n, 3, np.uint8), np.full(n, 2, np.uint8), dosages)
        if not fault:
            return dosages
    cells = calls.split()
    if len(cells) != 3 * n:
        raise CatsisError(f"{place}: {len(cells):,} numbers for {n:,} samples. The file may be cut off: copy it again.")
    raise CatsisError(
        f"{place}: sample {samples.ids[sample]!r} has {' '.join(cells[3 * sample :][:3])[:60]!r}, which are not three "
        "probabilities with a sum of at most 1. Correct them; a missing call is 0 0 0."
    )


def _variants(task: ReadTask, samples: Samples) -> Iterator[tuple[LabelCells, Dosages]]:
    path = task.path
    n = len(samples.ids)
    leading = 0
    unplaced = 0
    for number, line in read_lines(path, task.options.encoding):
        leading = leading or len(line.split()) - 3 * n
        if leading not in (5, 6):
            raise CatsisError(
                f"{path}, line {number}: {leading + 3 * n:,} fields, where 5 or 6 are expected and then 3 for each of "
                f"the {n:,} samples of {Path(samples.source).name}. Check that the two belong together."
            )
        fields = line.split(None, leading)
        dosages = _dosages("".join(fields[leading:]), samples, f"{path}, line {number}")
        label = _label(fields[:leading], path, number)
        unplaced += label[1] == "0"
        if not line.endswith("\n"):
            warn_of_last_line(path, number)
        yield label, dosages
    logger.info("%s: counted each variant's second allele.", path)
    if unplaced:
        advice = "`predict` can find them by name only. To place them, put the chromosome before the other fields."
        logger.warning("%s: %s variant(s) name no chromosome, so %s", path, f"{unplaced:,}", advice)
