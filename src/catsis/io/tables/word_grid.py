"""A table of any size as word codes, written by rows and read back by columns."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from catsis.arrays import Ints
from catsis.errors import CatsisError
from catsis.io.tables.cell_values import clean
from catsis.io.tables.headed_rows import HeadedRows
from catsis.io.tables.raw_rows import Row

CHUNK_CELLS = 1 << 24


class Lexicon(dict[str, int]):
    """Gives each cell the code of its cleaned text, cleaning each spelling once."""

    def __init__(self) -> None:
        self.words: dict[str, int] = {}

    def __missing__(self, cell: str) -> int:
        code = self.words.setdefault(clean(cell), len(self.words))
        self[cell] = code
        return code

    def codes(self, cells: list[str]) -> Ints:
        return np.fromiter(map(self.__getitem__, cells), np.uint32, len(cells))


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
    rows: Ints | None = None
    """The rows in use, in ascending order, if not all."""

    @property
    def height(self) -> int:
        if self.rows is not None:
            return len(self.rows)
        return self.chunks[0].shape[1] - 1 if self.turned else len(self.lines)

    def only_rows(self, rows: Ints) -> "WordGrid":
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def columns(self, start: int, stop: int) -> Ints:
        """Return the codes of those columns, as [column, row]."""
        end = self.height if self.rows is None else int(self.rows.max(initial=0)) + 1
        if self.turned:
            codes = self._part(slice(start, stop), slice(1, 1 + end))
        else:
            codes = self._part(slice(0, end), slice(start, stop)).T
        return np.ascontiguousarray(codes if self.rows is None else codes[:, self.rows])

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
        return self.lines[column if self.turned else row if self.rows is None else self.rows[row]]


def _spill(rows: list[Ints], words: int, scratch: Path | None) -> Ints:
    chunk = np.array(rows, dtype=np.min_scalar_type(words))
    if scratch is None:
        return chunk
    with tempfile.NamedTemporaryFile(dir=scratch, delete=False) as file:
        file.write(chunk.data)
    return np.memmap(file.name, chunk.dtype, "r", shape=chunk.shape)


def encode_rows(path: Path, header: list[str], rows: Iterable[Row], scratch: Path | None) -> WordGrid:
    """Code rows that are as wide as `header`."""
    lexicon = Lexicon()
    lines = []
    chunks = []
    pending: list[Ints] = []
    for number, cells in rows:
        pending.append(lexicon.codes(cells))
        lines.append(number)
        if len(pending) * len(header) >= CHUNK_CELLS:
            chunks.append(_spill(pending, len(lexicon), scratch))
            pending = []
    if not lines:
        raise CatsisError(f"{path}: no samples, as there are no rows of data. Check that it is the right file.")
    if pending:
        chunks.append(_spill(pending, len(lexicon), None))
    return WordGrid(path, header, words=list(lexicon.words), chunks=chunks, lines=lines)


def upright_grid(table: HeadedRows, scratch: Path | None = None) -> WordGrid:
    grid = encode_rows(table.path, [clean(name) for name in table.names], table.rows(), scratch)
    return replace(grid, semicolons=table.delimiter == ";")


def turned_grid(table: HeadedRows, count: int, scratch: Path | None = None) -> tuple[WordGrid, list[Row]]:
    """Read a table that has a column for each sample. Return too the `count` cells that describe each row."""
    described = []

    def calls() -> Iterator[Row]:
        yield table.line, ["", *table.names[count:]]
        for line, cells in table.rows():
            described.append((line, list(map(clean, cells[:count]))))
            cells[count - 1] = ""
            yield line, cells[count - 1 :]

    grid = encode_rows(table.path, table.names[count - 1 :], calls(), scratch)
    header = [clean(table.names[0]), *(cells[0] for _, cells in described)]
    return replace(grid, header=header, turned=True, semicolons=table.delimiter == ";"), described
