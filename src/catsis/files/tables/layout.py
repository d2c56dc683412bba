"""Where a predictor table has its samples, their IDs and the variants' description."""

import logging
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from catsis.errors import some
from catsis.files.labels import Label
from catsis.files.tables.cell_values import TableOptions, clean, fold, is_missing
from catsis.files.tables.headed_rows import HeadedRows, read_headed
from catsis.files.tables.known_ids import LEADING, IdColumns, KnownIds, are_row_numbers, locate_ids, phenotyped_ids
from catsis.files.tables.raw_rows import Row
from catsis.files.tables.samples import ID_NAMES, bare_name, check_header, find_column, named_column, only_samples
from catsis.files.tables.spelt_genotypes import MOST_WORDS
from catsis.files.tables.variant_columns import SiteReader, VariantColumns, role_of
from catsis.files.tables.word_grid import WordGrid, encode_rows, upright_grid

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


@dataclass(frozen=True)
class Sighting:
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
    columns = VariantColumns.of(table.names[:MOST_DESCRIBING])
    return columns.chrom is not None and columns.pos is not None


def _names_rows(path: Path, options: TableOptions, wanted: Collection[str]) -> bool:
    return any(fold(clean(cell)) in wanted for _, cells in read_headed(path, options).rows() for cell in cells[:4])


def _is_turned(table: HeadedRows, options: TableOptions, known: KnownIds, wanted: Collection[str] | None) -> bool:
    if options.samples == "columns":
        return True
    if wanted:
        if any(fold(clean(name)) in wanted for name in table.names):
            return False
        is_turned = describes_variants(table) or _names_rows(table.path, options, wanted)
        if is_turned:
            logger.info("%s: has a column for each sample, as its rows are the model's predictors.", table.path)
        return is_turned
    sighting = sight_ids(table, known)
    if sighting.in_header and not sighting.in_rows:
        logger.info("%s: has a column for each sample, as the IDs of %s are in its header.", table.path, known.source)
        return True
    if sighting.in_header:
        logger.warning(
            "%s: the IDs of %s are in both its header and its rows. Took a row for each sample; if it has a column "
            "for each, set tables.samples: columns.",
            table.path,
            known.source,
        )
    return False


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
    columns = VariantColumns.of(names[:MOST_DESCRIBING])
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


def _variant_columns(table: HeadedRows, count: int) -> VariantColumns:
    """The first column names the variants, unless it has another use."""
    columns = VariantColumns.of(table.names[:count])
    if count > 1 and columns.name is None and are_row_numbers(table.names[0], table.first_cells(0)):
        return replace(columns, name=0 if role_of(table.names[1]) else 1)
    if 0 in (columns.chrom, columns.pos) and count > 1:
        return columns
    first = table.first_cells(0)
    is_numbering = all(cell.isdecimal() for cell in first)
    if columns.name is not None and (is_numbering or len(set(first)) < len(first)):
        return columns
    return replace(columns, name=0) if count > 1 else VariantColumns(name=0)


def _turned(table: HeadedRows, options: TableOptions, known: KnownIds, scratch: Path) -> tuple[WordGrid, list[Label]]:
    count = _count_describing(table, options, known)
    columns = _variant_columns(table, count)
    reader = SiteReader(table.path, columns)

    def calls() -> Iterator[Row]:
        yield table.header[0], ["", *table.names[count:]]
        for line, cells in table.rows():
            reader.add(line, cells)
            cells[count - 1] = ""
            yield line, cells[count - 1 :]

    grid = encode_rows(table.path, table.names[count - 1 :], calls(), scratch)
    sites = [Label(clean(table.names[columns.name or 0])), *reader.sites()]
    if count > 1:
        logger.info("%s: took %s to describe the variants.", table.path, some(table.names[:count], MOST_DESCRIBING))
        reader.tell_alleles(table.names)
    header = [site.predictor for site in sites]
    return replace(grid, header=header, turned=True, semicolons=table.semicolons), sites if count > 1 else []


def _row_names(grid: WordGrid, ids: IdColumns, options: TableOptions) -> list[int]:
    """Return the first column, if it tells the rows apart but was passed over for the IDs."""
    if grid.turned or 0 in ids or ids[1] is None:
        return []
    cells = grid.text(0)
    if len(set(cells)) < len(cells):
        return []
    is_named = named_column([grid.header[ids[1]]], ID_NAMES) == 0 or options.id
    is_declared = find_column(grid.header[0], options.kinds) is not None
    if grid.header[0] and (is_named or is_declared or not all(cell.isalnum() for cell in cells)):
        return []
    logger.info("%s: left out the first column, which only names the rows.", grid.path)
    return [0]


def read_layout(path: Path, options: TableOptions, scratch: Path, wanted: Collection[str] | None = None) -> Layout:
    """`wanted` are the folded names of a model's columns, which show the layout where there are no phenotypes."""
    table = read_headed(path, options)
    known = phenotyped_ids(options)
    sites: list[Label] = []
    if _is_turned(table, options, known, wanted):
        grid, sites = _turned(table, options, known, scratch)
    else:
        grid = upright_grid(table, scratch)
    grid = only_samples(grid, options)
    check_header(grid)
    ids = locate_ids(grid, options, known, required=False, wanted=wanted)
    return Layout(grid, ids, _row_names(grid, ids, options), sites)
