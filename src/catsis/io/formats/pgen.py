"""PLINK 2's pgen, pvar and psam, through pgenlib. Each ALT is counted."""

import logging
import os
import re
from collections.abc import Iterator
from itertools import dropwhile, islice, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pgenlib

from catsis.arrays import Bytes
from catsis.errors import CatsisError
from catsis.io.formats.bed import bim_labels, count_variants
from catsis.io.formats.dosage_probe import pgen_has_dosages
from catsis.io.formats.hard_calls import report_loss
from catsis.io.formats.registry import companions
from catsis.io.labels import Label, allele, has_failed
from catsis.io.locate import suffix
from catsis.io.store.dosages import CHUNK_CELLS, NO_DOSAGE, Dosages, of_counts
from catsis.io.store.packing import MISSING, pack
from catsis.io.store.source import BLOCK_CELLS, Block, ReadRequest, ReadTask, Source, further_alleles
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.sample_files import read_pedigree
from catsis.io.text import read_lines
from catsis.parallel import spans

logger = logging.getLogger(__name__)


def read_pgen(task: ReadTask) -> Source:
    path = task.path
    pvar, psam = companions(path)
    samples = read_pedigree(psam, task.request.options)
    blocks = _reported(path, _blocks(path, pvar, len(samples.ids), task.request))
    return Source(samples, blocks, states_reference=_states_reference(path))


def _states_reference(path: Path) -> bool:
    """The top two bits of the header's twelfth byte are 01 if no REF is provisional, as those from a bed are."""
    with path.open("rb") as file:
        header = file.read(12)
    return len(header) == 12 and header[2] > 1 and header[11] >> 6 == 1


def _reported(path: Path, blocks: Iterator[Block]) -> Iterator[Block]:
    pvar, psam = companions(path)
    place = str(path)
    try:
        for block in blocks:
            yield block
            place = f"{path}, after {':'.join(block.labels[-1][1:3])}"
    except RuntimeError as error:
        raise CatsisError(
            f"{place}: pgenlib cannot read it with {pvar.name} and {psam.name} ({_reason(error)}). "
            "It may be truncated, or the three may not belong together. Copy them again."
        ) from None


def _reason(error: RuntimeError) -> str:
    """pgenlib hands over its C library's message as bytes, with the names of its functions, or else only a code."""
    text = str(error)
    counts = re.search(r"raw_(sample|variant)_ct == (\d+), but .* contains (\d+)", text)
    if counts:
        return f"they list {counts[2]} {counts[1]}s, and it holds {counts[3]}"
    text = re.sub(r"b(['\"])(.*)\1", r"\2", text).replace("\\n", " ")
    text = re.sub(r"^\s*(Error: )?(\w+\(\)( error)?:?)?", "", text).strip(" .\n")
    return f"its error {text}" if text.isdecimal() else text


def _sites(pvar: Path, options: TableOptions) -> tuple[Iterator[list[Label]], int, np.ndarray | None]:
    """Return each site's predictors (one for each ALT), the count of sites, and pgenlib's allele offsets."""
    if suffix(pvar) == ".bim":
        return ([Label(*label)] for label in bim_labels(pvar, options)), count_variants(pvar, options), None
    reader = pgenlib.PvarReader(os.fsencode(pvar))

    def site(index: int) -> list[Label]:
        name = reader.get_variant_id(index).decode()
        chrom = reader.get_variant_chrom(index).decode()
        pos = str(reader.get_variant_pos(index))
        alleles = [allele(reader.get_allele_code(index, k).decode()) for k in range(reader.get_allele_ct(index))]
        return [Label(name, chrom, pos, effect_allele=alt, other_allele=alleles[0]) for alt in alleles[1:]]

    count = reader.get_variant_ct()
    offsets = reader.get_allele_idx_offsets() if reader.get_max_allele_ct() > 2 else None
    return map(site, range(count)), count, offsets


def _failures(pvar: Path) -> Iterator[bool]:
    """Yield for each site whether it failed its FILTER, which pgenlib does not read."""
    rows = dropwhile(lambda line: line.startswith("##"), (line for _, line in read_lines(pvar, "latin-1")))
    header = next(rows, "").split()
    if header[:1] != ["#CHROM"] or "FILTER" not in header:
        return repeat(False)
    column = header.index("FILTER")
    return (has_failed("".join(line.split(maxsplit=column + 1)[column : column + 1])) for line in rows)


def _allele_counts(reader: Any, index: int, alts: int, n: int) -> Bytes:
    pair = np.empty(2 * n, np.int32)
    reader.read_alleles(index, pair)
    copies = (pair.reshape(n, 2) == np.arange(1, alts + 1)[:, None, None]).sum(axis=2)
    return np.where(pair[::2] < 0, MISSING, copies).astype(np.uint8)


def _multiallelic(reader: Any, span: slice, alts: list[int], n: int) -> Iterator[tuple[slice, Bytes]]:
    """Yield the rows and the counts of each site that has several ALTs. A pgen holds no dosages for those."""
    first = 0
    for index, size in enumerate(alts, span.start):
        if size > 1:
            yield slice(first, first + size), _allele_counts(reader, index, size, n)
        first += size


def _counts(reader: Any, span: slice, alts: list[int], n: int) -> Bytes:
    calls = np.empty((len(alts), n), np.int8)
    reader.read_range(span.start, span.stop, calls)
    counts = np.repeat(calls.view(np.uint8), alts, axis=0)  # a missing call, -9, is above 2 as a byte
    for rows, copies in _multiallelic(reader, span, alts, n):
        counts[rows] = copies
    return counts


def _dosages(reader: Any, span: slice, alts: list[int], n: int) -> Dosages:
    from catsis.io.formats.dosage_kernels import encode  # numba takes a while to load

    copies = np.empty((len(alts), n), np.float32)
    reader.read_dosages_range(span.start, span.stop, copies)
    dosages = np.empty(copies.shape, np.uint16)
    bad = encode(copies, dosages)
    if bad >= 0:
        raise RuntimeError(f"variant {span.start + bad + 1:,} has a dosage above 2")
    if set(alts) != {1}:
        dosages = np.repeat(dosages, alts, axis=0)
    for rows, counts in _multiallelic(reader, span, alts, n):
        dosages[rows] = of_counts(counts)
    return dosages


def _blocks(path: Path, pvar: Path, n: int, request: ReadRequest) -> Iterator[Block]:
    calls = request.calls
    sites, count, offsets = _sites(pvar, request.options)
    failures = _failures(pvar)
    known = 0
    called = 0
    with pgenlib.PgenReader(os.fsencode(path), n, count, allele_idx_offsets=offsets) as reader:
        has_dosages = pgen_has_dosages(path)
        for span in spans(count, (CHUNK_CELLS if has_dosages else BLOCK_CELLS) // n):
            records = list(islice(sites, span.stop - span.start))
            alts = [len(site) for site in records]
            labels = [label for site in records for label in site]
            failed = np.flatnonzero(np.repeat(list(islice(failures, len(records))), alts)).tolist()
            if has_dosages and calls != "hard":
                dosages = _dosages(reader, span, alts, n)
                yield Block(labels, None, further_alleles=further_alleles(records), failed=failed, dosages=dosages)
                continue
            counts = _counts(reader, span, alts, n)
            if has_dosages:
                known += int(np.count_nonzero(_dosages(reader, span, alts, n) != NO_DOSAGE))
                called += int(np.count_nonzero(counts <= 2))
            yield Block(labels, pack(counts), further_alleles=further_alleles(records), failed=failed)
    if has_dosages and calls == "hard":
        report_loss(path, "its own calls are read, which PLINK made by --hard-call-threshold", known - called, known)
    elif has_dosages:
        logger.info("%s: counted the ALT alleles by their dosages.", path)
