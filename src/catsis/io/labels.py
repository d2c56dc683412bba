"""How a predictor is described, whatever file it came from."""

import re
from pathlib import Path
from typing import NamedTuple

from catsis.errors import CatsisError

NA = "NA"
GENETIC = "cM"
ANY_OTHER_ALLELE = ("<NON_REF>", "<*>", "<X>")
"""How a gVCF names all the alleles that a record does not list."""
NO_FAILURE = frozenset(["PASS", ".", "", "0", "GENOTYPED", "GENOTYPED_ONLY"])
"""In FILTER. Minimac marks there the sites that were on the array."""
GROUPED = re.compile(r"[1-9]\d{0,2}([\s.,'\u2019])\d{3}(\1\d{3}){0,3}", re.ASCII)


class Centimorgans(str):
    """A position on a genetic map. Any other position is in whole base pairs."""


class Label(NamedTuple):
    """One predictor, as text: a row of the table that `Store.variants` gives with types."""

    predictor: str
    chrom: str = NA
    pos: str = NA
    effect_allele: str = NA
    """The allele that is counted."""
    other_allele: str = NA


LabelCells = tuple[str, str, str, str, str]
"""A `Label` or a plain tuple of its cells, which is quicker to make for millions of variants."""


def base_pair(pos: str) -> int | None:
    """Return a label's position, if it is a physical one."""
    return None if pos == NA or isinstance(pos, Centimorgans) else int(pos)


def allele(text: str) -> str:
    """Spell "no allele" one way."""
    return NA if text in ("0", ".", "") else text


def oxford_site(rsid: str, variant_id: str, chrom: str, pos: str) -> tuple[str, str, str]:
    """Return the name and place of a variant in a BGEN or a .gen, which give it two IDs."""
    unknown = ("", ".", "---", NA)
    name = next((name for name in (rsid, variant_id) if name not in unknown), ".")
    return name, "0" if chrom in unknown else chrom, pos


def has_failed(filters: str) -> bool:
    """Judge a record's FILTER.

    >>> [has_failed(text) for text in ("PASS", ".", "PASS;GENOTYPED", "LowQual", "GENOTYPED;q10")]
    [False, False, False, True, True]
    """
    return not NO_FAILURE.issuperset(filters.strip().upper().split(";"))


def whole_number(text: str) -> str | None:
    """Return its digits, however it is written.

    >>> [whole_number(text) for text in ("1e+05", "7.0", "12.000", "1,234,567", "1.5")]
    ['100000', '7', '12000', '1234567', None]
    """
    grouped = GROUPED.fullmatch(text)
    try:
        value = float(text.replace(grouped[1], "") if grouped else text.replace(",", "."))
    except ValueError:
        return None
    return str(int(value)) if value.is_integer() and abs(value) < 1e15 else None


def position(text: str, path: Path, line: int) -> str:
    """Return the digits of a position in base pairs."""
    if text.isdecimal() and text.isascii() and len(text) < 16:
        return text
    digits = whole_number(text)
    if digits is None:
        raise CatsisError(f"{path}, line {line}: the position {text[:40]!r} is not a whole number. Correct the row.")
    return digits
