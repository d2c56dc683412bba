"""BCF, through cyvcf2. `vcf_records` says how calls are counted."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cyvcf2
import numpy as np

from catsis.arrays import Bytes
from catsis.errors import CatsisError
from catsis.files.formats.vcf_records import PROVISIONAL, Records, is_reference_block, named_samples, no_genotypes
from catsis.files.labels import Label, allele
from catsis.files.store.packing import MISSING
from catsis.files.store.source import BLOCK_CELLS, Block, ReadTask, Source
from catsis.files.text import check_bgzf_end


def read_bcf(task: ReadTask) -> Source:
    path = task.path
    check_bgzf_end(path)
    try:
        reader = cyvcf2.VCF(str(path.absolute()))  # htslib would take some relative names for URLs
    except Exception as error:  # cyvcf2 raises no narrower class
        raise CatsisError(f"{path}: not a readable BCF ({error}). Copy or write it again.") from None
    blocks = _blocks(path, iter(reader), len(reader.samples))
    return Source(named_samples(path, reader.samples), blocks, states_reference=PROVISIONAL not in reader.raw_header)


def _blocks(path: Path, stream: Iterator, n: int) -> Iterator[Block]:
    records = Records()
    rows: list[Bytes] = []
    genotyped = False
    last = "the header"
    while True:
        try:
            record = next(stream, None)
        except Exception as error:
            raise CatsisError(f"{path}: unreadable after {last} ({error}). Copy or write it again.") from None
        if rows and (record is None or len(rows) * n >= BLOCK_CELLS):
            yield records.block(np.array(rows, np.uint8))
            records = Records()
            rows = []
        if record is None:
            break
        last = f"{record.CHROM}:{record.POS}"
        records.add(Label(record.ID or ".", record.CHROM, str(record.POS), other_allele=allele(record.REF)), record.ALT)
        if is_reference_block(record.ALT, record.end >= record.POS + len(record.REF)):
            unread = record.format("DP")[:, 0] == 0 if "DP" in record.FORMAT else None
            records.mark_reference_block(record.end, unread)
        genotyped = genotyped or "GT" in record.FORMAT
        rows += _counts(record, n)
    if not genotyped:
        raise no_genotypes(path)


def _counts(record: Any, n: int) -> list[Bytes]:
    rows = len(record.ALT) or 1
    if "GT" not in record.FORMAT:
        return [np.full(n, MISSING, np.uint8)] * rows
    alleles = record.genotype.array()[:, :-1].T.copy()  # -1 is missing, and -2 pads a lower ploidy
    weight = np.where((alleles != -2).sum(axis=0) == 1, 2, 1)
    absent = (alleles == -1).any(axis=0) | (alleles[0] == -2)
    return [np.where(absent, MISSING, weight * (alleles == alt + 1).sum(axis=0)) for alt in range(rows)]
