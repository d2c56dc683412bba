"""BGEN 1.1 to 1.3, through the bgen package.

Each allele after the first is a predictor, whose score is its expected copies. A haploid sample counts 0 to 2.
"""

import logging
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
from bgen import BgenReader

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import AlleleScale
from catsis.io.formats.dosage_kernels import SLACK, encode
from catsis.io.formats.ploidies import Ploidies
from catsis.io.formats.registry import companions
from catsis.io.labels import allele, oxford_site
from catsis.io.store.dosages import CHUNK_CELLS
from catsis.io.store.source import Block, ReadTask, Source
from catsis.io.tables.cell_values import clean
from catsis.io.tables.sample_files import read_genotyped
from catsis.io.tables.samples import Samples
from catsis.parallel import spans

logger = logging.getLogger(__name__)
FAULTS = (ValueError, IndexError, RuntimeError, OverflowError, MemoryError, StopIteration)
"""What the library raises on a damaged file."""
OVER_ONE = "a sample's probabilities sum to more than 1"
AGAIN = "Copy or download it again."
MOST_RECORD_BYTES = 1 << 29


class _Complaints(logging.Handler):
    """The library logs to the root, and would give it a handler that repeats all our messages if it had none."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == "root" and "bgen is malformed" in record.getMessage():
            raise ValueError(OVER_ONE)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, int]]:
    """Yield the library's reader and the file's descriptor. By that, the library finds no .bgi, which may be stale."""
    complaints = _Complaints()
    logging.root.addHandler(complaints)
    try:
        with path.open("rb") as file, BgenReader(f"/dev/fd/{file.fileno()}", delay_parsing=True) as reader:
            yield reader, file.fileno()
    finally:
        logging.root.removeHandler(complaints)


def read_bgen(task: ReadTask) -> Source:
    try:
        with _opened(task.path) as (reader, _):
            count = reader.header.nsamples
            own = [clean(name) for name in reader.samples] if reader.header.has_sample_ids else []
    except FAULTS as error:
        raise CatsisError(f"{task.path}, the header: unreadable ({error}). {AGAIN} It must not be gzipped.") from None
    if not count:
        raise CatsisError(f"{task.path}: no samples. Use the file that has the genotypes.")
    samples = _samples(task, own, count)
    return Source(samples, _blocks(task.path, samples))


def _samples(task: ReadTask, own: list[str], count: int) -> Samples:
    """A .sample file may rename the BGEN's own samples, but one that was sorted would give each another's calls."""
    path = task.path
    beside = companions(path)
    if not beside and not own:
        others = [each.name for each in sorted(path.parent.glob("*.sample"))]
        hint = f" Is it one of {some(others)}?" if others else ""
        raise CatsisError(
            f"{path}: holds no sample IDs. Copy or link its .sample file to {path.with_suffix('.sample')}.{hint}"
        )
    samples = read_genotyped(beside[0], task.request.options) if beside else Samples.named(path, own)
    if len(samples.ids) != count:
        raise CatsisError(
            f"{samples.source}: lists {len(samples.ids):,} samples, and {path.name} has {count:,}. "
            "Use the .sample file that came with it."
        )
    spellings = [samples.ids, [f"{family or 0}_{iid}" for family, iid in samples.pairs()], samples.families or []]
    if own and own not in spellings and sorted(own) in map(sorted, spellings):
        raise CatsisError(
            f"{samples.source}: lists the samples in another order than {path.name} itself does. "
            "Put it in that order, or move it away to use the BGEN's own IDs."
        )
    return samples


def _check_size(variant: Any, descriptor: int) -> None:
    """Bound the memory that the library takes. A compressed record gives its full size after its alleles."""
    names = "".join([variant.varid, variant.rsid, variant.chrom, *variant.alleles])
    if "\t" in names or "\n" in names:
        raise ValueError("its names hold a tab or a line break")
    if variant.layout == 2 and variant.compression:
        at = variant.fileoffset + 16 + len(names.encode()) + 4 * len(variant.alleles)
        if (size := int.from_bytes(os.pread(descriptor, 4, at), "little")) > MOST_RECORD_BYTES:
            raise ValueError(f"it declares {size:,} bytes")


@cache
def _genotype_copies(ploidy: int, alleles: int) -> Floats:
    """Return [genotype, allele], in the order of BGEN's probabilities."""
    genotypes = sorted(combinations_with_replacement(range(alleles), ploidy), key=lambda each: each[::-1])
    return np.array([np.bincount(each, minlength=alleles) for each in genotypes], np.float32)


def _first_layout(probabilities: Floats) -> Floats:
    """BGEN 1.1 stores all three probabilities, which may sum to less than 1, or to 0."""
    none, one, two = probabilities.T
    total = none + one + two
    if (total > 1 + SLACK).any():
        raise ValueError(OVER_ONE)
    total[total == 0] = np.nan
    return (one + 2 * two) / total


def _any_copies(variant: Any, alleles: int) -> Floats:
    """Return [allele after the first, sample], whatever the ploidy and the phasing."""
    probabilities = variant.probabilities
    ploidies = variant.ploidy
    copies = np.full((alleles, len(ploidies)), np.nan, np.float32)
    for ploidy in np.flatnonzero(np.bincount(ploidies)).tolist():
        if not ploidy:
            continue
        chosen = ploidies == ploidy
        if variant.is_phased:
            table = np.tile(np.eye(alleles, dtype=np.float32), (ploidy, 1))
        else:
            table = _genotype_copies(ploidy, alleles)
        expected = table.T @ probabilities[chosen, : len(table)].T
        copies[:, chosen] = 2 * expected if ploidy == 1 else expected
    return copies[1:]


def _copies(variant: Any) -> tuple[Floats, int]:
    """Return [allele after the first, sample], and the highest ploidy."""
    if variant.layout == 1:
        return _first_layout(variant.probabilities)[None], 2
    ploidy = variant.ploidy
    alleles = len(variant.alleles)
    if alleles == 2 and not ploidy.tobytes().strip(b"\2"):
        return variant.alt_dosage[None], 2
    return _any_copies(variant, alleles), max(int(ploidy.max()), 2)


def _block(path: Path, reader: Any, descriptor: int, span: slice, ploidies: Ploidies) -> Block:
    block = Block()
    rows: list[Floats] = []
    scales: Counter[int] = Counter()
    for index in range(span.start, span.stop):
        try:
            variant = next(reader)
            _check_size(variant, descriptor)
            site = oxford_site(variant.rsid, variant.varid, variant.chrom, str(variant.pos))
            copies, ploidy = _copies(variant)
        except FAULTS as error:
            raise CatsisError(f"{path}, variant {index + 1:,} of {len(reader):,}: damaged ({error}). {AGAIN}") from None
        if ploidy > 2 and (index == span.start or ploidies.are_unsettled):
            ploidies.add(variant.ploidy)
        if ploidy > 2 or ploidies.are_mixed:
            block.wide |= dict(enumerate(ploidies.scores(copies.astype(np.float64)).round(6), len(rows)))
            copies = np.full_like(copies, np.nan)
        scales[ploidies.most if ploidies.are_mixed else ploidy] += len(copies)
        rows.extend(copies)
        first, *others = map(allele, variant.alleles)
        block.add_record(site, first, others)
    if span.stop == len(reader) and (spare := path.stat().st_size - variant.next_variant_offset):
        raise CatsisError(
            f"{path}: {spare:,} bytes follow the {len(reader):,} variants that its header declares. "
            "If files were joined, use cat-bgen, or list them all in cohort.predictors. Otherwise copy it again."
        )
    block.scales = {AlleleScale.of_copies(ploidy): count for ploidy, count in scales.items()}
    block.dosages = np.empty((len(rows), len(ploidies.of_samples)), np.uint16)
    if (bad := encode(np.array(rows, np.float32).reshape(block.dosages.shape), block.dosages)) >= 0:
        raise CatsisError(f"{path}, variant {block.labels[bad][0]!r}: has a dosage outside 0 to 2. {AGAIN}")
    return block


def _blocks(path: Path, samples: Samples) -> Iterator[Block]:
    ploidies = Ploidies(samples)
    with _opened(path) as (reader, descriptor):
        for span in spans(len(reader), CHUNK_CELLS // len(samples.ids)):
            yield _block(path, reader, descriptor, span, ploidies)
    logger.info("%s: counted each variant's second allele, and any after it.", path)
