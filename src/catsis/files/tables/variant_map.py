"""Positions for variants whose own file has none: from a map, or from their names."""

import logging
import re
from dataclasses import replace
from pathlib import Path

from catsis.errors import CatsisError, some
from catsis.files.labels import Label
from catsis.files.locate import require, suffix, user_path
from catsis.files.tables.cell_values import TableOptions
from catsis.files.tables.headed_rows import HeadedRows, read_headed
from catsis.files.tables.variant_columns import SiteReader, VariantColumns

logger = logging.getLogger(__name__)
PLINK_COLUMNS = {
    (".map", 3): VariantColumns(name=1, chrom=0, pos=2),
    (".map", 4): VariantColumns(name=1, chrom=0, pos=3),
    (".bim", 5): VariantColumns(name=1, chrom=0, pos=2),
    (".bim", 6): VariantColumns(name=1, chrom=0, pos=3),
}
"""By suffix and width, for a file without a header."""
NAMED_SITES = [
    re.compile(
        r"(?:.*[_:.-])?(chr(?:om)?_?(?:\d+[a-z]?|[ivx]+|[ywz]|mt?))[_:.-](\d{1,12})(?:[_:.-]\D.*)?", re.IGNORECASE
    ),
    re.compile(r"(\d{1,2}[A-Z]?|[XYWZ]|MT):(\d{1,12})(?:[_:]\D.*)?"),
    re.compile(r"S(\d{1,2}[A-Z]?)_(\d{3,12})"),  # TASSEL's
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


def _headed_columns(table: HeadedRows) -> VariantColumns | None:
    columns = VariantColumns.of(table.names)
    if columns.chrom is None:
        return None
    if columns.name is None and 0 not in (columns.chrom, columns.pos):
        return replace(columns, name=0)
    return None if columns.name is None else columns


def read_map(path: Path, encoding: str | None) -> dict[str, Label]:
    table = read_headed(require(path, "tables.map"), TableOptions(encoding=encoding))
    headed = _headed_columns(table)
    columns = headed or PLINK_COLUMNS.get((suffix(path), len(table.names)))
    if not columns:
        raise CatsisError(
            f"{path}, line {table.header[0]}: starts with {some(table.names)}, which is no header of a map "
            "(tables.map). Head its columns name, chrom and pos, or give PLINK's .map or .bim."
        )
    reader = SiteReader(path, columns)
    if not headed:
        reader.add(*table.header)
    for line, cells in table.rows():
        reader.add(line, cells)
    reader.tell_alleles(table.names)
    sites: dict[str, Label] = {}
    for site in reader.sites():
        first = sites.setdefault(site.predictor, site)
        if first != site and site.predictor not in ("", "."):
            raise CatsisError(
                f"{path}: {site.predictor!r} is listed twice, at {first.chrom}:{first.pos} and "
                f"{site.chrom}:{site.pos}. Correct one of the rows."
            )
    return sites


class VariantMap:
    """Answers from `tables.map` or `tables.positions_in_names`, and counts what it could not place."""

    def __init__(self, options: TableOptions) -> None:
        self.options = options
        self.sites = read_map(user_path(options.map), options.encoding) if options.map else {}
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
        if site:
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
