"""Where a predictor table has its samples, their IDs and the variants' description."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from catsis.errors import some
from catsis.io.labels import Label
from catsis.io.tables.cell_values import TableOptions, any_number, bare_name, clean, fold, is_missing
from catsis.io.tables.crosses import Cross, read_cross
from catsis.io.tables.dart import COLUMNS as DART_COLUMNS
from catsis.io.tables.dart import as_marker_table, is_dart
from catsis.io.tables.headed_rows import ROW_NAMES, HeadedRows, read_headed
from catsis.io.tables.known_ids import LEADING, IdColumns, KnownIds, locate_ids, phenotyped_ids
from catsis.io.tables.samples import ID_NAMES, check_header, find_column, id_column, named_column, only_samples
from catsis.io.tables.spelt_genotypes import MOST_WORDS
from catsis.io.tables.totals import variants_only, without_total_rows
from catsis.io.tables.variant_columns import VariantColumns, read_sites, role_of
from catsis.io.tables.word_grid import WordGrid, turned_grid, upright_grid
from catsis.settings.questions import Answer, Question

logger = logging.getLogger(__name__)
MOST_DESCRIBING = 20
COMPARED_SAMPLES = 10
MOST_HEADINGS = 1 << 20
"""A wider table has no column for each sample, which spares comparing its header."""


@dataclass(frozen=True)
class Layout:
    grid: WordGrid
    """With a row for each sample, however the file lies."""
    ids: IdColumns
    row_names: Sequence[int] = ()
    """A column that only numbers the rows."""
    sites: Sequence[Label] = ()
    """By column of the grid, where the file describes its variants."""
    phenotypes: Sequence[int] = ()
    """The columns that the file itself sets apart from the predictors."""


class Sighting(NamedTuple):
    """Where in a table the phenotypes' IDs occur."""

    in_header: bool
    in_rows: bool


def sight_ids(table: HeadedRows, known: KnownIds) -> Sighting:
    names = table.names
    columns = [table.first_cells(column) for column in range(min(LEADING, len(names)))]
    distinct = [cells for cells in columns if 2 * len(set(cells)) > len(cells)]
    has_own_ids = bool(distinct) and distinct[0] is columns[0] and known.among(columns[0]) > 0
    in_rows = has_own_ids or any(known.fill(cells) for cells in distinct)
    is_settled = in_rows and named_column(names[:LEADING], ID_NAMES) is not None
    in_header = not is_settled and len(names) < MOST_HEADINGS and known.fill(names[1:])
    if in_header and describes_variants(table):  # then numbers in its rows are positions
        in_rows = False
    return Sighting(in_header, in_rows)


def describes_variants(table: HeadedRows) -> bool:
    columns = VariantColumns.named(table.names[:MOST_DESCRIBING])
    return columns.chrom is not None and columns.pos is not None


def _names_rows(path: Path, options: TableOptions, wanted: Collection[str]) -> bool:
    return any(fold(clean(cell)) in wanted for _, cells in read_headed(path, options).rows() for cell in cells[:4])


def is_turned(table: HeadedRows, options: TableOptions, known: KnownIds, wanted: Collection[str] | None = None) -> bool:
    if options.samples == "columns" or "samples" in options.aimed:
        return options.samples == "columns"
    if wanted:
        names_columns = any(fold(clean(name)) in wanted for name in table.names)
        return not names_columns and (describes_variants(table) or _names_rows(table.path, options, wanted))
    sighting = sight_ids(table, known)
    if sighting.in_header and sighting.in_rows and not options.id:
        raise Question(
            f"{table.path}: the IDs of {known.source} are in both its header and its rows.",
            Answer.for_file("If it has a row for each sample", table.path, samples="rows"),
            Answer("If it has a column for each", "tables.samples", "columns"),
        )
    if sighting.in_header and not sighting.in_rows:
        logger.info("%s: has a column for each sample, as the IDs of %s are in its header.", table.path, known.source)
    return sighting.in_header and not sighting.in_rows


def _is_unlike_calls(table: HeadedRows, column: int, options: TableOptions) -> bool:
    """Tell whether most of a column's words are not among the few that the last samples have."""
    width = len(table.names)
    if width <= column + COMPARED_SAMPLES:
        return False
    calls = {word for other in range(width - COMPARED_SAMPLES, width) for word in table.first_cells(other)}
    cells = table.first_cells(column)
    strange = [word for word in cells if word not in calls and not is_missing(word, options)]
    return len(calls) <= MOST_WORDS and len(cells) >= COMPARED_SAMPLES and 2 * len(strange) > len(cells)


def _count_describing(table: HeadedRows, options: TableOptions, known: KnownIds) -> int:
    """Return how many columns stand before the first sample's."""
    names = table.names
    has_wells = "A3" in names  # then A1 and A2 are no alleles
    is_guided = known.fill(names[1:])
    columns = VariantColumns.named(names[:MOST_DESCRIBING])
    trusts_names = is_guided or columns.chrom is not None or columns.pos is not None or "alleles" in names[:3]
    count = 1
    for column in range(1, min(MOST_DESCRIBING, len(names) - 1)):
        name = names[column]
        if name in known:
            break
        is_well = has_wells and bare_name(name) in ("a1", "a2")
        is_named = trusts_names and not is_well and role_of(name) is not None
        if is_named or _is_unlike_calls(table, column, options):
            count = column + 1
        elif not is_guided:
            break
    return count


def _with_sites(table: HeadedRows, count: int, options: TableOptions, scratch: Path) -> tuple[WordGrid, list[Label]]:
    """Read a table that has a column for each sample, behind `count` that describe its rows."""
    if count == 1:
        return turned_grid(table, 1, scratch)[0], []
    columns = VariantColumns.of(table, count)
    if columns.chrom is not None:
        table = replace(table, head=[], rest=variants_only(table.path, table.rows(), columns.name or 0))
    grid, described = turned_grid(table, count, scratch)
    sites = [Label(clean(table.names[columns.name or 0])), *read_sites(table, columns, described, options)]
    return replace(grid, header=[site.predictor for site in sites]), sites


def _row_names(grid: WordGrid, ids: IdColumns, options: TableOptions) -> list[int]:
    """Return the first column, if it tells the rows apart but was passed over for the IDs."""
    if grid.turned or 0 in ids or ids[1] is None:
        return []
    cells = grid.text(0)
    if len(set(cells)) < len(cells):
        return []
    is_named = named_column([grid.header[ids[1]]], ID_NAMES) == 0 or options.id
    is_declared = find_column(grid.header[0], options.kinds) is not None
    is_headed = not ROW_NAMES.fullmatch(grid.header[0])
    if is_declared or (is_headed and (is_named or not all(cell.isalnum() for cell in cells))):
        return []
    logger.info("%s: left out the first column, which only names the rows.", grid.path)
    return [0]


def _of_cross(cross: Cross, options: TableOptions, known: KnownIds) -> Layout:
    """Its samples are numbered, unless a column is headed as IDs are, or the first one holds some."""
    grid = without_total_rows(cross.grid, cross.phenotypes.start, options)
    check_header(grid)
    named = id_column([grid.header[column] for column in cross.phenotypes], options)
    first = grid.text(cross.phenotypes.start)
    if named is None and len(set(first)) == len(first) and (known.fill(first) or not any(map(any_number, first))):
        named = 0
    ids = None if named is None else cross.phenotypes[named]
    phenotypes = [column for column in cross.phenotypes if column != ids]
    return Layout(grid, (None, ids), range(cross.phenotypes.start), cross.sites, phenotypes)


def read_layout(path: Path, options: TableOptions, scratch: Path, wanted: Collection[str] | None = None) -> Layout:
    """`wanted` are the folded names of a model's columns, which show the layout where there are no phenotypes."""
    known = phenotyped_ids(options)
    options = options.for_file(path)
    table = read_headed(path, options)
    cross = read_cross(table, options, scratch)
    if cross:
        return _of_cross(cross, options, known)
    sites: list[Label] = []
    if is_dart(table.names):
        grid, sites = _with_sites(as_marker_table(table, options), len(DART_COLUMNS), options, scratch)
    elif is_turned(table, options, known, wanted):
        count = _count_describing(table, options, known)
        if count > 1:
            logger.info("%s: took %s to describe the variants.", path, some(table.names[:count], MOST_DESCRIBING))
        grid, sites = _with_sites(table, count, options, scratch)
    else:
        grid = upright_grid(table, scratch)
    grid = only_samples(grid, options)
    check_header(grid)
    ids = locate_ids(grid, options, known, required=False, wanted=wanted)
    return Layout(grid, ids, _row_names(grid, ids, options), sites)
