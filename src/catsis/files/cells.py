"""What the text in a column means: missing, a number, or a level."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from catsis.errors import CatsisError, some

MISSING = frozenset([
    "", "na", "n/a", "n.a.", "nan", "null", "<na>", "#n/a", "#na", "#null!", "\\n", "missing",
    ".", "-", "--", "?", "./.", ".|.", "\u2013", "\u2014",
])  # fmt: skip
MISSING_AMONG_NUMBERS = frozenset(["none", "nd", "n.d.", "nil", "unknown"])  # but a level beside "mild" and "severe"
SENTINELS = frozenset([-9.0, -99.0, -999.0, -9999.0])
NUMBER = {
    mark: re.compile(rf"[+-]?(\d+({re.escape(mark)}\d*)?|{re.escape(mark)}\d+)(e[+-]?\d+)?", re.ASCII) for mark in ".,"
}
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
UNPRINTABLE = re.compile("[\x00-\x1f\x7f\x85\xa0\u2028\u2029]")
MAX_LEVELS = 1000
LARGEST = 1e100  # squares of sums must stay finite


@dataclass(frozen=True)
class TableOptions:
    """The config's `tables` section."""

    samples: str = "rows"
    id: str | None = None
    ignore: Sequence[str] = ()
    kinds: dict[str, str] = field(default_factory=dict)
    levels: dict[str, float] = field(default_factory=dict)
    column_levels: dict[str, dict[str, float]] = field(default_factory=dict)
    missing: Sequence[str] = ()
    not_missing: Sequence[str] = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_line: int | None = None


class BadCell(CatsisError):
    """A fault in one value; the table that holds it adds the place."""

    def __init__(self, word: str, problem: str) -> None:
        super().__init__(problem)
        self.word = word


def clean(cell: str) -> str:
    """Trim a cell, and leave nothing in it that could break a row of our own tables."""
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return UNPRINTABLE.sub(" ", unicodedata.normalize("NFC", cell).replace("\u200b", "")).strip()


def fold(word: str) -> str:
    """Return the form under which spellings count as the same."""
    return " ".join(word.casefold().split())


def is_missing(word: str, options: TableOptions) -> bool:
    key = fold(word)
    return (key in MISSING or key in map(fold, options.missing)) and key not in map(fold, options.not_missing)


def number(word: str, decimal: str = ".") -> float | None:
    plain = word.lower().replace("\u2212", "-")
    return float(plain.replace(",", ".")) if NUMBER[decimal].fullmatch(plain) else None


def _decimal_mark(words: Sequence[str], options: TableOptions, doubt_points: bool) -> str:
    commas = [word for word in words if "," in word and number(word, ",") is not None]
    points = [word for word in words if "." in word and number(word) is not None]
    marked = commas or points
    if options.decimal or not marked:
        return options.decimal or "."
    if (commas and points) or ((commas or doubt_points) and all(THOUSANDS.fullmatch(word) for word in marked)):
        raise BadCell(
            marked[0],
            f"{marked[0]!r} could hold a decimal mark or a thousands separator. "
            'Set tables.decimal to "." or ",", and write numbers without thousands separators.',
        )
    return "," if commas else "."


def numbers(
    words: Sequence[str], options: TableOptions, *, doubt_points: bool = False, required: bool = False
) -> dict[str, float] | None:
    """Return the value of each distinct word of a numeric column, NaN if missing; None for a column of text.

    `doubt_points` is for files whose semicolons suggest a locale in which 1.234 may be over a thousand.
    """
    present = [word for word in words if not is_missing(word, options)]
    decimal = _decimal_mark(present, options, doubt_points)
    parsed = {word: value for word in present if (value := number(word, decimal)) is not None}
    if present and not parsed and not required:
        return None
    if text := [word for word in present if word not in parsed and fold(word) not in MISSING_AMONG_NUMBERS]:
        raise BadCell(
            text[0],
            f"{text[0]!r} is not a number" + (f", but other values are ({some(parsed, 3)})" if parsed else "") + ". "
            "Correct it, list it in tables.missing, or declare the column as categories "
            "(tables.kinds for a predictor, cohort.categorical for a covariate).",
        )
    if huge := [word for word, value in parsed.items() if abs(value) > LARGEST]:
        raise BadCell(huge[0], f"{huge[0]!r} is too large to compute with. Correct it, or list it in tables.missing.")
    negative = {value for value in parsed.values() if value < 0}
    codes = negative - {number(word) for word in options.not_missing} if negative <= SENTINELS else set()
    return {word: math.nan if word not in parsed or parsed[word] in codes else parsed[word] for word in words}


def sentinels(values: dict[str, float]) -> list[str]:
    """Return the words, such as -9, that `numbers` took for missing although they are numbers."""
    return [word for word, value in values.items() if math.isnan(value) and number(word) in SENTINELS]


def levels(words: Sequence[str], options: TableOptions) -> dict[str, str | None]:
    """Return each word's level, None if missing. Spellings that differ in case share the one listed first."""
    spelling: dict[str, str] = {}
    found = {word: None if is_missing(word, options) else spelling.setdefault(fold(word), word) for word in words}
    if len(spelling) > MAX_LEVELS:
        raise BadCell(
            words[-1],
            f"{len(spelling):,} different values, over the limit of {MAX_LEVELS:,} levels. "
            "If this is a label or a note, list the column in tables.ignore.",
        )
    return found
