"""A table of any size as word codes, written by rows and read back by columns."""

import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from catsis.arrays import Ints
from catsis.errors import CatsisError
from catsis.files.tables.cell_values import TableOptions, clean
from catsis.files.tables.raw_rows import Row, read_rows

CHUNK_CELLS = 1 << 24


class _Lexicon(dict[str, int]):
    """Gives each cell the code of its cleaned text, cleaning each spelling once."""

    def __init__(self) -> None:
        self.words: dict[str, int] = {}

    def __missing__(self, cell: str) -> int:
        code = self.words.setdefault(clean(cell), len(self.words))
        self[cell] = code
        return code


@dataclass(frozen=True)
class WordGrid:
    path: Path
    header: list[str]
    words: list[str]
    chunks: list[Ints]
    """Runs of rows, which are mapped from scratch files when the table is large."""
    lines: list[int]
    semicolons: bool = False
    turned: bool = False
    """The file's rows are this grid's columns."""
    rows: range | None = None
    """The rows in use, if not all."""

    @property
    def _rows(self) -> range:
        return self.rows or range(self.chunks[0].shape[1] - 1 if self.turned else len(self.lines))

    @property
    def height(self) -> int:
        return len(self._rows)

    def only_rows(self, start: int, stop: int) -> "WordGrid":
        return replace(self, rows=self._rows[start:stop])

    def columns(self, start: int, stop: int) -> Ints:
        """Return the codes of those columns, one to a row."""
        rows = self._rows
        if self.turned:
            return self._part(slice(start, stop), slice(1 + rows.start, 1 + rows.stop))
        return self._part(slice(rows.start, rows.stop), slice(start, stop)).T.copy()

    def _part(self, lines: slice, cells: slice) -> Ints:
        """Return a rectangle of codes as it lies in the file."""
        firsts = np.cumsum([0] + [len(chunk) for chunk in self.chunks])
        parts = [
            chunk[max(0, lines.start - first) : max(0, lines.stop - first), cells]
            for first, chunk in zip(firsts, self.chunks, strict=False)
        ]
        return np.concatenate(parts)

    def text(self, column: int) -> list[str]:
        return [self.words[code] for code in self.columns(column, column + 1)[0].tolist()]

    def line(self, row: int, column: int) -> int:
        return self.lines[column if self.turned else self._rows[row]]


def _spill(rows: list[Ints], words: int, scratch: Path | None) -> Ints:
    chunk = np.array(rows, dtype=np.min_scalar_type(words))
    if scratch is None:
        return chunk
    with tempfile.NamedTemporaryFile(dir=scratch, delete=False) as file:
        file.write(chunk.data)
    return np.memmap(file.name, chunk.dtype, "r", shape=chunk.shape)


def encode_rows(path: Path, header: list[str], rows: Iterable[Row], scratch: Path | None) -> WordGrid:
    """Code rows that are as wide as `header`."""
    lexicon = _Lexicon()
    lines = []
    chunks = []
    pending: list[Ints] = []
    for number, cells in rows:
        pending.append(np.fromiter(map(lexicon.__getitem__, cells), np.uint32, len(header)))
        lines.append(number)
        if len(pending) * len(header) >= CHUNK_CELLS:
            chunks.append(_spill(pending, len(lexicon), scratch))
            pending = []
    if not lines:
        raise CatsisError(f"{path}: no samples, as there are no rows of data. Check that it is the right file.")
    if pending:
        chunks.append(_spill(pending, len(lexicon), None))
    return WordGrid(path, header, words=list(lexicon.words), chunks=chunks, lines=lines)


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _is_title(cells: list[str], width: int) -> bool:
    first = cells[0].strip()
    if first.startswith("#") and first.lstrip("# ").casefold() not in ("fid", "iid"):
        return len(_trimmed(cells)) != width
    used = len(_trimmed(cells))
    return width > 1 and (used == 1 or used < width / 2 or (used < width - 1 and len(cells) < width))


def _even_rows(path: Path, rows: Iterable[Row], header: Row, pad: bool) -> Iterator[Row]:
    width = len(header[1])
    for number, cells in rows:
        if len(cells) != width and (len(_trimmed(cells)) > width or (len(cells) < width and not pad)):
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
    used = max(len(_trimmed(cells[: len(names)])) for cells in [names, *body])
    names = names[:used]
    if is_text:
        return names
    widest = max((len(_trimmed(cells)) for cells in body), default=0)  # a workbook's rows end at their last value
    return names + [""] * (widest - len(names))


def read_grid(path: Path, options: TableOptions, scratch: Path | None = None, headed: bool = True) -> WordGrid:
    """Read a table, passing over titles above it and empty rows. Unless `headed`, its first row is data too."""
    all_rows, delimiter = read_rows(path, options)
    rows = (row for row in all_rows if any(map(str.strip, row[1])))
    sample = list(islice(rows, 40))
    if not sample:
        raise CatsisError(f"{path}: the table is empty. Check the path, or copy the file again.")
    widths = Counter(len(_trimmed(cells)) for _, cells in sample)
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
    if not headed:
        grid = encode_rows(path, [""] * len(names), chain([(number, names)], even), scratch)
    elif options.samples == "rows":
        grid = encode_rows(path, [clean(name) for name in names], even, scratch)
    else:
        grid = encode_rows(path, names, chain([(number, names)], even), scratch)
        grid = replace(grid, header=grid.text(0), turned=True)
    return replace(grid, semicolons=delimiter == ";")
