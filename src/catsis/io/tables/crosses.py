"""R/qtl's layouts. The phenotypes come first, and only the markers have a chromosome and a position."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from catsis.io.labels import GENETIC, Label
from catsis.io.tables.cell_values import MISSING, TableOptions, any_number, clean
from catsis.io.tables.headed_rows import JUDGED_ROWS, HeadedRows, are_row_numbers
from catsis.io.tables.positions import Positions
from catsis.io.tables.variant_columns import chromosome
from catsis.io.tables.word_grid import WordGrid, turned_grid, upright_grid

logger = logging.getLogger(__name__)
CHROMOSOME = re.compile(r"(chr|lg)?[ _]?(\d+(\.0)?[a-z]?|[ivx]+|[ywz]|un|mt?)", re.IGNORECASE)
FEWEST_MARKERS = 2
LONGEST_CM = 1e5
"""Larger positions are in base pairs, which R/qtl takes too."""


@dataclass(frozen=True)
class Cross:
    grid: WordGrid
    sites: list[Label]
    """By column of the grid."""
    phenotypes: range


def _blanks(cells: Sequence[str]) -> int:
    return next((place for place, cell in enumerate(cells) if clean(cell).casefold() not in MISSING), len(cells))


def _map_depth(rows: Sequence[Sequence[str]]) -> int:
    """Judge the rows below a cross's names: 2 if they start with chromosomes and positions, 1 if only the former."""
    if len(rows) < 3:
        return 0
    chromosomes, positions, *samples = rows
    phenotypes = _blanks(chromosomes)
    if not phenotypes:
        return 0
    names = [clean(cell) for cell in chromosomes[phenotypes:]]
    runs = [name for name, _ in groupby(names)]
    if len(names) < FEWEST_MARKERS or len(runs) > max(len(set(runs)), len(names) / 3):
        return 0
    places = [clean(cell) for cell in positions[phenotypes:]]
    has_positions = _blanks(positions) == phenotypes and all(any_number(cell) is not None for cell in places)
    seen = {clean(cell) for cells in samples for cell in cells[phenotypes:]}
    if has_positions and not seen.issuperset(places) and not set(map(any_number, places)) <= {-1, 0, 1, 2}:
        return 2
    is_named = all(CHROMOSOME.fullmatch(name) and name != "0" for name in runs)
    return 1 if is_named and not seen.issuperset(runs) and 2 * len(runs) <= len(names) else 0


def _cross(grid: WordGrid, written: Sequence[tuple[int, Label]], first: int, options: TableOptions) -> Cross:
    """`written` has each column's line and description. The phenotypes start at the column `first`."""
    phenotypes = range(first, first + _blanks([site.chrom for _, site in written[first:]]))
    markers = written[phenotypes.stop :]
    longest = max(any_number(site.pos) or 0 for _, site in markers)
    reader = Positions.judged(grid.path, [], GENETIC if longest < LONGEST_CM else "bp", options)
    layout = f"with {len(phenotypes)} column(s) of IDs or phenotypes, and positions in {reader.unit}"
    logger.info("%s: read in R/qtl's layout, %s.", grid.path, layout)
    sites = [Label(site.predictor, chromosome(site.chrom), reader.known(site.pos, line)) for line, site in markers]
    return Cross(grid, [Label(site.predictor) for _, site in written[: phenotypes.stop]] + sites, phenotypes)


def read_cross(table: HeadedRows, options: TableOptions, scratch: Path) -> Cross | None:
    """Return None, with the table still unread, if it has none of these layouts."""
    first = int(are_row_numbers(table.names[0], table.first_cells(0)))
    if depth := _map_depth([cells[first:] for _, cells in table.head[:JUDGED_ROWS]]):
        line, places = table.head[1] if depth == 2 else (0, [""] * len(table.names))
        columns = zip(table.names, table.head[0][1], places, strict=True)
        written = [(line, Label(*map(clean, cells))) for cells in columns]
        return _cross(upright_grid(replace(table, head=table.head[depth:]), scratch), written, first, options)

    # The rotated layout has no header. Its first row is a phenotype's, which has a name and no chromosome.
    if not clean(table.names[0]) or not _blanks(table.names[1:2]):
        return None
    _, *turned = zip(table.names, *(cells for _, cells in table.head), strict=True)
    if depth := _map_depth(turned):
        names = [*[""] * (depth + 1), *map(str, range(1, len(table.names) - depth))]
        grid, described = turned_grid(table.unheaded(names), depth + 1, scratch)
        return _cross(grid, [(0, Label("")), *((line, Label(*cells)) for line, cells in described)], 1, options)
    return None
