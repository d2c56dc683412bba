"""Which genes each isolate has: an .Rtab of 0 and 1, or Roary's and Panaroo's table of locus tags."""

import re
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path

import numpy as np

from catsis.errors import CatsisError
from catsis.io.formats.number_rows import number_block
from catsis.io.formats.variant_rows import VariantRows, batches, header_samples, mapped, rows_below
from catsis.io.labels import Label
from catsis.io.store.source import Block, ReadTask, Source
from catsis.io.tables import presence
from catsis.io.tables.cell_values import LARGEST, TableOptions, bare_name, clean, fold
from catsis.io.tables.headed_rows import HeadedRows, find_header, read_headed
from catsis.io.tables.totals import variants_only

DESCRIBING = re.compile(
    r"gene|nonuniquegenename|annotation|no(isolates|sequences)|avgsequencesperisolate|(genome|accessory)fragment"
    r"|orderwithinfragment|accessoryorderwith(in)?fragment|qc|(min|max|avg)groupsizenuc|inference"
)
"""The bare names of Roary's leading columns. Panaroo has the first three."""


def _gene(path: Path, number: int, cell: str) -> Label:
    if not cell.strip():
        raise CatsisError(
            f"{path}, line {number}: a gene has no name. Fill it in, or remove the row if it holds notes."
        )
    return Label(clean(cell))


def _rtab_blocks(rows: VariantRows, options: TableOptions) -> Iterator[Block]:
    ignored = set(map(fold, options.ignore))
    kept = (line for line in rows.lines if not ignored or fold(line.leading[0]) not in ignored)
    for lines in batches(kept, len(rows.samples.ids)):
        labels = [_gene(rows.path, line.number, line.leading[0]) for line in lines]
        if len(labels) > 2 and {label.predictor for label in labels} <= {"0", "1"}:
            raise CatsisError(f"{rows.path}: its first column has only 0 and 1. Put the genes' names before it.")
        yield number_block(rows, lines, labels, options, most=LARGEST)


def _is_header(names: list[str]) -> bool:
    return len(names) > 1 and bare_name(clean(names[0])) == "gene" and all(map(str.strip, names[:2]))


def read_rtab(task: ReadTask) -> Source:
    rows = rows_below(find_header(task.path, task.options, _is_header)[0], 1, task)
    return Source(rows.samples, mapped(_rtab_blocks(rows, task.options), task), of_genes=True)


def _roary_blocks(table: HeadedRows, first: int, options: TableOptions) -> Iterator[Block]:
    absent = presence.blanks_and_na(options)
    ignored = set(map(fold, options.ignore))
    kept = (row for row in variants_only(table.path, table.rows(), 0) if fold(clean(row[1][0])) not in ignored)
    for rows in batches(kept, 8 * len(table.names)):
        labels = [_gene(table.path, number, cells[0]) for number, cells in rows]
        scores = np.array([_presence(cells[first:], absent, options) for _, cells in rows])
        codings = {row: {"column": label.predictor, "absent": absent} for row, label in enumerate(labels)}
        yield Block.of_scores(labels, scores, codings)


def _presence(cells: list[str], absent: list[str], options: TableOptions) -> list[float]:
    """A cell with an underscore is a locus tag, which spares asking what it means."""
    doubtful = {cell for cell in cells if "_" not in cell}
    scores = {cell: presence.score(clean(cell), absent, options) for cell in doubtful}
    return [scores.get(cell, 1.0) for cell in cells]


def read_roary(task: ReadTask) -> Source:
    table = read_headed(task.path, task.options, _is_header)
    samples = header_samples(table, list(dropwhile(lambda name: DESCRIBING.fullmatch(bare_name(name)), table.names)))
    blocks = _roary_blocks(table, len(table.names) - len(samples.ids), task.options)
    return Source(samples, mapped(blocks, task), of_genes=True)
