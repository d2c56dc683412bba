"""Text with a line for each variant: a few cells that describe it, then a call for each sample.

The calls of a line stay one string. Where they are all as wide, slices of it are far faster than splitting it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from catsis.errors import CatsisError
from catsis.io.labels import LabelCells
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask
from catsis.io.tables.cell_values import MISSING_SIGNS, bare_name, clean
from catsis.io.tables.headed_rows import Header, find_header, trimmed
from catsis.io.tables.positions import JUDGED_VARIANTS
from catsis.io.tables.raw_rows import HeaderTest, peek, split_lines, wrong_width
from catsis.io.tables.samples import Samples
from catsis.io.tables.totals import is_total
from catsis.io.tables.variant_columns import role_of
from catsis.io.tables.variant_map import VariantMap

Item = TypeVar("Item")
MOST_ROWS = 1 << 14
"""In a block."""


class VariantLine(NamedTuple):
    number: int
    leading: list[str]
    calls: str
    """Still joined by the file's delimiter."""


class VariantRows:
    """`leading` cells stand before the calls. `head` has the first of the `lines`, to judge the rest by."""

    def __init__(self, path: Path, samples: Samples, lines: Iterator[tuple[int, str]], delimiter: str, leading: int):
        self.path = path
        self.samples = samples
        self.delimiter = delimiter
        self.separator = None if delimiter == " " else delimiter
        self.leading = leading
        self.head, self.lines = peek(self._cut(lines), JUDGED_VARIANTS)

    def _cut(self, lines: Iterator[tuple[int, str]]) -> Iterator[VariantLine]:
        delimiter = self.delimiter
        leading = self.leading
        for number, line in lines:
            if '"' in line:
                _, cells = next(split_lines(self.path, chain([(number, line)], lines), delimiter))
                stand_in = "." if delimiter == "," else "_"
                calls = delimiter.join(cell.replace(delimiter, stand_in) for cell in cells[leading:])
            else:
                cells = line.rstrip("\n").split(self.separator, leading)
                calls = cells[leading] if len(cells) > leading else ""
            described = [clean(cell) for cell in cells[:leading]]
            is_rule = described[0] in MISSING_SIGNS and not "".join([*described, calls]).strip(f"{delimiter} \t-")
            if is_rule or is_total(self.path, number, described[0]):
                continue
            if len(cells) <= leading:
                raise CatsisError(
                    f"{self.path}, line {number}: ends after {len(cells)} field(s), before the calls. "
                    "If the file is cut off, copy it again; else correct the row."
                )
            yield VariantLine(number, described, calls)

    def letters(self, calls: str, width: int, count: int) -> list[bytes] | None:
        """Return each letter of the calls for all samples, if they are `count` calls of that many letters."""
        text = calls.encode()
        step = width + 1
        delimiters = (self.separator or " \t").encode()
        if len(text) != step * count - 1 or text[width::step].translate(None, delimiters):
            return None
        return [text[place::step] for place in range(width)]

    def cells(self, line: VariantLine) -> list[str]:
        """Return the line's calls, of which there must be one for each sample."""
        count = len(self.samples.ids)
        cells = line.calls.split(self.separator)
        if len(cells) > count:
            cells = cells[: max(count, len(trimmed(cells)))]
        self.check_width(line, cells, each=1)
        return cells

    def check_width(self, line: VariantLine, cells: list[str], each: int) -> None:
        samples = len(self.samples.ids)
        if len(cells) != each * samples:
            which = f"{self.leading}, and {each} for each of the {samples:,} samples"
            raise wrong_width(self.path, line.number, self.leading + len(cells), self.leading + each * samples, which)

    def read(self, line: VariantLine, cells: list[str], meaning: Callable[[str], Any], expected: str) -> list[Any]:
        """Return the meaning of each sample's cell. It is None for a cell that is not what is `expected`."""
        known = {cell: meaning(cell) for cell in set(cells)}
        values = list(map(known.__getitem__, cells))
        if None in known.values():
            sample = values.index(None)
            raise self.bad_call(line, sample, cells[sample], expected)
        return values

    def bad_call(self, line: VariantLine, sample: int, word: str, expected: str) -> CatsisError:
        return CatsisError(
            f"{self.path}, line {line.number}, sample {self.samples.ids[sample]!r}: {word[:40]!r} is not {expected}. "
            "Correct it, or copy the file again if it is damaged."
        )


def header_samples(header: Header, names: Sequence[str]) -> Samples:
    if not names or "" in map(clean, names):
        place = f"{header.path}, line {header.line}"
        raise CatsisError(f"{place}: the header lacks a sample's ID. Fill it in, or copy the file again.")
    return Samples.named(header.path, names)


def rows_below(header: Header, leading: int, task: ReadTask) -> VariantRows:
    """Open a file that names its samples in its header."""
    samples = header_samples(header, header.names[leading:])
    return VariantRows(task.path, samples, header.lines_below(task.options), header.delimiter or " ", leading)


def open_fixed(task: ReadTask, columns: Sequence[str], is_header: HeaderTest, advice: str) -> VariantRows:
    """Open a file whose leading columns are known by their places. They may be renamed, but not moved."""
    header, _ = find_header(task.path, task.options, is_header)
    names = list(map(clean, header.names))
    renamed = [(name, usual) for name, usual in zip(names, columns, strict=False) if name != usual]
    are_swapped = any(role_of(name) not in (None, role_of(usual)) for name, usual in renamed)
    are_among_samples = any(usual in names[len(columns) :] for _, usual in renamed)
    if are_swapped or are_among_samples or not is_header(names):
        raise wrong_header(header, columns, advice)
    return rows_below(header, len(columns), task)


def wrong_header(header: Header, columns: Sequence[str], advice: str) -> CatsisError:
    names = [*map(clean, header.names), *[""] * len(columns)]
    place = min(range(len(columns)), key=lambda place: bare_name(names[place]) == bare_name(columns[place]))
    return CatsisError(
        f"{header.path}, line {header.line}: column {place + 1} is headed {names[place][:40]!r}, where "
        f"{columns[place]} belongs. Put these columns first, in this order: {', '.join(columns)}. {advice}"
    )


def batches(items: Iterable[Item], samples: int) -> Iterator[list[Item]]:
    source = iter(items)
    while batch := list(islice(source, max(1, min(MOST_ROWS, BLOCK_CELLS // samples)))):
        yield batch


def mapped(blocks: Iterable[Block], task: ReadTask) -> Iterator[Block]:
    """Give the variants the positions that the settings hold for them."""
    variant_map = VariantMap(task.request.options)

    def placed(label: LabelCells) -> LabelCells:
        site = variant_map.site(label[0])
        return (label[0], site.chrom, site.pos, label[3], label[4]) if site else label

    for block in blocks:
        yield replace(block, labels=list(map(placed, block.labels))) if variant_map.is_used else block
    variant_map.tell(task.path)
