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
from catsis.io.formats.bed import count_variants, variant_labels
from catsis.io.formats.call_settings import report_loss
from catsis.io.formats.dosage_probe import pgen_has_dosages
from catsis.io.formats.registry import companions
from catsis.io.labels import allele, has_failed
from catsis.io.locate import suffix
from catsis.io.store.dosages import CHUNK_CELLS, NO_DOSAGE, Dosages, of_counts
from catsis.io.store.packing import MISSING, pack
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask, Source
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.sample_files import read_pedigree
from catsis.io.text import read_lines
from catsis.parallel import spans

logger = logging.getLogger(__name__)
Record = tuple[tuple[str, ...], str, list[str], bool]
"""A variant's ID, chromosome and position; its REF; its ALTs; and whether it failed its FILTER."""


def read_pgen(task: ReadTask) -> Source:
    samples = read_pedigree(companions(task.path)[1], task.request.options)
    with task.path.open("rb") as file:
        header = file.read(12)
    # The top two bits of the twelfth byte are 01 if no REF is provisional, as those that came from a bed are.
    states_reference = len(header) == 12 and header[2] > 1 and header[11] >> 6 == 1
    return Source(samples, _reported(task.path, _blocks(task, len(samples.ids))), states_reference=states_reference)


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


def _records(pvar: Path, options: TableOptions) -> tuple[Iterator[Record], int, np.ndarray | None]:
    """Return the records, their count, and pgenlib's offsets of their alleles."""
    if suffix(pvar) == ".bim":
        labels = variant_labels(pvar, options)
        return ((label, label[4], [label[3]], False) for label in labels), count_variants(pvar, options), None
    reader = pgenlib.PvarReader(os.fsencode(pvar))

    def record(index: int, failed: bool) -> Record:
        name = reader.get_variant_id(index).decode()
        chrom = reader.get_variant_chrom(index).decode()
        ref, *alts = (allele(reader.get_allele_code(index, k).decode()) for k in range(reader.get_allele_ct(index)))
        return (name, chrom, str(reader.get_variant_pos(index))), ref, alts, failed

    count = reader.get_variant_ct()
    offsets = reader.get_allele_idx_offsets() if reader.get_max_allele_ct() > 2 else None
    return map(record, range(count), _failures(pvar)), count, offsets


def _failures(pvar: Path) -> Iterator[bool]:
    """Yield for each site whether it failed its FILTER, which pgenlib does not read."""
    rows = dropwhile(lambda line: line.startswith("##"), (line for _, line in read_lines(pvar, "latin-1")))
    header = next(rows, "").split()
    if header[:1] != ["#CHROM"] or "FILTER" not in header:
        return repeat(False)
    column = header.index("FILTER")
    return (has_failed("".join(line.split(maxsplit=column + 1)[column : column + 1])) for line in rows)


def _counts(reader: Any, span: slice, alts: list[int], n: int) -> Bytes:
    """Return the hard calls, with a row for each ALT. `alts` has how many each record has."""
    calls = np.empty((len(alts), n), np.int8)
    reader.read_range(span.start, span.stop, calls)
    counts = np.repeat(calls.view(np.uint8), alts, axis=0)  # a missing call, -9, is above 2 as a byte
    stops = np.cumsum(alts)
    pairs = np.empty(2 * n, np.int32)
    for record in np.flatnonzero(np.array(alts) > 1):
        reader.read_alleles(span.start + record, pairs)
        copies = (pairs.reshape(n, 2) == np.arange(1, alts[record] + 1)[:, None, None]).sum(axis=2)
        counts[stops[record] - alts[record] : stops[record]] = np.where(pairs[::2] < 0, MISSING, copies)
    return counts


def _dosages(reader: Any, span: slice, alts: list[int], n: int) -> Dosages:
    """A pgen holds no dosages for a record with several ALTs, which therefore gets its hard calls."""
    from catsis.io.formats.dosage_kernels import encode  # numba takes a while to load

    copies = np.empty((len(alts), n), np.float32)
    reader.read_dosages_range(span.start, span.stop, copies)
    dosages = np.empty(copies.shape, np.uint16)
    if (bad := encode(copies, dosages)) >= 0:
        raise RuntimeError(f"variant {span.start + bad + 1:,} has a dosage above 2")
    if set(alts) == {1}:
        return dosages
    is_multiallelic = np.repeat(alts, alts)[:, None] > 1
    return np.where(is_multiallelic, of_counts(_counts(reader, span, alts, n)), np.repeat(dosages, alts, axis=0))


def _blocks(task: ReadTask, n: int) -> Iterator[Block]:
    path = task.path
    is_hard = task.request.calls == "hard"
    records, count, offsets = _records(companions(path)[0], task.request.options)
    known = 0
    called = 0
    with pgenlib.PgenReader(os.fsencode(path), n, count, allele_idx_offsets=offsets) as reader:
        has_dosages = pgen_has_dosages(path)
        for span in spans(count, (CHUNK_CELLS if has_dosages else BLOCK_CELLS) // n):
            block = Block()
            alts = []
            for record in islice(records, span.stop - span.start):
                block.add_record(*record)
                alts.append(len(record[2]))
            if has_dosages and not is_hard:
                block.dosages = _dosages(reader, span, alts, n)
            else:
                counts = _counts(reader, span, alts, n)
                block.packed = pack(counts)
            if has_dosages and is_hard:
                known += int(np.count_nonzero(_dosages(reader, span, alts, n) != NO_DOSAGE))
                called += int(np.count_nonzero(counts <= 2))
            yield block
    if has_dosages and is_hard:
        report_loss(path, "its own calls are read, which PLINK made by --hard-call-threshold", known - called, known)
    elif has_dosages:
        logger.info("%s: counted the ALT alleles by their dosages.", path)
