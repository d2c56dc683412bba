"""Text with a line for each variant: a few cells that describe it, then a call for each sample.

The calls of a line stay one string. Where they are all as wide, slices of it are far faster than splitting it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from catsis.errors import CatsisError, some
from catsis.io.labels import LabelCells
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask
from catsis.io.tables.cell_values import MISSING_SIGNS, clean
from catsis.io.tables.headed_rows import Header, find_header, trimmed
from catsis.io.tables.positions import JUDGED_VARIANTS
from catsis.io.tables.raw_rows import HeaderTest, peek, split_lines
from catsis.io.tables.samples import Samples
from catsis.io.tables.totals import is_total
from catsis.io.tables.variant_map import VariantMap

Item = TypeVar("Item")
MOST_ROWS = 1 << 14
"""In a block."""


class VariantLine(NamedTuple):
    number: int
    leading: list[str]
    calls: str
    """Still joined by the file's delimiter."""


@dataclass(frozen=True)
class VariantRows:
    path: Path
    samples: Samples
    delimiter: str
    leading: int
    """The count of cells before the calls."""
    head: list[VariantLine]
    """The first lines, to judge the rest by."""
    lines: Iterator[VariantLine]

    @classmethod
    def of(
        cls, path: Path, samples: Samples, lines: Iterator[tuple[int, str]], delimiter: str, leading: int
    ) -> "VariantRows":
        cut = _cut_lines(path, lines, delimiter, leading)
        return cls(path, samples, delimiter, leading, *peek(cut, JUDGED_VARIANTS))

    def letters(self, line: VariantLine, width: int, count: int) -> list[bytes] | None:
        """Return each letter of the calls for all samples, if the line is `count` calls of that many letters."""
        text = line.calls.encode()
        step = width + 1
        if len(text) != step * count - 1:
            return None
        delimiters = b" \t" if self.delimiter == " " else self.delimiter.encode()
        if text[width::step].translate(None, delimiters):
            return None
        return [text[place::step] for place in range(width)]

    def cells(self, line: VariantLine, counts: Sequence[int] = ()) -> list[str]:
        """Return the line's calls, of which there must be one for each sample, or else one of `counts`."""
        counts = counts or [len(self.samples.ids)]
        cells = line.calls.split() if self.delimiter == " " else line.calls.split(self.delimiter)
        if len(cells) > counts[0]:
            cells = cells[: max(counts[0], len(trimmed(cells)))]
        if len(cells) not in counts:
            raise self.wrong_width(line.number, len(line.leading) + len(cells), counts[0])
        return cells

    def wrong_width(self, number: int, found: int, calls: int) -> CatsisError:
        return CatsisError(
            f"{self.path}, line {number}: {found:,} fields, but {len(self.samples.ids):,} samples need "
            f"{self.leading + calls:,}. If the file is cut off, copy it again; else correct the row."
        )

    def bad_call(self, line: VariantLine, sample: int, word: str, expected: str) -> CatsisError:
        return CatsisError(
            f"{self.path}, line {line.number}, sample {self.samples.ids[sample]!r}: {word[:40]!r} is not {expected}. "
            "Correct it, or copy the file again if it is damaged."
        )


def _cut_lines(path: Path, lines: Iterator[tuple[int, str]], delimiter: str, leading: int) -> Iterator[VariantLine]:
    separator = None if delimiter == " " else delimiter
    for number, line in lines:
        if '"' in line:
            _, cells = next(split_lines(path, chain([(number, line)], lines), delimiter))
            calls = delimiter.join(
                cell.replace(delimiter, "." if delimiter == "," else "_") for cell in cells[leading:]
            )
        else:
            cells = line.rstrip("\n").split(separator, leading)
            calls = cells[leading] if len(cells) > leading else ""
        described = [clean(cell) for cell in cells[:leading]]
        if described[0] in MISSING_SIGNS and not "".join([*described, calls]).strip(f"{delimiter} \t-"):
            continue
        if is_total(path, number, described[0]):
            continue
        if len(cells) <= leading:
            raise CatsisError(
                f"{path}, line {number}: ends after {len(cells)} field(s), before the calls. "
                "If the file is cut off, copy it again; else correct the row."
            )
        yield VariantLine(number, described, calls)


def header_samples(path: Path, number: int, names: Sequence[str]) -> Samples:
    ids = [clean(name) for name in names]
    if not ids or "" in ids:
        raise CatsisError(f"{path}, line {number}: the header lacks a sample's ID. Fill it in, or copy the file again.")
    samples = Samples(str(path), ids)
    samples.check_unique()
    return samples


def open_headed(task: ReadTask, leading: int, is_header: HeaderTest, expected: str | None = None) -> VariantRows:
    """Open a file that names its samples in its header. Without `expected`, which says what that is, any will do."""
    header, _ = find_header(task.path, task.options, is_header)
    if expected and not is_header(header.names):
        raise wrong_header(header, leading, expected)
    samples = header_samples(task.path, header.line, header.names[leading:])
    return VariantRows.of(task.path, samples, header.lines_below(task.options), header.delimiter or " ", leading)


def wrong_header(header: Header, shown: int, expected: str) -> CatsisError:
    return CatsisError(
        f"{header.path}, line {header.line}: starts with {some(header.names, shown)}, not with {expected}"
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
