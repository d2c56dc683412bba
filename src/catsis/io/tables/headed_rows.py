"""The one way from a table to its header and the rows below it, without titles and empty rows."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from catsis.errors import CatsisError
from catsis.io.tables.cell_values import TableOptions, any_number, bare_name, clean, is_missing
from catsis.io.tables.raw_rows import MOST_TITLES, HeaderTest, Row, peek, read_rows
from catsis.io.text import read_lines
from catsis.settings.questions import Answer, Question

HEAD_ROWS = 1000
HEAD_CELLS = 1 << 20
JUDGED_ROWS = 40
ROW_NAMES = re.compile(r"|Unnamed: 0|\.\.\.1|X1?|row\.?names", re.IGNORECASE)
"""What heads the row names of R and pandas, also once they were read and saved again."""
HEADS_NAMES = re.compile(
    r"[fi]?id|<\w+>|taxa|(sample|subject|individual|line|strain|accession|genotype|variety|marker|snp)?(id|name)?"
)
TASSEL_TYPES = frozenset(["taxa", "data", "covariate", "factor"])
TASSEL_DIRECTIVE = re.compile(r"<(?!trait>|marker>|taxa>)[a-z].*", re.IGNORECASE)
FIRST_CELL = r' *("[^"]*"|[^{0}]*)[{0}]'


@dataclass(frozen=True)
class Header:
    path: Path
    line: int
    names: list[str]
    titles: list[Row]
    delimiter: str | None
    """None unless the table is text."""
    drops_row_names: bool

    def lines_below(self, options: TableOptions) -> Iterator[tuple[int, str]]:
        """Yield the rows of a text as they are written, for a reader that cuts them faster itself."""
        lines = (each for each in read_lines(self.path, options.for_file(self.path).encoding) if each[0] > self.line)
        if not self.drops_row_names:
            return lines
        first_cell = re.compile(FIRST_CELL.format(" \t" if self.delimiter == " " else self.delimiter))
        return ((number, first_cell.sub("", line, count=1)) for number, line in lines)


@dataclass(frozen=True)
class HeadedRows(Header):
    head: list[Row]
    """The first rows, to judge the layout by."""
    rest: Iterator[Row]

    def rows(self) -> Iterator[Row]:
        """Yield all rows of data, once."""
        return chain(self.head, self.rest)

    def first_cells(self, column: int) -> list[str]:
        return [cells[column].strip() for _, cells in self.head]

    def unheaded(self, names: list[str]) -> "HeadedRows":
        """Return the table with its first row as data, below these names."""
        return replace(self, names=names, head=[(self.line, self.names), *self.head])


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def are_row_numbers(heading: str, cells: Sequence[str]) -> bool:
    """A subset of the rows keeps its numbers, so they need not run on."""
    return bool(ROW_NAMES.fullmatch(heading.strip())) and all(cell.isdecimal() for cell in cells)


def are_tassel_types(cells: Sequence[str]) -> bool:
    words = [cell.strip().casefold() for cell in cells[:JUDGED_ROWS]]
    return "taxa" in words and 2 * sum(word in TASSEL_TYPES for word in words) > max(len(words), 2)


def _is_title(cells: list[str], width: int) -> bool:
    first = cells[0].strip()
    if first == "*" or TASSEL_DIRECTIVE.fullmatch(first) or are_tassel_types(trimmed(cells)):
        return True
    used = len(trimmed(cells))
    if first.startswith("#") and first.lstrip("# ").casefold() not in ("fid", "iid"):
        return used != width
    return width > 1 and (used == 1 or used < width / 2 or (used < width - 1 and len(cells) < width))


def _heads_names(cells: list[str]) -> bool:
    """Tell whether a row starts as headers do: with a word for the samples or the markers, or with no word."""
    return bool(HEADS_NAMES.fullmatch(bare_name(clean(cells[0]))))


def _is_surely_header(cells: list[str], width: int) -> bool:
    words = trimmed(cells)
    if ROW_NAMES.fullmatch(words[0].strip()):
        words = words[1:]
    is_whole = len(words) >= max(width - 1, 2) and _heads_names(words)  # R leaves row names unheaded
    return is_whole and _are_names(words) and not is_missing(words[0], TableOptions())


def _place_by_shape(sample: list[Row]) -> int:
    """Titles are narrower than the table. One that is not shows by the header below it."""
    rows = [cells for _, cells in sample]
    widths = Counter(len(trimmed(cells)) for cells in rows[-JUDGED_ROWS:])
    width = max(widths, key=lambda candidate: (widths[candidate], candidate))
    first = next((place for place, cells in enumerate(rows) if not _is_title(cells, width)), 0)
    if _heads_names(rows[first]):
        return first
    return next((place for place in range(first, len(rows))[1:6] if _is_surely_header(rows[place], width)), first)


def _are_names(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cell.strip() and any_number(cell) is None for cell in cells)


def _refuse_other_files_line(path: Path, sample: list[Row], found: Row, line: int) -> None:
    """A header's line that was set for all tables may be a row of data in this one."""
    given = next((cells for number, cells in sample if number >= line), None)
    is_header = _heads_names(found[1]) or _are_names(found[1][1:])
    if found[0] < line and is_header and given and not (_heads_names(given) and _are_names(given[1:])):
        raise Question(
            f"{path}: seems to have its header on line {found[0]}, but tables.header_line is {line}.",
            Answer.for_file("If that is meant for another file", path, header_line=found[0]),
            Answer.for_file("If it is meant for this one", path, header_line=line),
            has_guess=not _are_names(given[1:]),
        )


def _header_cells(names: list[str], body: list[list[str]], is_text: bool) -> list[str]:
    """Make the header as wide as the first rows of data show the table to be."""
    one_longer = body and all(len(cells) == len(names) + 1 for cells in body)
    if is_text and one_longer and any(cells[-1].strip() for cells in body):  # R leaves row names unheaded
        names = ["", *names]
    used = max(len(trimmed(cells[: len(names)])) for cells in [names, *body])
    names = names[:used]
    if is_text:
        return names
    widest = max((len(trimmed(cells)) for cells in body), default=0)  # a workbook's rows end at their last value
    return names + [""] * (widest - len(names))


def _with_tassel_levels(names: list[str], rows: Iterator[Row]) -> tuple[list[str], Iterator[Row]]:
    """TASSEL repeats a trait's name for each environment, and gives those in a row `<Header name=...>` below."""
    for number, cells in rows:
        if not cells[0].casefold().startswith("<header"):
            return names, chain([(number, cells)], rows)
        levels = cells[1:] if cells[0].endswith(">") else cells[2:]
        names = [names[0], *map("_".join, zip(names[1:], levels, strict=False))]
    return names, rows


def find_header(path: Path, options: TableOptions, is_header: HeaderTest | None = None) -> tuple[Header, Iterator[Row]]:
    """Return the header, and the rows below it as they are.

    A format that has a header of its own gives the test for it. Row names before such a header are dropped.
    """
    options = options.for_file(path)

    def passes(cells: list[str]) -> bool:
        return is_header is not None and (is_header(cells) or _has_row_names(cells, is_header))

    rows, delimiter = read_rows(path, options, passes if is_header else None)
    sample, rows = peek((row for row in rows if any(map(str.strip, row[1]))), JUDGED_ROWS)
    if not sample:
        raise CatsisError(f"{path}: the table is empty. Check the path, or copy the file again.")
    if is_header and not any(passes(cells) for _, cells in sample):
        sample, rows = peek(rows, MOST_TITLES)
    found = next((row for row in sample if passes(row[1])), None) or sample[_place_by_shape(sample)]
    line = found[0]
    if options.header_line and not passes(found[1]):
        line = options.header_line
        if "header_line" not in options.aimed:
            _refuse_other_files_line(path, sample, found, line)

    titles = []
    for row in rows:
        if row[0] >= line:
            break
        titles.append(row)
    else:
        raise CatsisError(f"{path}: the table ends before line {line}. Correct tables.header_line.")
    line = row[0]
    names, rows = _with_tassel_levels(row[1], rows)
    body, rows = peek(rows, JUDGED_ROWS - 1)
    names = _header_cells(names, [cells for _, cells in body], is_text=delimiter is not None)
    if is_header and _has_row_names(names, is_header):
        return Header(path, line, names[1:], titles, delimiter, True), ((number, cells[1:]) for number, cells in rows)
    return Header(path, line, names, titles, delimiter, False), rows


def _has_row_names(cells: list[str], is_header: HeaderTest) -> bool:
    return len(cells) > 1 and bool(ROW_NAMES.fullmatch(cells[0].strip())) and is_header(cells[1:])


def _even_rows(header: Header, rows: Iterable[Row]) -> Iterator[Row]:
    names = header.names
    width = len(names)
    for number, cells in rows:
        is_short = len(cells) < width and header.delimiter is not None
        if is_short or (len(cells) > width and len(trimmed(cells)) > width):
            raise CatsisError(
                f"{header.path}, line {number}: {len(cells):,} cells, but the header on line {header.line} has "
                f"{width:,}. Correct or remove the row, writing NA for a missing value. If the layout was misjudged, "
                "set tables.delimiter or tables.header_line."
            )
        if cells[0] == names[0] and cells[:width] == names and width > 1:
            raise CatsisError(f"{header.path}, line {number}: the header again. Remove the repeat.")
        yield number, cells if len(cells) == width else cells[:width] + [""] * (width - len(cells))


def with_rows(header: Header, rows: Iterator[Row]) -> HeadedRows:
    head = list(islice(rows, min(HEAD_ROWS, max(JUDGED_ROWS, HEAD_CELLS // len(header.names)))))
    fields: dict[str, Any] = vars(header) | {"head": head, "rest": rows}
    return HeadedRows(**fields)


def read_headed(path: Path, options: TableOptions, is_header: HeaderTest | None = None) -> HeadedRows:
    """Return a table whose rows are all as wide as its header."""
    header, rows = find_header(path, options, is_header)
    return with_rows(header, _even_rows(header, rows))
