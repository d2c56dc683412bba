"""Illumina's final report in long form: a row for each sample and SNP, below a section that counts them."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from catsis.arrays import Bytes
from catsis.errors import CatsisError
from catsis.files.formats.allele_pairs import UNCALLED, Pairs, pair_blocks
from catsis.files.formats.call_sheet import CallSheet
from catsis.files.formats.variant_rows import header_samples, mapped
from catsis.files.labels import NA, Label
from catsis.files.store.source import ReadTask, Source
from catsis.files.tables.cell_values import TableOptions, clean, is_missing
from catsis.files.tables.raw_rows import Row, split_lines, text_lines
from catsis.files.tables.samples import bare_name
from catsis.files.tables.variant_columns import chromosome, known_position

logger = logging.getLogger(__name__)
STRANDS = ("plus", "forward", "top", "design", "ab", "")
"""The nearest to the reference genome's comes first."""
ALLELES = UNCALLED + b"ACGTBID"
CALLS = [(first, second) for first in ALLELES for second in ALLELES]
FIRST_ALLELE = bytes([0, *(first for first, _ in CALLS)]).ljust(256, UNCALLED)
SECOND_ALLELE = bytes([0, *(second for _, second in CALLS)]).ljust(256, UNCALLED)
"""By the code of a call, which is its place in `CALLS` counted from 1."""
NO_ALLELE = ("0", "N")
LOOKED_AT = 1000
BATCH = 1 << 18
DELIMITERS = ("\t", ";", ",", "|")


@dataclass
class _Declared:
    """What the sections above the data say. Reports that were split by sample have one each."""

    snps: int | None = None
    samples: int | None = None
    parts: int = 1
    parts_seen: int = 0

    def read(self, rows: Iterator[Row], path: Path) -> Row:
        """Read up to the names of the columns, and return those."""
        for number, cells in islice(rows, LOOKED_AT):
            names = [bare_name(clean(cell)) for cell in cells]
            if "snpname" in names:
                self.parts_seen += 1
                return number, names
            count = re.fullmatch(r"(numsnps|numsamples|file\d+of)(\d{1,12})", "".join(names))
            if count and count[1] == "numsnps":
                self.snps = int(count[2])
            elif count and count[1] == "numsamples":
                self.samples = int(count[2])
            elif count:
                self.parts = int(count[2])
        raise CatsisError(f"{path}: a [Header] has no columns below it, such as SNP Name. Copy the file again.")


@dataclass(frozen=True)
class _Columns:
    names: list[str]
    snp: int
    sample: int
    first: int
    second: int
    chrom: int | None
    pos: int | None

    @classmethod
    def of(cls, header: Row, head: Sequence[Row], path: Path, options: TableOptions) -> "_Columns":
        number, names = header
        place = {name: column for column, name in enumerate(names)}
        ids = [name for name in (bare_name(options.id or "sampleid"), "sampleid", "samplename") if name in place]
        strands = [strand for strand in STRANDS if {f"allele1{strand}", f"allele2{strand}"} <= place.keys()]
        if not strands or not ids:
            raise CatsisError(
                f"{path}, line {number}: needs the columns Sample ID, and Allele1 and Allele2 of one strand, such as "
                "Allele1 - Top and Allele2 - Top. Export the report again with them."
            )
        whole = [cells for _, cells in head if len(cells) >= len(names) - names.count("")]
        called = [each for each in strands if any(cells[place[f"allele1{each}"]].strip().isalpha() for cells in whole)]
        strand = (called or strands)[0]
        logger.info("%s: read as Illumina's final report, with the alleles of %r.", path, strand or "Allele1")
        return cls(
            names=names,
            snp=place["snpname"],
            sample=place[ids[0]],
            first=place[f"allele1{strand}"],
            second=place[f"allele2{strand}"],
            chrom=place.get("chr", place.get("chromosome")),
            pos=place.get("position"),
        )


@dataclass
class _Report:
    """Numbers the SNPs, samples and calls of a report as its rows go by."""

    path: Path
    options: TableOptions
    columns: _Columns
    labels: list[Label] = field(default_factory=list)
    snps: dict[str, int] = field(default_factory=dict)
    samples: dict[str, int] = field(default_factory=dict)
    calls: dict[tuple[str, str], int] = field(default_factory=dict)
    last_line: int = 0

    def _new_snp(self, number: int, cells: list[str]) -> int:
        columns = self.columns
        chrom = NA if columns.chrom is None else chromosome(clean(cells[columns.chrom]))
        pos = NA if columns.pos is None else known_position(clean(cells[columns.pos]), self.path, number)
        self.labels.append(Label(clean(cells[columns.snp]), chrom, pos))
        return len(self.labels) - 1

    def _allele(self, number: int, cell: str) -> int:
        word = clean(cell).upper()
        if cell and (word in NO_ALLELE or is_missing(word, self.options)):
            return 0
        if len(word) != 1 or word.encode() not in ALLELES:
            raise CatsisError(
                f"{self.path}, line {number}: {cell[:40]!r} is not an allele, nor - for no call. "
                "Correct it, or copy the file again if it is damaged."
            )
        return ord(word)

    def numbered(self, rows: Iterator[Row]) -> Iterator[tuple[int, int, int, int]]:
        """Yield each row's line, SNP, sample and call."""
        columns = self.columns
        for number, cells in rows:
            name = cells[columns.snp].strip()
            snp = self.snps.get(name)
            if snp is None:
                snp = self.snps[name] = self._new_snp(number, cells)
            sample = self.samples.setdefault(cells[columns.sample].strip(), len(self.samples))
            words = (cells[columns.first], cells[columns.second])
            call = self.calls.get(words)
            if call is None:
                alleles = (self._allele(number, words[0]), self._allele(number, words[1]))
                call = self.calls[words] = 1 + CALLS.index(alleles)
            yield number, snp, sample, call

    def name(self, snp: int, sample: int) -> str:
        return f"sample {list(self.samples)[sample]!r} and SNP {self.labels[snp].predictor!r}"


def _rows(path: Path, options: TableOptions) -> Iterator[Row]:
    """The names of the columns hold spaces, and the section above them has fewer cells, so they tell the delimiter."""
    lines, delimiter = text_lines(path, options)
    head = list(islice(lines, 40))
    header = next((line for _, line in head if "allele1" in line.casefold()), "")
    if not options.delimiter and any(each in header for each in DELIMITERS):
        delimiter = max(DELIMITERS, key=header.count)
    return split_lines(path, chain(head, lines), delimiter)


def _data(rows: Iterator[Row], names: list[str], declared: _Declared, path: Path) -> Iterator[Row]:
    width = max(column for column, name in enumerate(names) if name) + 1
    for row in rows:
        number, cells = row
        if cells[0].startswith("[") and clean(cells[0]).casefold() == "[header]":
            if declared.read(rows, path)[1] != names:
                raise CatsisError(f"{path}, line {number}: this part has other columns. Export all parts alike.")
        elif len(cells) == width and cells[0]:
            yield row
        elif any(map(str.strip, cells)):
            if len(cells) < width or any(map(str.strip, cells[width:])):
                raise CatsisError(
                    f"{path}, line {number}: {len(cells)} fields, but the header has {width}. "
                    "If the file is cut off, copy it again; else correct the row."
                )
            yield row


def _fill(sheet: CallSheet, report: _Report, rows: Iterator[Row]) -> None:
    numbered = report.numbered(rows)
    while len(batch := np.fromiter(chain.from_iterable(islice(numbered, BATCH)), np.int64).reshape(-1, 4)):
        lines, snps, samples, calls = batch.T
        report.last_line = int(lines[-1])
        if len(report.samples) * len(report.labels) > 4 * report.last_line + BATCH:
            raise CatsisError(
                f"{report.path}, up to line {report.last_line}: most samples lack most SNPs. "
                "Export the report again, with a row for each sample and SNP, sorted by either."
            )
        repeat = sheet.enter(snps, samples, calls)
        if repeat is not None:
            raise CatsisError(
                f"{report.path}, line {lines[repeat]}: a second row for {report.name(snps[repeat], samples[repeat])}. "
                "If the sample was typed twice, give each time its own Sample ID."
            )


def _check_whole(sheet: CallSheet, report: _Report, declared: _Declared, is_training: bool) -> None:
    place = f"{report.path}, ending at line {report.last_line}"
    if not report.labels:
        raise CatsisError(f"{report.path}: no rows of data. Check that it is the right file, and whole.")
    gap = sheet.first_gap()
    if gap:
        raise CatsisError(
            f"{place}: no row for {report.name(*gap)}. If the file is cut off, copy it again; else export it with a "
            "row for each sample and SNP."
        )
    is_part = declared.parts_seen < declared.parts
    if is_part and is_training:
        raise CatsisError(
            f"{place}: holds {declared.parts_seen} of the report's {declared.parts} files. Join them all with `cat`, "
            "headers included, and give that one file."
        )
    counts = [("SNPs", declared.snps, len(report.labels))]
    if not is_part:
        counts.append(("Samples", declared.samples, len(report.samples)))
    for what, stated, found in counts:
        if stated and found < stated:
            raise CatsisError(
                f"{place}: its header says Num {what} {stated:,}, but it holds {found:,}. If the file is cut off, copy "
                "it again; if the others were removed on purpose, correct that number."
            )


def _pairs(label: Label, calls: Bytes) -> Pairs:
    codes = calls.tobytes()
    return Pairs(label, codes.translate(FIRST_ALLELE), codes.translate(SECOND_ALLELE))


def read_final_report(task: ReadTask) -> Source:
    path = task.path
    options = task.request.options
    rows = _rows(path, options)
    declared = _Declared()
    header = declared.read(rows, path)
    data = _data(rows, header[1], declared, path)
    head = list(islice(data, LOOKED_AT))
    report = _Report(path, options, _Columns.of(header, head, path, options))
    sheet = CallSheet(task.scratch)
    _fill(sheet, report, chain(head, data))
    _check_whole(sheet, report, declared, is_training=task.request.trained is None)
    samples = header_samples(path, header[0], list(report.samples))
    variants = map(_pairs, report.labels, sheet.by_variant())
    return Source(samples, mapped(pair_blocks(variants, len(samples.ids)), task))
