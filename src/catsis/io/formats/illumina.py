"""Illumina's final report in long form: a row for each sample and SNP, below a section that counts them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from catsis.arrays import Bytes, Ints
from catsis.errors import CatsisError
from catsis.io.formats.allele_pairs import UNCALLED, Pairs, pair_blocks
from catsis.io.formats.call_sheet import CallSheet
from catsis.io.formats.final_report_rows import Batch, Declared, ReportRows
from catsis.io.formats.variant_rows import header_samples, mapped
from catsis.io.labels import NA, Label
from catsis.io.store.source import ReadTask, Source
from catsis.io.tables.cell_values import TableOptions, bare_name, clean, is_missing
from catsis.io.tables.positions import Positions
from catsis.io.tables.variant_columns import chromosome
from catsis.io.tables.word_grid import Lexicon
from catsis.parallel import Progress

logger = logging.getLogger(__name__)
STRANDS = ("plus", "forward", "top", "design", "ab", "")
"""The nearest to the reference genome's comes first."""
ALLELES = UNCALLED + b"ACGTBID"
FIRST_ALLELE = bytes([0, *(first for first in ALLELES for _ in ALLELES)]).ljust(256, UNCALLED)
SECOND_ALLELE = bytes([0, *(second for _ in ALLELES for second in ALLELES)]).ljust(256, UNCALLED)
"""By the code of a call, which counts the pairs of `ALLELES` from 1."""
NO_ALLELE = ("0", "N")
SPARE_CELLS = 1 << 18


@dataclass(frozen=True)
class _Columns:
    snp: int
    sample: int
    first: int
    second: int
    chrom: int | None
    pos: int | None
    positions: Positions

    @classmethod
    def of(cls, rows: ReportRows, head: Batch, options: TableOptions) -> "_Columns":
        place = {name: column for column, name in enumerate(rows.names)}
        ids = [name for name in (bare_name(options.id or "sampleid"), "sampleid", "samplename") if name in place]
        strands = [strand for strand in STRANDS if {f"allele1{strand}", f"allele2{strand}"} <= place.keys()]
        if not strands or not ids:
            raise CatsisError(
                f"{rows.path}, line {rows.header_line}: needs the columns Sample ID, and Allele1 and Allele2 of one "
                "strand, such as Allele1 - Top and Allele2 - Top. Export the report again with them."
            )
        called = [each for each in strands if set("ACGTB") & set(map(clean, head.column(place[f"allele1{each}"])))]
        strand = (called or strands)[0]
        logger.info("%s: read as Illumina's final report, with the alleles of %r.", rows.path, strand or "Allele1")
        pos = place.get("position")
        written = [] if pos is None else list(map(clean, head.column(pos)))
        return cls(
            snp=place["snpname"],
            sample=place[ids[0]],
            first=place[f"allele1{strand}"],
            second=place[f"allele2{strand}"],
            chrom=place.get("chr", place.get("chromosome")),
            pos=pos,
            positions=Positions.judged(rows.path, written, None, options),
        )


def _codes(lexicon: Lexicon, cells: Sequence[str]) -> Ints:
    return np.fromiter(map(lexicon.__getitem__, cells), np.int64, len(cells))


class _Report:
    """Numbers the SNPs and samples as the rows go by, and enters their calls."""

    def __init__(self, path: Path, options: TableOptions, columns: _Columns, sheet: CallSheet) -> None:
        self.path = path
        self.options = options
        self.columns = columns
        self.sheet = sheet
        self.labels: list[Label] = []
        self.snps = Lexicon()
        self.samples = Lexicon()
        self.last_line = 0

    def _describe_new_snps(self, batch: Batch, snps: Ints) -> None:
        columns = self.columns
        if len(self.snps.words) == len(self.labels):
            return
        codes, firsts = np.unique(snps, return_index=True)
        for row in firsts[codes >= len(self.labels)].tolist():
            cells = batch.cells[row * batch.width : (row + 1) * batch.width]
            chrom = NA if columns.chrom is None else chromosome(clean(cells[columns.chrom]))
            pos = NA if columns.pos is None else columns.positions.known(clean(cells[columns.pos]), batch.lines[row])
            self.labels.append(Label(clean(cells[columns.snp]), chrom, pos))

    def _allele(self, cell: str) -> int:
        """Return its place in `ALLELES`, or -1. An empty cell is where the file was cut."""
        word = clean(cell).upper()
        if cell and (word in NO_ALLELE or is_missing(word, self.options)):
            return 0
        return ALLELES.find(word.encode()) if len(word) == 1 else -1

    def _alleles(self, batch: Batch, column: int) -> Ints:
        cells = batch.column(column)
        places = {cell: self._allele(cell) for cell in set(cells)}
        alleles = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
        if alleles.min() < 0:
            row = int(np.argmin(alleles))
            raise CatsisError(
                f"{self.path}, line {batch.lines[row]}: {cells[row][:40]!r} is not an allele, nor - for no call. "
                "Correct it, or copy the file again if it is damaged."
            )
        return alleles

    def add(self, batch: Batch) -> None:
        columns = self.columns
        snps = _codes(self.snps, batch.column(columns.snp))
        samples = _codes(self.samples, batch.column(columns.sample))
        calls = 1 + len(ALLELES) * self._alleles(batch, columns.first) + self._alleles(batch, columns.second)
        self._describe_new_snps(batch, snps)
        self.last_line = batch.lines[-1]
        if len(self.samples.words) * len(self.labels) > 4 * self.last_line + SPARE_CELLS:
            raise CatsisError(
                f"{self.path}, up to line {self.last_line}: most samples lack most SNPs. "
                "Export the report again, with a row for each sample and SNP, sorted by either."
            )
        row = self.sheet.enter(snps, samples, calls)
        if row is not None:
            raise CatsisError(
                f"{self.path}, line {batch.lines[row]}: a second row for {self._name(snps[row], samples[row])}. "
                "If the sample was typed twice, give each time its own Sample ID."
            )

    def _name(self, snp: int, sample: int) -> str:
        return f"sample {list(self.samples.words)[sample]!r} and SNP {self.labels[snp].predictor!r}"

    def check_whole(self, declared: Declared, is_training: bool) -> None:
        place = f"{self.path}, ending at line {self.last_line}"
        gap = self.sheet.first_gap()
        if gap:
            raise CatsisError(
                f"{place}: no row for {self._name(*gap)}. If the file is cut off, copy it again; else export it with "
                "a row for each sample and SNP."
            )
        is_part = declared.parts_seen < declared.parts
        if is_part and is_training:
            raise CatsisError(
                f"{place}: holds {declared.parts_seen} of the report's {declared.parts} files. Join them all with "
                "`cat`, headers included, and give that one file."
            )
        counts = [("SNPs", declared.snps, len(self.labels))]
        if not is_part:
            counts.append(("Samples", declared.samples, len(self.samples.words)))
        for what, stated, found in counts:
            if stated and found < stated:
                raise CatsisError(
                    f"{place}: its header says Num {what} {stated:,}, but it holds {found:,}. If the file is cut off, "
                    "copy it again; if the others were removed on purpose, correct that number."
                )


def _pairs(label: Label, calls: Bytes) -> Pairs:
    codes = calls.tobytes()
    return Pairs(label, codes.translate(FIRST_ALLELE), codes.translate(SECOND_ALLELE))


def read_final_report(task: ReadTask) -> Source:
    path = task.path
    options = task.options
    rows = ReportRows(path, options)
    batches = rows.batches()
    head = next(batches, None)
    if head is None:
        raise CatsisError(f"{path}: no rows of data. Check that it is the right file, and whole.")
    report = _Report(path, options, _Columns.of(rows, head, options), CallSheet(task.scratch))
    progress = Progress("Rows read")
    for batch in chain([head], batches):
        report.add(batch)
        progress.advance(len(batch.lines))
    report.check_whole(rows.declared, is_training=task.request.trained is None)
    samples = header_samples(path, rows.header_line, list(report.samples.words))
    variants = map(_pairs, report.labels, report.sheet.by_variant())
    return Source(samples, mapped(pair_blocks(variants, len(samples.ids)), task))
