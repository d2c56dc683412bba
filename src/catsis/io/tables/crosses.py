"""R/qtl's layouts. The phenotypes come first, and only the markers have a chromosome and a position."""

import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from catsis.io.labels import GENETIC, Label
from catsis.io.tables.cell_values import MISSING, TableOptions, any_number, clean
from catsis.io.tables.headed_rows import HeadedRows, are_row_numbers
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


def _map_depth(chromosomes: Sequence[str], positions: Sequence[str], calls: Iterable[str]) -> int:
    """Return 2 if those are a cross's chromosomes and positions, 1 if only the former are, and else 0."""
    phenotypes = _blanks(chromosomes)
    names = [clean(cell) for cell in chromosomes[phenotypes:]]
    runs = [name for name, _ in groupby(names)]
    if not phenotypes or len(names) < FEWEST_MARKERS or len(runs) > max(len(set(runs)), len(names) / 3):
        return 0
    places = [clean(cell) for cell in positions[phenotypes:]]
    has_positions = _blanks(positions) == phenotypes and all(any_number(cell) is not None for cell in places)
    seen = set(map(clean, calls))
    if has_positions and not seen.issuperset(places) and not set(map(any_number, places)) <= {-1, 0, 1, 2}:
        return 2
    is_named = all(CHROMOSOME.fullmatch(name) and name != "0" for name in runs)
    return 1 if is_named and not seen.issuperset(runs) and 2 * len(runs) <= len(names) else 0


def _sites(path: Path, written: Sequence[tuple[int, Label]], phenotypes: range, options: TableOptions) -> list[Label]:
    markers = written[phenotypes.stop :]
    longest = max(any_number(site.pos) or 0 for _, site in markers)
    reader = Positions.judged(path, [], GENETIC if longest < LONGEST_CM else "bp", options)
    logger.info(
        "%s: read in R/qtl's layout, with %s column(s) of IDs or phenotypes, and positions in %s.",
        path,
        len(phenotypes),
        reader.unit,
    )
    sites = [Label(site.predictor, chromosome(site.chrom), reader.known(site.pos, line)) for line, site in markers]
    return [Label(site.predictor) for _, site in written[: phenotypes.stop]] + sites


def _upright(table: HeadedRows, options: TableOptions, scratch: Path) -> Cross | None:
    if len(table.head) < 3:
        return None
    first = int(are_row_numbers(table.names[0], table.first_cells(0)))
    chromosomes, positions, *samples = (cells[first:] for _, cells in table.head[:40])
    phenotypes = range(first, first + _blanks(chromosomes))
    if not phenotypes:
        return None
    depth = _map_depth(chromosomes, positions, (cell for cells in samples for cell in cells[len(phenotypes) :]))
    if not depth:
        return None
    line, places = table.head[1] if depth == 2 else (0, [""] * len(table.names))
    columns = zip(table.names, table.head[0][1], places, strict=True)
    written = [(line, Label(*map(clean, cells))) for cells in columns]
    grid = upright_grid(replace(table, head=table.head[depth:]), scratch)
    return Cross(grid, _sites(table.path, written, phenotypes, options), phenotypes)


def _rotated(table: HeadedRows, options: TableOptions, scratch: Path) -> Cross | None:
    """This layout has no header. Its first row is a phenotype's."""
    if len(table.names) < 4 or not _blanks(table.names[1:2]) or not clean(table.names[0]):
        return None
    table = table.unheaded(table.names)
    chromosomes = table.first_cells(1)
    count = _blanks(chromosomes)
    depth = _map_depth(chromosomes, table.first_cells(2), (cell for _, row in table.head[count:] for cell in row[3:]))
    if not depth:
        return None
    numbers = map(str, range(1, len(table.names) - depth))
    header = replace(table.header, names=[*[""] * (depth + 1), *numbers])
    grid, described = turned_grid(replace(table, header=header), depth + 1, scratch)
    written = [(0, Label("")), *((line, Label(*cells)) for line, cells in described)]
    phenotypes = range(1, 1 + count)
    return Cross(grid, _sites(table.path, written, phenotypes, options), phenotypes)


def read_cross(table: HeadedRows, options: TableOptions, scratch: Path) -> Cross | None:
    """Return None, with the table still unread, if it has none of these layouts."""
    return _upright(table, options, scratch) or _rotated(table, options, scratch)
