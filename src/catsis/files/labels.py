"""How a predictor is described, whatever file it came from."""

from pathlib import Path
from typing import NamedTuple

from catsis.errors import CatsisError

NA = "NA"
ANY_OTHER_ALLELE = ("<NON_REF>", "<*>", "<X>")
"""How a gVCF names all the alleles that a record does not list."""


class Label(NamedTuple):
    """A predictor's description, as text. The effect allele is the one counted."""

    predictor: str
    chrom: str = NA
    pos: str = NA
    effect_allele: str = NA
    other_allele: str = NA


def allele(text: str) -> str:
    """Spell "no allele" one way."""
    return NA if text in ("0", ".", "") else text


def position(text: str, path: Path, line: int) -> str:
    if text.isdecimal() and text.isascii() and len(text) < 16:
        return text
    try:
        value = float(text)  # R writes 100000 as 1e+05
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
    except ValueError:
        pass
    raise CatsisError(f"{path}, line {line}: the position {text[:40]!r} is not a whole number. Correct the row.")
