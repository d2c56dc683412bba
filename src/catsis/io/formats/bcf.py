"""BCF, through cyvcf2. `vcf_records` says how calls are counted, and `vcf_dosages` how dosages are."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cyvcf2
import numpy as np

from catsis.arrays import Bytes
from catsis.errors import CatsisError
from catsis.io.formats.dosage_kernels import UNSTATED
from catsis.io.formats.dosage_probe import bcf_layouts
from catsis.io.formats.vcf_dosages import FieldTally, FieldValues, takes_dosages
from catsis.io.formats.vcf_records import (
    PROVISIONAL,
    Ploidies,
    Records,
    is_reference_block,
    named_samples,
    no_genotypes,
)
from catsis.io.labels import Label, allele
from catsis.io.store.dosages import Dosages, of_counts
from catsis.io.store.packing import MISSING
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask, Source
from catsis.io.tables.samples import Samples
from catsis.io.text import check_bgzf_end

INTEGER_MARKS = -(1 << 30)
"""Below this, an integer is htslib's mark for a missing value."""


def read_bcf(task: ReadTask) -> Source:
    path = task.path
    check_bgzf_end(path)
    try:
        reader = cyvcf2.VCF(str(path.absolute()))  # htslib would take some relative names for URLs
    except Exception as error:  # cyvcf2 raises no narrower class
        raise CatsisError(f"{path}: not a readable BCF ({error}). Copy or write it again.") from None
    calls = task.request.calls
    tally = FieldTally(path, calls, takes_dosages(calls, bcf_layouts(path)))
    samples = named_samples(path, reader.samples)
    blocks = _blocks(path, iter(reader), samples, tally)
    return Source(samples, blocks, states_reference=PROVISIONAL not in reader.raw_header)


def _blocks(path: Path, stream: Iterator, samples: Samples, tally: FieldTally) -> Iterator[Block]:
    ids = samples.ids
    n = len(ids)
    ploidies = Ploidies(samples)
    records = Records(ploidies)
    hard: dict[int, Bytes] = {}
    dosages: dict[int, Dosages] = {}
    last = "the header"
    while True:
        try:
            record = next(stream, None)
        except Exception as error:
            raise CatsisError(f"{path}: unreadable after {last} ({error}). Copy or write it again.") from None
        if records.labels and (record is None or len(records.labels) * n >= BLOCK_CELLS):
            yield _block(records, hard, dosages, n)
            records = Records(ploidies)
            hard = {}
            dosages = {}
        if record is None:
            break
        last = f"{record.CHROM}:{record.POS}"
        first = len(records.labels)
        site = Label(record.ID or ".", record.CHROM, str(record.POS), other_allele=allele(record.REF))
        records.add(site, record.ALT, record.FILTER or "PASS")
        if "GT" in record.FORMAT and records.wants_ploidies():
            is_called = record.genotype.array()[:, 0] >= 0
            ploidies.add(np.where(is_called, _ploidy(record, n), 0))
        if is_reference_block(record.ALT, record.end >= record.POS + len(record.REF)):
            unread = record.format("DP")[:, 0] == 0 if "DP" in record.FORMAT else None
            records.mark_reference_block(record.end, unread)
        field = tally.field_to_read(record.FORMAT, record.CHROM, len(record.ALT))
        if field:
            dosages.update(enumerate(_dosages(record, field, ids, f"{path}, at {last}"), first))
        else:
            hard.update(enumerate(_counts(record, n), first))
    tally.report()
    if not tally.records:
        raise no_genotypes(path)


def _block(records: Records, hard: dict[int, Bytes], dosages: dict[int, Dosages], n: int) -> Block:
    if not dosages:
        return records.block(np.array(list(hard.values()), np.uint8))
    rows = np.empty((len(records.labels), n), np.uint16)
    for row, values in dosages.items():
        rows[row] = values
    return records.dosage_block(rows, {row: counts.astype(np.uint8) for row, counts in hard.items()})


def _ploidy(record: Any, n: int) -> Bytes:
    if "GT" not in record.FORMAT:
        return np.full(n, 2, np.uint8)
    alleles = record.genotype.array()
    ploidy = np.zeros(n, np.uint8)
    for place in range(alleles.shape[1] - 1):
        ploidy += alleles[:, place] != -2
    ploidy[(ploidy == 1) & (alleles[:, 0] == -1)] = UNSTATED
    return ploidy


def _dosages(record: Any, field: str, ids: list[str], place: str) -> Dosages:
    n = len(ids)
    try:
        values = np.ascontiguousarray(record.format(field))
    except Exception as error:
        raise CatsisError(f"{place}: its {field} is unreadable ({error}). Copy or write it again.") from None
    if values.dtype.kind == "i":
        values = np.where(values < INTEGER_MARKS, np.nan, values).astype(np.float32)
    if values.dtype != np.float32 or values.ndim != 2:
        raise CatsisError(f"{place}: its {field} is not of type Float. Correct the header, and write it again.")
    counts = np.zeros(n, np.uint8)
    for column in values.T:
        counts += ~np.isnan(column)
    dosages = np.empty((len(record.ALT), n), np.uint16)
    if not counts.all():
        dosages[:] = of_counts(np.array(_counts(record, n), np.uint8))
    fault = FieldValues(field, values, counts, _ploidy(record, n)).encode(dosages)
    if fault:
        what, sample = fault
        shown = ",".join(f"{value:g}" for value in values[sample, : counts[sample]])
        raise CatsisError(f"{place}: sample {ids[sample]!r} has the {field} {shown[:40]}, which is {what}.")
    return dosages


def _counts(record: Any, n: int) -> list[Bytes]:
    rows = len(record.ALT) or 1
    if "GT" not in record.FORMAT:
        return [np.full(n, MISSING, np.uint8)] * rows
    alleles = record.genotype.array()[:, :-1].T.copy()  # -1 is missing, and -2 pads a lower ploidy
    weight = np.where((alleles != -2).sum(axis=0) == 1, 2, 1)
    absent = (alleles == -1).any(axis=0) | (alleles[0] == -2)
    return [np.where(absent, MISSING, weight * (alleles == alt + 1).sum(axis=0)) for alt in range(rows)]
