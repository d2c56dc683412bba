"""Illumina's final report in long form: a row for each sample and SNP, below a section that counts them."""

import logging
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Ints
from catsis.errors import CatsisError
from catsis.io.formats.allele_pairs import UNCALLED, Pairs, pair_blocks
from catsis.io.formats.call_sheet import CallSheet
from catsis.io.formats.variant_rows import header_samples, mapped
from catsis.io.labels import Label
from catsis.io.store.source import ReadTask, Source
from catsis.io.tables.cell_values import TableOptions, bare_name, clean, is_missing
from catsis.io.tables.headed_rows import find_header, trimmed
from catsis.io.tables.positions import Positions
from catsis.io.tables.raw_rows import MOST_TITLES, Row, split_lines, wrong_width
from catsis.io.tables.variant_columns import chromosome
from catsis.io.tables.word_grid import Lexicon
from catsis.parallel import Progress

logger = logging.getLogger(__name__)
STRANDS = ("plus", "forward", "top", "design", "ab", "")
"""In the order of preference: the nearest to the reference genome's strand comes first."""
ALLELES = UNCALLED + b"ACGTBID"
FIRST_ALLELE = bytes([0, *(first for first in ALLELES for _ in ALLELES)]).ljust(256, UNCALLED)
SECOND_ALLELE = bytes([0, *(second for _ in ALLELES for second in ALLELES)]).ljust(256, UNCALLED)
"""A call's code counts the pairs of `ALLELES` from 1. These tables turn it into its two alleles."""
NO_ALLELE = ("0", "N")
DECLARATION = re.compile(r"(numsnps|numsamples|file(?=\d+of))(?:\d+of)?(\d{1,12})")
SPARE_CELLS = 1 << 18
BATCH = 1 << 14
Batch = tuple[Sequence[int], list[str]]
"""The numbers of some lines, and their cells, row after row."""


def _bare(cells: list[str]) -> list[str]:
    return [bare_name(clean(cell)) for cell in trimmed(cells)]


class _Rows:
    """Cuts the report into batches. One that was joined from several files has a header for each."""

    def __init__(self, path: Path, options: TableOptions) -> None:
        self.path = path
        self.declared: dict[str, int] = {}
        self.parts = 0
        self.header, _ = find_header(path, options, lambda cells: "snpname" in _bare(cells))
        self.delimiter = self.header.delimiter or " "
        self.names = self._read_header(iter([*self.header.titles, (self.header.line, self.header.names)]))
        self.lines = self.header.lines_below(options)

    def _read_header(self, rows: Iterator[Row]) -> list[str]:
        """Read up to the columns' names, and return them bare."""
        for _, cells in islice(rows, MOST_TITLES):
            names = _bare(cells)
            if "snpname" in names:
                self.parts += 1
                return names
            if count := DECLARATION.fullmatch("".join(names)):
                self.declared[count[1]] = int(count[2])
        raise CatsisError(f"{self.path}: a [Header] has no columns below it, such as SNP Name. Copy the file again.")

    def _split_at_once(self, numbers: Sequence[int], texts: Sequence[str]) -> Batch | None:
        """Return None unless all lines are ordinary rows."""
        delimiter = self.delimiter
        text = "".join(texts)
        is_even = set(map(str.count, texts, repeat(delimiter))) == {len(self.names) - 1}
        if not is_even or delimiter == " " or '"' in text or "[Header]" in text or f"\n{delimiter}" in f"\n{text}":
            return None
        return numbers, text.removesuffix("\n").replace("\n", delimiter).split(delimiter)

    def _split_each(self, lines: list[tuple[int, str]]) -> Batch:
        """A quoted cell or a header may reach beyond these lines, and then draws more."""
        width = len(self.names)
        rest = lines[::-1]
        rows = split_lines(self.path, chain((rest.pop() for _ in lines), self.lines), self.delimiter)
        numbers = []
        cells: list[str] = []
        while rest:
            number, row = next(rows)
            if clean(row[0]).casefold() == "[header]":
                if self._read_header(rows) != self.names:
                    raise CatsisError(f"{self.path}, line {number}: this part has other columns. Export all alike.")
            elif filled := trimmed(row):
                if len(row) < width or len(filled) > width:
                    raise wrong_width(self.path, number, len(row), width, "as in the header")
                numbers.append(number)
                cells += row[:width]
        return numbers, cells

    def batches(self) -> Iterator[Batch]:
        # Holding so many pairs would keep the garbage collector busy for as long as all the rest takes.
        while flat := list[Any](chain.from_iterable(islice(self.lines, BATCH))):
            numbers = flat[::2]
            texts = flat[1::2]
            batch = self._split_at_once(numbers, texts) or self._split_each(list(zip(numbers, texts, strict=True)))
            if batch[0]:
                yield batch


class _Report:
    """Numbers the SNPs and samples as the rows go by, and enters their calls. The first batch shows the strand."""

    def __init__(self, task: ReadTask, rows: _Rows, head: list[str]) -> None:
        self.path = task.path
        self.options = task.options
        self.names = rows.names
        self.sheet = CallSheet(task.scratch)
        self.labels: list[Label] = []
        self.snps = Lexicon()
        self.samples = Lexicon()
        self.last_line = 0
        ids = [name for name in (bare_name(self.options.id or ""), "sampleid", "samplename") if name in self.names]
        strands = [strand for strand in STRANDS if {f"allele1{strand}", f"allele2{strand}"} <= set(self.names)]
        if not strands or not any(ids):
            raise CatsisError(
                f"{self.path}, line {rows.header.line}: needs the columns Sample ID, and Allele1 and Allele2 of one "
                "strand, such as Allele1 - Top and Allele2 - Top. Export the report again with them."
            )
        called = [each for each in strands if set("ACGTB") & set(map(clean, self._column(head, f"allele1{each}")))]
        self.id = next(filter(None, ids))
        self.strand = (called or strands)[0]
        logger.info("%s: read as Illumina's final report, by the alleles of %r.", self.path, self.strand or "Allele1")
        written = list(map(clean, self._column(head, "position"))) if "position" in self.names else []
        self.positions = Positions.judged(self.path, written, None, self.options)

    def _column(self, cells: list[str], name: str) -> list[str]:
        return cells[self.names.index(name) :: len(self.names)]

    def _label(self, cells: list[str], row: int, line: int) -> Label:
        width = len(self.names)
        named = dict(zip(self.names, cells[row * width : (row + 1) * width], strict=True))
        chrom = chromosome(clean(named.get("chr", named.get("chromosome", ""))))
        return Label(clean(named["snpname"]), chrom, self.positions.known(clean(named.get("position", "")), line))

    def _allele(self, cell: str) -> int:
        """Return its place in `ALLELES`, or -1. An empty cell is where the file was cut."""
        word = clean(cell).upper()
        if cell and (word in NO_ALLELE or is_missing(word, self.options)):
            return 0
        return ALLELES.find(word.encode()) if len(word) == 1 else -1

    def _alleles(self, lines: Sequence[int], cells: list[str]) -> Ints:
        places = {cell: self._allele(cell) for cell in set(cells)}
        alleles = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
        if alleles.min() < 0:
            row = int(np.argmin(alleles))
            raise CatsisError(
                f"{self.path}, line {lines[row]}: {cells[row][:40]!r} is not an allele, nor - for no call. "
                "Correct it, or copy the file again if it is damaged."
            )
        return alleles

    def add(self, lines: Sequence[int], cells: list[str]) -> None:
        snps = self.snps.codes(self._column(cells, "snpname"))
        samples = self.samples.codes(self._column(cells, self.id))
        first, second = (self._alleles(lines, self._column(cells, f"allele{k}{self.strand}")) for k in (1, 2))
        if len(self.snps.words) > len(self.labels):
            codes, firsts = np.unique(snps, return_index=True)
            self.labels += [self._label(cells, row, lines[row]) for row in firsts[codes >= len(self.labels)].tolist()]
        self.last_line = lines[-1]
        if len(self.samples.words) * len(self.labels) > 4 * self.last_line + SPARE_CELLS:
            raise CatsisError(
                f"{self.path}, up to line {self.last_line}: most samples lack most SNPs. "
                "Export the report again, with a row for each sample and SNP, sorted by either."
            )
        row = self.sheet.enter(snps, samples, 1 + len(ALLELES) * first + second)
        if row is not None:
            raise CatsisError(
                f"{self.path}, line {lines[row]}: a second row for {self._name(snps[row], samples[row])}. "
                "If the sample was typed twice, give each time its own Sample ID."
            )

    def _name(self, snp: int, sample: int) -> str:
        return f"sample {list(self.samples.words)[sample]!r} and SNP {self.labels[snp].predictor!r}"

    def check_whole(self, rows: _Rows, is_training: bool) -> None:
        place = f"{self.path}, ending at line {self.last_line}"
        if gap := self.sheet.first_gap():
            raise CatsisError(
                f"{place}: no row for {self._name(*gap)}. If the file is cut off, copy it again; else export it with "
                "a row for each sample and SNP."
            )
        is_part = rows.parts < rows.declared.get("file", 1)
        if is_part and is_training:
            raise CatsisError(
                f"{place}: holds {rows.parts} of the report's {rows.declared['file']} files. Join them all with "
                "`cat`, headers included, and give that one file."
            )
        counts = {"SNPs": len(self.labels)} | ({} if is_part else {"Samples": len(self.samples.words)})
        for what, found in counts.items():
            if found < (stated := rows.declared.get(f"num{what.lower()}", 0)):
                raise CatsisError(
                    f"{place}: its header says Num {what} {stated:,}, but it holds {found:,}. If the file is cut off, "
                    "copy it again; if the others were removed on purpose, correct that number."
                )

    def pairs(self) -> Iterator[Pairs]:
        for label, calls in zip(self.labels, self.sheet.by_variant(), strict=True):
            codes = calls.tobytes()
            yield Pairs(label, codes.translate(FIRST_ALLELE), codes.translate(SECOND_ALLELE))


def read_final_report(task: ReadTask) -> Source:
    rows = _Rows(task.path, task.options)
    batches = rows.batches()
    head = next(batches, None)
    if head is None:
        raise CatsisError(f"{task.path}: no rows of data. Check that it is the right file, and whole.")
    report = _Report(task, rows, head[1])
    progress = Progress("Rows read")
    for lines, cells in chain([head], batches):
        report.add(lines, cells)
        progress.advance(len(lines))
    report.check_whole(rows, is_training=task.request.trained is None)
    samples = header_samples(rows.header, list(report.samples.words))
    return Source(samples, mapped(pair_blocks(report.pairs(), len(samples.ids)), task))
