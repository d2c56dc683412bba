"""A column of positions: its unit, and how its numbers are written."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from catsis.errors import CatsisError
from catsis.io.labels import GENETIC, NA, Centimorgans, position, whole_number
from catsis.io.tables.cell_values import MISSING, THOUSANDS, TableOptions, any_number, bare_name

logger = logging.getLogger(__name__)
BASES_IN = {"bp": 1, "kb": 1000, "Mb": 1_000_000}
UNIT = r"[(\[]?(bp|kbp?|mbp?|cm)[)\]]?"
HEADING = re.compile(
    rf"(chr|chrom|chromosome|physical|phys|genetic|map|snp|marker|{UNIT})?"
    rf"(pos|position|location|coordinate|coord|start|distance|basepairs?(location|position)?)"
    rf"(in)?({UNIT})?(\(?(b|hg|grch|grcm|mm|v)\d+\)?)?|{UNIT}|mapinfo|\(c\)m"
)
"""The bare names of such a column."""
SIGNS = {GENETIC: r"cm|\(c\)m|genetic", "Mb": r"mb", "kb": r"kb", "bp": r"bp|basepair"}
BY_FILE_NAME = {"gmap": GENETIC, "pmap": "Mb"}
"""R/qtl2's names for its two maps."""
PLINK_CM = 2
PLINK_BP = 3
JUDGED_VARIANTS = 200
"""Where the variants stream by, the first ones must show the unit."""


def unit_in(heading: str) -> str | None:
    return next((unit for unit, sign in SIGNS.items() if re.search(sign, bare_name(heading))), None)


def has_positions(cells: Sequence[str]) -> bool:
    """A column of zeros stands for none."""
    return any(cell.casefold() not in MISSING and any_number(cell) != 0 for cell in cells)


def _fractions(cells: Sequence[str]) -> list[str]:
    """Return the numbers that are not whole, even if a mark in them groups thousands."""
    return [cell for cell in cells if whole_number(cell) is None and any_number(cell) is not None]


def _doubtful(cells: Sequence[str]) -> str | None:
    """Return a cell such as 12.345, unless another shows that the mark groups thousands."""
    marked = [cell for cell in cells if not cell.isdecimal() and whole_number(cell) is not None]
    if all(THOUSANDS.fullmatch(cell) for cell in marked):
        return next((cell for cell in marked if not cell.endswith("000")), None)
    return None


@dataclass(frozen=True)
class Positions:
    path: Path
    unit: str = "bp"

    @classmethod
    def judged(cls, path: Path, cells: Sequence[str], stated: str | None, options: TableOptions) -> "Positions":
        """`stated` is the unit that the heading or the format gives."""
        unit = options.for_file(path).position_unit or stated
        if unit:
            return cls(path, unit)
        fractions = _fractions(cells)
        doubtful = _doubtful(cells)
        named = next((unit for part, unit in BY_FILE_NAME.items() if part in path.name.casefold()), None)
        if named == GENETIC or (named and (fractions or doubtful)):
            logger.info(
                "%s: took its positions to be in %s, by its name (tables.position_unit overrides).", path, named
            )
            return cls(path, named)
        if fractions:
            logger.warning(
                "%s: took positions such as %r to be in cM, so no gene is named. If they are in Mb, set "
                "tables.position_unit: Mb.",
                path,
                fractions[0],
            )
            return cls(path, GENETIC)
        if doubtful:
            raise CatsisError(
                f"{path}: the position {doubtful!r} could hold a thousands separator or a decimal mark. "
                "Set tables.position_unit to bp, or to cM or Mb."
            )
        return cls(path)

    def known(self, cell: str, line: int) -> str:
        """Return the position as a `Label` has it. Outside PLINK's files, a negative one is only unknown."""
        if cell.casefold() in MISSING:
            return NA
        text = position(cell, self.path, line) if self.unit == "bp" else self._converted(cell, line)
        return NA if text.startswith("-") else text

    def _converted(self, cell: str, line: int) -> str:
        value = any_number(cell)
        if value is None or abs(value) >= 1e9:
            raise CatsisError(f"{self.path}, line {line}: the position {cell[:40]!r} is no number. Correct the row.")
        if self.unit == GENETIC:
            return Centimorgans(round(value, 6) + 0.0)
        return str(round(value * BASES_IN[self.unit]))


def plink_positions(path: Path, head: Sequence[Sequence[str]], bp: int) -> Callable[[Sequence[str], int], str]:
    """Return the reader of a row's position. PLINK has the cM before the bp; they serve where those are all 0."""
    rows = [cells for cells in head if len(cells) > bp]
    has_cm = bp == PLINK_BP and any(any_number(cells[PLINK_CM]) for cells in rows)
    if not has_cm or has_positions([cells[bp] for cells in rows]):
        return lambda cells, line: position(cells[bp], path, line)
    logger.info("%s: has no positions in base pairs, so those in cM are used.", path)
    genetic = Positions(path, GENETIC)
    return lambda cells, line: genetic.known(cells[PLINK_CM], line)
