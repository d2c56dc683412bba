"""BGEN 1.1 to 1.3, through the bgen package.

Each allele after the first is a predictor, whose score is its expected copies. A haploid sample counts 0 to 2.
"""

import logging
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
from catsis.io.allele_scale import DIPLOID, AlleleScale
from catsis.io.formats.bgen_sizes import AGAIN, Header, check_header, check_variants
from catsis.io.formats.dosage_kernels import SLACK, encode
from catsis.io.formats.oxford import chromosome, variant_name
from catsis.io.formats.registry import companions
from catsis.io.labels import Label, allele
from catsis.io.store.dosages import CHUNK_CELLS
from catsis.io.store.source import Block, ReadTask, Source, further_alleles
from catsis.io.tables.cell_values import clean
from catsis.io.tables.sample_files import read_sample_file
from catsis.io.tables.samples import Samples
from catsis.parallel import spans

logger = logging.getLogger(__name__)
FAULTS = (ValueError, IndexError, RuntimeError, OverflowError, MemoryError, StopIteration)
"""What the library raises on a damaged record."""
OVER_ONE = "a sample's probabilities sum to more than 1"


class _Complaints(logging.Handler):
    """The library logs to the root, and would give it a handler that repeats all our messages if it had none."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == "root" and "bgen is malformed" in record.getMessage():
            raise ValueError(OVER_ONE)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """By its descriptor, the library finds no .bgi, which is not needed and may be stale."""
    complaints = _Complaints()
    logging.root.addHandler(complaints)
    try:
        with path.open("rb") as file, BgenReader(f"/dev/fd/{file.fileno()}", delay_parsing=True) as reader:
            yield reader
    finally:
        logging.root.removeHandler(complaints)


def read_bgen(task: ReadTask) -> Source:
    with task.path.open("rb") as file:
        header = check_header(task.path, file.fileno())
        samples = _samples(task, header)
        check_variants(task.path, file.fileno(), header)
    return Source(samples, _blocks(task.path, header))


def _own_ids(path: Path) -> list[str]:
    try:
        with _opened(path) as reader:
            return [clean(name) for name in reader.samples]
    except FAULTS as error:
        raise CatsisError(f"{path}, the sample IDs: unreadable ({error}). {AGAIN}") from None


def _samples(task: ReadTask, header: Header) -> Samples:
    path = task.path
    own = _own_ids(path) if header.has_ids else []
    beside = companions(path)
    if not beside and not own:
        others = [each.name for each in sorted(path.parent.glob("*.sample"))]
        hint = f" Is it one of {some(others)}?" if others else ""
        raise CatsisError(
            f"{path}: holds no sample IDs. Copy or link its .sample file to {path.with_suffix('.sample')}.{hint}"
        )
    if not beside:
        samples = Samples(str(path), own)
        samples.check_unique()
        return samples
    samples = read_sample_file(beside[0], task.request.options)
    if len(samples.ids) != header.samples:
        raise CatsisError(
            f"{beside[0]}: lists {len(samples.ids):,} samples, and {path.name} has {header.samples:,}. "
            "Use the .sample file that came with it."
        )
    _check_order(path, own, samples)
    return samples


def _check_order(path: Path, own: list[str], samples: Samples) -> None:
    """A .sample file may rename the samples, but one that was sorted would give each another's genotypes."""
    joined = [f"{family or 0}_{iid}" for family, iid in samples.pairs()]
    spellings = [samples.ids, joined, samples.families or []]
    if own and own not in spellings and any(sorted(own) == sorted(each) for each in spellings):
        raise CatsisError(
            f"{samples.source}: lists the samples in another order than {path.name} itself does. "
            "Put it in that order, or move it away to use the BGEN's own IDs."
        )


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


class _Gathered:
    """The records of one block."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.diploid = bytes([2]) * header.samples
        self.sites: list[list[Label]] = []
        self.rows: list[Floats] = []
        self.wide: dict[int, Floats] = {}
        self.scales: Counter[AlleleScale] = Counter()

    def add(self, variant: Any) -> None:
        first, *others = variant.alleles
        site = Label(variant_name(variant.rsid, variant.varid), chromosome(variant.chrom), str(variant.pos))
        if any(mark in "".join([*site, first, *others]) for mark in "\t\n"):
            raise ValueError("its names hold a tab or a line break")
        if self.header.layout == 1:
            self.rows.append(_first_layout(variant.probabilities))
        elif len(others) == 1 and variant.ploidy.tobytes() == self.diploid:
            self.rows.append(variant.alt_dosage)
        elif others:
            self._add_unusual(variant, 1 + len(others))
        self.sites.append([Label(*site[:3], allele(each), allele(first)) for each in others])

    def _add_unusual(self, variant: Any, alleles: int) -> None:
        is_polyploid = variant.ploidy.max() > 2
        for row in _any_copies(variant, alleles):
            if is_polyploid:
                self.scales[AlleleScale.of_copies(int(variant.ploidy.max()))] += 1
                self.wide[len(self.rows)] = row.astype(np.float64).round(6)
            self.rows.append(np.full_like(row, np.nan) if is_polyploid else row)

    def block(self, path: Path) -> Block:
        labels = [label for site in self.sites for label in site]
        copies = np.array(self.rows, np.float32).reshape(len(labels), self.header.samples)
        dosages = np.empty(copies.shape, np.uint16)
        bad = encode(copies, dosages)
        if bad >= 0:
            raise CatsisError(f"{path}, variant {labels[bad].predictor!r}: has a dosage outside 0 to 2. {AGAIN}")
        scales = {DIPLOID: len(labels) - len(self.wide), **self.scales}
        further = further_alleles(self.sites)
        return Block(labels, None, self.wide, further_alleles=further, dosages=dosages, scales=scales)


def _blocks(path: Path, header: Header) -> Iterator[Block]:
    with _opened(path) as reader:
        for span in spans(header.variants, CHUNK_CELLS // header.samples):
            gathered = _Gathered(header)
            for number in range(span.start + 1, span.stop + 1):
                try:
                    gathered.add(next(reader))
                except FAULTS as error:
                    place = f"variant {number:,} of {header.variants:,}"
                    raise CatsisError(f"{path}, {place}: damaged ({error}). {AGAIN}") from None
            yield gathered.block(path)
    logger.info("%s: counted each variant's second allele, and any after it.", path)
