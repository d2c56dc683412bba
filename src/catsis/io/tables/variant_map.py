"""Positions for variants whose own file has none: from a map, or from their names."""

import logging
import re
from pathlib import Path

from catsis.errors import CatsisError, some
from catsis.io.labels import NA, Label
from catsis.io.locate import require, suffix, user_path
from catsis.io.tables.cell_values import MISSING_SIGNS, TableOptions, any_number
from catsis.io.tables.headed_rows import read_headed
from catsis.io.tables.totals import is_surely_summary
from catsis.io.tables.variant_columns import VariantColumns, read_sites, role_of

logger = logging.getLogger(__name__)
PLINK_WIDTHS = {".map": (3, 4), ".bim": (5, 6)}
"""By suffix, without and with the column of cM."""
NAMED_SITES = [
    re.compile(
        r"(?:.*[_:.-])?(chr(?:om)?_?(?:\d+[a-z]?|[ivx]+|[ywz]|mt?))[_:.-](\d{1,12})(?:[_:.-]\D.*)?", re.IGNORECASE
    ),
    re.compile(r"(\d{1,2}[A-Z]?|[XYWZ]|MT):(\d{1,12})(?:[_:]\D.*)?"),
    re.compile(r"S(\d{1,2}[A-Z]?)_(\d{3,12})"),  # TASSEL's
    re.compile(r"([A-Za-z]{2,8}\d{1,2}[A-Z]?|[A-Za-z]\d\d)_(\d{3,12})(?:_\D.*)?"),  # a species' prefix, as in Gm01
    re.compile(r"(.+)[_:](\d{1,12})[_:][ACGT]+[_:/][ACGT]+"),
]


def site_in_name(name: str) -> Label | None:
    """Return the place that a variant's name spells.

    >>> [site_in_name(name)[1:3] for name in ("27915_chr01_27915_T_C", "X:155:A:G", "S2B_10045")]
    [('chr01', '27915'), ('X', '155'), ('2B', '10045')]
    """
    for pattern in NAMED_SITES:
        parts = pattern.fullmatch(name)
        if parts:
            return Label(name, parts[1], str(int(parts[2])))
    return None


def _heads_map(names: list[str]) -> bool:
    return "chrom" in map(role_of, names) and all(any_number(name) is None for name in names)


def _plink_names(path: Path, width: int) -> list[str] | None:
    widths = PLINK_WIDTHS.get(suffix(path))
    if not widths or width not in widths:
        return None
    return ["chrom", "name", *(["cM"] if width == widths[1] else []), "bp", "A1", "A2"][:width]


def read_map(path: Path, options: TableOptions) -> dict[str, Label]:
    table = read_headed(require(path, "tables.map"), options)
    plink_names = _plink_names(path, len(table.names))
    if plink_names and not _heads_map(table.names):
        table = table.unheaded(plink_names)
    columns = VariantColumns.of(table, len(table.names)) if _heads_map(table.names) else VariantColumns()
    if columns.chrom is None or columns.name is None:
        raise CatsisError(
            f"{path}, line {table.line}: starts with {some(table.names)}, which is no header of a map "
            "(tables.map). Head its columns name, chrom and pos, or give PLINK's .map or .bim."
        )
    if columns.pos is None:
        logger.warning("%s: has no column headed pos, bp, Mb or cM, so it gives only the chromosomes.", path)
    sites: dict[str, Label] = {}
    for site in read_sites(table, columns, list(table.rows()), options):
        if site.predictor in MISSING_SIGNS or is_surely_summary(site.predictor):
            continue
        first = sites.setdefault(site.predictor, site)
        if first != site:
            raise CatsisError(
                f"{path}: {site.predictor!r} is listed twice, at {first.chrom}:{first.pos} and "
                f"{site.chrom}:{site.pos}. Correct one of the rows."
            )
    return sites


class VariantMap:
    """Answers from `tables.map` or `tables.positions_in_names`, and counts what it could not place."""

    def __init__(self, options: TableOptions) -> None:
        self.options = options
        self.sites = read_map(user_path(options.map), options) if options.map else {}
        self.placed = 0
        self.unplaced: list[str] = []

    @property
    def is_used(self) -> bool:
        return bool(self.options.map or self.options.positions_in_names)

    def site(self, name: str) -> Label | None:
        if not self.is_used:
            return None
        site = self.sites.get(name)
        if not site and self.options.positions_in_names:
            site = site_in_name(name)
        if site and site.pos != NA:
            self.placed += 1
        else:
            self.unplaced.append(name)
        return site

    def tell(self, source: Path) -> None:
        origin = self.options.map or "their names"
        if self.placed:
            logger.info("%s: took the positions of %s variant(s) from %s.", source, f"{self.placed:,}", origin)
        if self.unplaced:
            count = f"{len(self.unplaced):,}"
            logger.warning(
                "%s: found no position for %s variant(s) in %s: %s.", source, count, origin, some(self.unplaced)
            )
