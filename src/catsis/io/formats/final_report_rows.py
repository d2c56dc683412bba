"""The rows of Illumina's final report, a batch of columns at a time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any

from catsis.errors import CatsisError
from catsis.io.tables.cell_values import TableOptions, bare_name, clean
from catsis.io.tables.headed_rows import find_header, trimmed
from catsis.io.tables.raw_rows import MOST_TITLES, Row, split_lines

Line = tuple[int, str]
BATCH = 1 << 14
COUNT = re.compile(r"(numsnps|numsamples|file\d+of)(\d{1,12})")


@dataclass
class Declared:
    """What the sections above the data say. A report that was split by sample has one for each part."""

    snps: int | None = None
    samples: int | None = None
    parts: int = 1
    parts_seen: int = 0

    def note(self, names: Sequence[str]) -> None:
        count = COUNT.fullmatch("".join(names))
        if not count:
            return
        if count[1] == "numsnps":
            self.snps = int(count[2])
        elif count[1] == "numsamples":
            self.samples = int(count[2])
        else:
            self.parts = int(count[2])


@dataclass(frozen=True)
class Batch:
    lines: Sequence[int]
    cells: list[str]
    """Row after row."""
    width: int

    def column(self, place: int) -> list[str]:
        return self.cells[place :: self.width]


def _bare(cells: list[str]) -> list[str]:
    return [bare_name(clean(cell)) for cell in trimmed(cells)]


class ReportRows:
    def __init__(self, path: Path, options: TableOptions) -> None:
        self.path = path
        self.declared = Declared()
        header, _ = find_header(path, options, lambda cells: "snpname" in _bare(cells))
        self.delimiter = header.delimiter or " "
        self.header_line = header.line
        self.names = self._header(iter([*header.titles, (header.line, header.names)]))
        self._lines = header.lines_below(options)
        self._width = len(self.names)

    def _header(self, rows: Iterator[Row]) -> list[str]:
        """Read up to the columns' names, and return them bare."""
        for _, cells in islice(rows, MOST_TITLES):
            names = _bare(cells)
            if "snpname" in names:
                self.declared.parts_seen += 1
                return names
            self.declared.note(names)
        raise CatsisError(f"{self.path}: a [Header] has no columns below it, such as SNP Name. Copy the file again.")

    def _plain(self, numbers: Sequence[int], texts: Sequence[str]) -> Batch | None:
        """Split all lines at once, if they are all ordinary rows."""
        delimiter = self.delimiter
        text = "".join(texts)
        is_even = set(map(str.count, texts, repeat(delimiter))) == {self._width - 1}
        if not is_even or delimiter == " " or '"' in text or "[Header]" in text or f"\n{delimiter}" in f"\n{text}":
            return None
        return Batch(numbers, text.removesuffix("\n").replace("\n", delimiter).split(delimiter), self._width)

    def _careful(self, lines: Sequence[Line]) -> Batch:
        """A quoted cell or a header may reach beyond these lines, and then draws more."""
        rest = list(reversed(lines))
        source = chain((rest.pop() for _ in lines), self._lines)
        rows = split_lines(self.path, source, self.delimiter)
        numbers = []
        cells: list[str] = []
        while rest:
            number, row = next(rows)
            if clean(row[0]).casefold() == "[header]":
                if self._header(rows) != self.names:
                    raise CatsisError(f"{self.path}, line {number}: this part has other columns. Export all alike.")
            elif any(map(str.strip, row)):
                self._check_width(number, row)
                numbers.append(number)
                cells += row[: self._width]
        return Batch(numbers, cells, self._width)

    def _check_width(self, number: int, row: Sequence[str]) -> None:
        if len(row) < self._width or any(map(str.strip, row[self._width :])):
            raise CatsisError(
                f"{self.path}, line {number}: {len(row)} fields, but the header has {self._width}. "
                "If the file is cut off, copy it again; else correct the row."
            )

    def batches(self) -> Iterator[Batch]:
        # Holding so many pairs would keep the garbage collector busy for as long as all the rest takes.
        while flat := list[Any](chain.from_iterable(islice(self._lines, BATCH))):
            numbers = flat[::2]
            texts = flat[1::2]
            batch = self._plain(numbers, texts) or self._careful(list(zip(numbers, texts, strict=True)))
            if batch.lines:
                yield batch
