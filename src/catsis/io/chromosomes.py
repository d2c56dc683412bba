"""The many names of a chromosome."""

import re
from collections.abc import Iterable
from functools import lru_cache

UNPLACED = ""
PSEUDOAUTOSOMAL = ("XY", "PAR1", "PAR2")
HAPLOID = ("Y", "MT")
PLINK_CODES = {"23": "X", "24": "Y", "25": "XY", "26": "MT"}
LAST_CODE = 26
KNOWN_TO_PLINK = re.compile(r"(chr)?(\d\d?|0?[XYM]|XY|MT|PAR[12])", re.IGNORECASE)
"""The names that PLINK reads without --allow-extra-chr."""
PREFIX = re.compile(r"(CHROMOSOME|CHROM|CHR)?[_ ]?0*")
HUMAN = [*map(str, range(1, 23)), "X", "Y"]
MOUSE = [*map(str, range(1, 20)), "X", "Y"]
SYNONYMS = {
    **{f"NC_{number:06}": name for number, name in enumerate(HUMAN, 1)},  # RefSeq
    **{f"CM{number:06}": name for number, name in enumerate(HUMAN, 663)},  # GenBank
    **{f"NC_{number:06}": name for number, name in enumerate(MOUSE, 67)},
    **dict.fromkeys(["M", "MITO", "NC_012920", "NC_001807", "J01415", "NC_005089"], "MT"),
    "NA": UNPLACED,
    ".": UNPLACED,
}


def bare(name: str) -> str:
    """Return the name in capitals, without a prefix or leading zeros."""
    return PREFIX.sub("", name.upper(), count=1)


@lru_cache(maxsize=4096)
def standard_name(name: str, autosomes: int | None) -> str:
    """Return a chromosome's usual name. Unless `autosomes` is given, 23 to 26 are PLINK's codes.

    >>> [standard_name(name, None) for name in ("Chr01", "NC_000023.11", "23", "chrM", "0")]
    ['1', 'X', 'X', 'MT', '']
    >>> standard_name("23", 29)
    '23'
    """
    text = bare(name)
    text = SYNONYMS.get(text.partition(".")[0] or text, text)
    return text if autosomes else PLINK_CODES.get(text, text)


def molecule(name: str, autosomes: int | None) -> str:
    """Return the standard name of the chromosome along which positions are counted: X for its shared ends too."""
    standard = standard_name(name, autosomes)
    return "X" if standard in PSEUDOAUTOSOMAL else standard


def count_autosomes(names: Iterable[str], overlong: bool = False) -> int | None:
    """Return the highest chromosome number if 23 to 26 cannot be PLINK's codes for human X, Y, XY and MT.

    `overlong` says that positions have shown it. A file that spells X, Y or MT has no code for XY or MT either, though
    some give 23 and 24 for X and Y beside a spelt MT.

    >>> [count_autosomes(names.split()) for names in ("1 23 MT", "23 X", "23 29", "24 25 MT")]
    [None, 23, 29, 25]
    """
    seen = {standard_name(name, LAST_CODE) for name in names}
    highest = max((int(name) for name in seen if name.isdecimal() and len(name) < 3), default=0)
    spelt_twice = any(code in seen and letters in seen for code, letters in PLINK_CODES.items())
    has_letters = not seen.isdisjoint(PLINK_CODES.values())
    return highest if highest > LAST_CODE or spelt_twice or overlong or (has_letters and highest > 24) else None


def in_human_par(pos: int) -> bool:
    """Tell whether a position on X is pseudoautosomal in GRCh37 or in GRCh38."""
    return 10_001 <= pos < 2_781_480 or 154_931_044 <= pos < 156_030_896
