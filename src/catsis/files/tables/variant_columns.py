"""Columns that describe variants, in a map or before the samples of a table."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from catsis.files.labels import NA, Label, position
from catsis.files.tables.cell_values import MISSING, any_number, clean, fold
from catsis.files.tables.samples import bare_name

logger = logging.getLogger(__name__)
ROLES = {
    "name": re.compile(r"(snp|marker|variant|locus|probe|probeset|rs)(s|id|name)?|id|name|predictor"),
    "chrom": re.compile(r"chr|chrom|chromosome|chrname|contig|scaffold|seqnames?|lg|linkagegroup"),
    "pos": re.compile(r"(chr|physical|bp)?(pos|position)(\(?bp\)?)?|bp|mapinfo|start"),
    "effect": re.compile(r"(effect|counted|coded)(allele)?"),
    "other": re.compile(r"(other|noneffect)(allele)?"),
    "alt": re.compile(r"(alt|alternate|alternative)(allele)?"),
    "ref": re.compile(r"(ref|reference)(allele)?"),
    "unused": re.compile(
        r"alleles?[12ab]?|a[012]|(major|minor)(allele)?|\(?c\)?m|(pos|position)\(?[cm][mb]\)?|mb|end|strand|assembly"
        r"|center|(prot|assay|panel)(lsid)?|qccode|qual|filter|info|format|maf|gene|annotation|index"
    ),
}
"""By role, the bare names of its column. A1 and A2 are unused, as they do not say which of them a number counts."""
ALLELE = re.compile(r"[A-Za-z*-]+")


def role_of(name: str) -> str | None:
    bare = bare_name(name)
    return next((role for role, pattern in ROLES.items() if pattern.fullmatch(bare)), None)


def chromosome(cell: str) -> str:
    """A spreadsheet or pandas writes 23 as 23.0."""
    if cell.casefold() in MISSING:
        return NA
    return cell.removesuffix(".0") if cell[:-2].isdecimal() else cell


def known_position(cell: str, path: Path, line: int) -> str:
    """Outside PLINK's files, a negative position only says that it is unknown."""
    if cell.casefold() in MISSING:
        return NA
    text = position(cell, path, line)
    return NA if text.startswith("-") else text


@dataclass(frozen=True)
class VariantColumns:
    """The position of each column, if there is one."""

    name: int | None = None
    chrom: int | None = None
    pos: int | None = None
    effect: int | None = None
    other: int | None = None

    @classmethod
    def of(cls, header: Sequence[str]) -> "VariantColumns":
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


class SiteReader:
    """Gathers the description of each variant."""

    def __init__(self, path: Path, columns: VariantColumns) -> None:
        self.path = path
        self.columns = columns
        self._sites: list[Label] = []
        self._fraction: str | None = None

    def add(self, line: int, cells: Sequence[str]) -> None:
        columns = self.columns
        chrom = chromosome(_cell(cells, columns.chrom))
        pos = _cell(cells, columns.pos)
        if not pos.isdecimal() and (any_number(pos) or 0) % 1:
            self._fraction = self._fraction or f"line {line}: the position {pos!r}"
        else:
            pos = known_position(pos, self.path, line)
        name = f"{chrom}:{pos}" if columns.name is None else clean(cells[columns.name])
        effect = _allele(_cell(cells, columns.effect))
        other = NA if effect == NA else _allele(_cell(cells, columns.other))
        self._sites.append(Label(name, chrom, pos, effect, other))

    def sites(self) -> list[Label]:
        if not self._fraction:
            return self._sites
        logger.warning("%s, %s is not in base pairs, so only the chromosomes are used.", self.path, self._fraction)
        return [site._replace(pos=NA) for site in self._sites]

    def tell_alleles(self, header: Sequence[str]) -> None:
        if self.columns.effect is not None:
            logger.info(
                "%s: took numbers from 0 to 2 to count the allele in %r.", self.path, header[self.columns.effect]
            )


def _cell(cells: Sequence[str], column: int | None) -> str:
    return "" if column is None else clean(cells[column])


def _allele(cell: str) -> str:
    return cell if ALLELE.fullmatch(cell) and (cell == "-" or fold(cell) not in MISSING) else NA
