"""A table's header and the rows below it, without titles and empty rows."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from catsis.errors import CatsisError
from catsis.files.tables.cell_values import TableOptions
from catsis.files.tables.raw_rows import Row, read_rows

HEAD_ROWS = 1000
HEAD_CELLS = 1 << 20


@dataclass(frozen=True)
class HeadedRows:
    path: Path
    header: Row
    head: list[Row]
    """The first rows, to judge the layout by."""
    rest: Iterator[Row]
    semicolons: bool

    @property
    def names(self) -> list[str]:
        return self.header[1]

    def rows(self) -> Iterator[Row]:
        """Yield all rows of data, once."""
        return chain(self.head, self.rest)

    def first_cells(self, column: int) -> list[str]:
        return [cells[column].strip() for _, cells in self.head]


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _is_title(cells: list[str], width: int) -> bool:
    first = cells[0].strip()
    if first.startswith("#") and first.lstrip("# ").casefold() not in ("fid", "iid"):
        return len(trimmed(cells)) != width
    used = len(trimmed(cells))
    return width > 1 and (used == 1 or used < width / 2 or (used < width - 1 and len(cells) < width))


def _even_rows(path: Path, rows: Iterable[Row], header: Row, pad: bool) -> Iterator[Row]:
    width = len(header[1])
    for number, cells in rows:
        if len(cells) != width and (len(trimmed(cells)) > width or (len(cells) < width and not pad)):
            raise CatsisError(
                f"{path}, line {number}: {len(cells):,} cells, but the header on line {header[0]} has {width:,}. "
                "Correct or remove the row, writing NA for a missing value. If the layout was misjudged, "
                "set tables.delimiter or tables.header_line."
            )
        if cells[0] == header[1][0] and cells[:width] == header[1] and width > 1:
            raise CatsisError(f"{path}, line {number}: the header again. Remove the repeat.")
        yield number, cells if len(cells) == width else cells[:width] + [""] * (width - len(cells))


def _header_cells(names: list[str], body: list[list[str]], is_text: bool) -> list[str]:
    """Make the header as wide as the first rows of data show the table to be."""
    one_longer = body and all(len(cells) == len(names) + 1 for cells in body)
    if is_text and one_longer and body[0][-1].strip():  # R leaves row names unheaded
        names = ["", *names]
    used = max(len(trimmed(cells[: len(names)])) for cells in [names, *body])
    names = names[:used]
    if is_text:
        return names
    widest = max((len(trimmed(cells)) for cells in body), default=0)  # a workbook's rows end at their last value
    return names + [""] * (widest - len(names))


def read_headed(path: Path, options: TableOptions) -> HeadedRows:
    all_rows, delimiter = read_rows(path, options)
    rows = (row for row in all_rows if any(map(str.strip, row[1])))
    sample = list(islice(rows, 40))
    if not sample:
        raise CatsisError(f"{path}: the table is empty. Check the path, or copy the file again.")
    widths = Counter(len(trimmed(cells)) for _, cells in sample)
    width = max(widths, key=lambda candidate: (widths[candidate], candidate))
    if options.header_line:
        rows = (row for row in chain(sample, rows) if row[0] >= (options.header_line or 0))
        sample = list(islice(rows, 40))
    else:
        titles = next((i for i, row in enumerate(sample) if not _is_title(row[1], width)), 0)
        sample = sample[titles:]
    if not sample:
        raise CatsisError(f"{path}: the table ends before line {options.header_line}. Correct tables.header_line.")
    number, first = sample[0]
    body = sample[1:]
    names = _header_cells(first, [cells for _, cells in body], is_text=delimiter is not None)
    even = _even_rows(path, chain(body, rows), (number, names), pad=delimiter is None)
    head = list(islice(even, min(HEAD_ROWS, max(len(body), HEAD_CELLS // len(names)))))
    return HeadedRows(path, (number, names), head, even, semicolons=delimiter == ";")
