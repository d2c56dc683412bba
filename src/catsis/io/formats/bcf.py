"""BCF, through cyvcf2. `vcf_records` says how calls and dosages are counted."""

from collections.abc import Iterator
from typing import Any

import cyvcf2
import numpy as np

from catsis.arrays import Bytes
from catsis.errors import CatsisError
from catsis.io.formats.dosage_kernels import UNSTATED
from catsis.io.formats.vcf_records import PROVISIONAL, Records, encode_field, is_reference_block
from catsis.io.store.dosages import Dosages, of_counts
from catsis.io.store.packing import MISSING
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask, Source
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
    records = Records(task, reader.samples)
    return Source(records.samples, _blocks(reader, records), states_reference=PROVISIONAL not in reader.raw_header)


def _blocks(reader: Any, records: Records) -> Iterator[Block]:
    n = len(records.samples.ids)
    hard: list[Bytes] = []
    last = "the header"
    while True:
        try:
            record = next(reader, None)
        except Exception as error:
            raise CatsisError(f"{records.path}: unreadable after {last} ({error}). Copy or write it again.") from None
        if records.block.labels and (record is None or len(records.block.labels) * n >= BLOCK_CELLS):
            yield records.finish_block(np.array(hard, np.uint8).reshape(-1, n))
            hard = []
        if record is None:
            break
        last = f"{record.CHROM}:{record.POS}"
        site = (record.ID or ".", record.CHROM, str(record.POS))
        field = records.add(site, record.REF, record.ALT, record.FILTER or "PASS", record.FORMAT)
        has_gt = "GT" in record.FORMAT
        if has_gt and records.wants_ploidies():
            records.ploidies.add(np.where(record.genotype.array()[:, 0] >= 0, _ploidy(record, n), 0))
        if is_reference_block(record.ALT, record.end >= record.POS + len(record.REF)):
            records.mark_reference_block(record.end, record.format("DP")[:, 0] == 0 if "DP" in record.FORMAT else None)
        if field:
            dosages = _dosages(record, field, records.samples.ids, f"{records.path}, at {last}")
            records.add_dosages(dosages, shows_ploidy=has_gt or field != "DS")
        else:
            hard += _counts(record, n)
    records.finish_file()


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
    if fault := encode_field(field, values, counts, _ploidy(record, n), dosages):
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
