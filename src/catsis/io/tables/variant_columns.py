"""Columns that describe variants, in a map or before the samples of a table."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from catsis.errors import CatsisError, some
from catsis.io.labels import GENETIC, NA, Label, whole_number
from catsis.io.tables import positions
from catsis.io.tables.cell_values import MISSING, TableOptions, any_number, bare_name, clean, fold, plain
from catsis.io.tables.headed_rows import ROW_NAMES, HeadedRows, are_row_numbers
from catsis.io.tables.positions import Positions, has_positions, unit_in
from catsis.io.tables.raw_rows import Row

logger = logging.getLogger(__name__)
ROLES = {
    "name": re.compile(r"(snp|marker|variant|locus|probe|probeset|rs)(s|id|name)?|id|name|predictor"),
    "chrom": re.compile(r"(chr|chrom|chromosome|contig|scaffold|seq)(name|names|id)?|lg|linkagegroup"),
    "pos": positions.HEADING,
    "effect": re.compile(r"(effect|counted|coded)(allele)?"),
    "other": re.compile(r"(other|noneffect)(allele)?"),
    "alt": re.compile(r"(alt|alternate|alternative)(allele)?"),
    "ref": re.compile(r"(ref|reference)(allele)?"),
    "unused": re.compile(
        r"alleles?[12ab]?|a[012]|(major|minor)(allele)?|m|end|strand|assembly"
        r"|center|(prot|assay|panel)(lsid)?|qccode|qual|filter|info|format|maf|gene|annotation|index"
    ),
}
"""By role, the bare names of its column. A1 and A2 are unused, as they do not say which of them a number counts."""
RESPELT = re.compile(r"\d+[.,]0|\d([.,]\d+)?[eE]\+0\d")
ALLELE = re.compile(r"[A-Za-z*-]+")


def role_of(name: str) -> str | None:
    bare = bare_name(name)
    return next((role for role, pattern in ROLES.items() if pattern.fullmatch(bare)), None)


def chromosome(cell: str) -> str:
    """A spreadsheet or pandas writes 23 as 23.0."""
    if cell.casefold() in MISSING:
        return NA
    cell = plain(cell)
    return str(whole_number(cell)) if RESPELT.fullmatch(cell) else cell


@dataclass(frozen=True)
class VariantColumns:
    """Where the table has each of these columns, if it does."""

    name: int | None = None
    chrom: int | None = None
    pos: int | None = None
    effect: int | None = None
    other: int | None = None

    @classmethod
    def named(cls, header: Sequence[str]) -> "VariantColumns":
        found: dict[str | None, int] = {}
        for column, heading in enumerate(header):
            found.setdefault(role_of(heading), column)
        if "effect" in found:
            effect = found.get("effect")
            other = found.get("other") if "ref" in found else found.get("other", found.get("alt"))
        else:
            effect = found.get("alt") if "ref" in found else None
            other = found.get("ref")
        return cls(found.get("name"), found.get("chrom"), found.get("pos"), effect, other)

    @classmethod
    def of(cls, table: HeadedRows, count: int) -> "VariantColumns":
        """Judge the first `count` columns by their cells too."""
        columns = cls.named(table.names[:count])
        columns = replace(columns, name=_name_column(table, columns))
        return replace(columns, pos=_position_column(table, count, columns))


def _name_column(table: HeadedRows, columns: VariantColumns) -> int | None:
    """The first column names the variants, unless it has another use."""
    first = table.first_cells(0)
    if columns.name is None and are_row_numbers(table.names[0], first):
        return 0 if role_of(table.names[1]) else 1
    if role_of(table.names[0]) in ("chrom", "pos"):
        return columns.name
    is_numbering = all(cell.isdecimal() for cell in first)
    return columns.name if columns.name is not None and (is_numbering or len(set(first)) < len(first)) else 0


def _looks_like_positions(heading: str, cells: Sequence[str]) -> bool:
    """Positions are varied numbers, and do not stay below 1 as a frequency or a rate does."""
    values = [any_number(cell) for cell in cells if cell.casefold() not in MISSING]
    numbers = {value for value in values if value is not None}
    is_varied = None not in values and 2 * len(numbers) > len(values) and max(numbers, default=0) > 1
    return is_varied and not ROW_NAMES.fullmatch(heading)


def _position_column(table: HeadedRows, count: int, columns: VariantColumns) -> int | None:
    """Physical positions go before genetic ones. A column that might hold some is never passed over in silence."""
    names = table.names
    headed = [column for column in range(count) if role_of(names[column]) == "pos"]
    filled = [column for column in headed if has_positions(table.first_cells(column))] or headed
    if filled:
        best = min(filled, key=lambda column: unit_in(names[column]) == GENETIC)
        if len(filled) > 1:
            unused = some(names[column] for column in filled if column != best)
            logger.info("%s: took the positions in %r, and not those in %s.", table.path, names[best], unused)
        return best
    unknown = [column for column in range(count) if role_of(names[column]) is None and column != columns.name]
    likely = [column for column in unknown if _looks_like_positions(names[column], table.first_cells(column))]
    problem = f"{table.path}: {some(names[column] for column in likely)} may hold positions"
    if likely and columns.chrom is not None:
        raise CatsisError(f"{problem}. If so, head that column pos, bp, Mb or cM. Otherwise remove it.")
    if likely:
        logger.warning("%s, which are not used. Head that column pos, and the chromosomes' chrom.", problem)
    return None


def read_sites(table: HeadedRows, columns: VariantColumns, rows: Sequence[Row], options: TableOptions) -> list[Label]:
    """Return the description of each row's variant."""
    written = [_cell(cells, columns.pos) for _, cells in rows]
    reader = Positions.judged(table.path, written, unit_in(_cell(table.names, columns.pos)), options)
    sites = []
    for (line, cells), cell in zip(rows, written, strict=True):
        chrom = chromosome(_cell(cells, columns.chrom))
        pos = reader.known(cell, line)
        name = f"{chrom}:{pos}" if columns.name is None else _cell(cells, columns.name)
        effect = _allele(_cell(cells, columns.effect))
        sites.append(Label(name, chrom, pos, effect, NA if effect == NA else _allele(_cell(cells, columns.other))))
    if any(site.effect_allele != NA for site in sites):
        logger.info("%s: took the numbers to count the allele in %r.", table.path, _cell(table.names, columns.effect))
    return sites


def _cell(cells: Sequence[str], column: int | None) -> str:
    return "" if column is None else clean(cells[column])


def _allele(cell: str) -> str:
    return cell if ALLELE.fullmatch(cell) and (cell == "-" or fold(cell) not in MISSING) else NA
