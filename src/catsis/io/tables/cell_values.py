"""What the text in a column means: missing, a number, or a level."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator

from catsis.errors import some
from catsis.io.locate import is_named_by, user_path
from catsis.settings.fields import given
from catsis.settings.questions import Answer, Question
from catsis.settings.tables import TablesSettings

MISSING_WORDS = ("na", "n/a", "n.a.", "nan", "null", "<na>", "#n/a", "#na", "#null!", "\\n", "missing")
MISSING_SIGNS = ("", ".", "-", "--", "?", "./.", ".|.", "\u2013", "\u2014")
MISSING = frozenset(MISSING_WORDS + MISSING_SIGNS)
MISSING_AMONG_NUMBERS = frozenset(["none", "nd", "n.d.", "nil", "unknown"])  # but a level beside "mild" and "severe"
SENTINELS = frozenset([-9.0, -99.0, -999.0, -9999.0])
NUMBER = {
    mark: re.compile(rf"[+-]?(\d+({re.escape(mark)}\d*)?|{re.escape(mark)}\d+)(e[+-]?\d+)?", re.ASCII) for mark in ".,"
}
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([\s'\u2019{other}])\d{{3}}(\1\d{{3}})*([{mark}]\d+)?")
    for mark, other in (".,", ",.")
}
"""By decimal mark, a number with thousands separators."""
UNPRINTABLE = re.compile("[\x00-\x1f\x7f\x85\xa0\u2028\u2029]")
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
SPREADSHEET_ERRORS = frozenset(["#div/0!", "#value!", "#ref!", "#name?", "#num!", "#spill!"])
# Signs such as + and < tell levels apart, as does what stands between digits.
DECORATION = re.compile(
    r"""<[a-z/]+>|[\s"'`_*!?()\u0300-\u036f]|(?<!\d)[.,;:]|[.,;:](?!\d)|(?<=[^\W\d])[-/](?=[^\W\d])"""
)
MAX_LEVELS = 1000
LARGEST = 1e100  # squares of sums must stay finite


class TableOptions(TablesSettings):
    """The config's `tables` section, as the readers take it."""

    missing_calls: Annotated[str | None, BeforeValidator(given)] = None  # type: ignore[assignment]
    phenotypes: Sequence[str] = ()
    """From the section `cohort`: the tables whose IDs show where a predictor table has its samples."""
    aimed: Sequence[str] = ()
    """The settings that `for_file` took from `files`."""
    origin: "tuple[Path, TableOptions] | None" = None
    """The file that `for_file` was asked for, and the general settings, from which another file's start."""

    @classmethod
    def of(cls, tables: TablesSettings, phenotypes: Sequence[str] = ()) -> "TableOptions":
        return cls(**dict(tables), phenotypes=[str(user_path(path)) for path in phenotypes])

    def changed(self, **changes: Any) -> Self:
        """A plain copy would keep the cached properties."""
        return self.model_construct(**{key: getattr(self, key) for key in TableOptions.model_fields} | changes)

    def for_file(self, path: Path | str) -> "TableOptions":
        """Return the settings that hold for one file. Its own lists add to the general ones."""
        if self.origin:
            file, general = self.origin
            return self if file == Path(path) else general.for_file(path)
        own: dict[str, Any] = {}
        for name, settings in self.files.items():
            if is_named_by(Path(path), name):
                own |= {key: value for key, value in settings if value}
        for key in own.keys() & {"missing", "not_missing"}:
            own[key] = [*getattr(self, key), *own[key]]
        return self.changed(**own, origin=(Path(path), self), aimed=list(own)) if own else self

    @cached_property
    def missing_words(self) -> frozenset[str]:
        return MISSING.union(map(fold, self.missing)).difference(map(fold, self.not_missing))

    @cached_property
    def missing_numbers(self) -> frozenset[float]:
        """A listed -1 is also -1.0. A listed 00 is a spelling, and not the number 0."""
        listed = {any_number(word) for word in self.missing if not re.match(r"0\d", word)}
        kept = {any_number(word) for word in self.not_missing}
        return frozenset(value for value in listed - kept if value is not None)


class BadCell(Question):
    """A fault in one value. The table that holds it adds the place, and the `kinds` that its column could be given."""

    def __init__(
        self, word: str, problem: str, *answers: Answer, kinds: Sequence[str] = (), has_guess: bool = False
    ) -> None:
        super().__init__(problem, *answers, has_guess=has_guess)
        self.word = word
        self.kinds = kinds

    def placed(self, file: Path | str, place: str, column: str | int, *answers: Answer) -> Question:
        problem = f"{file}, {place}, column {column!r}: {self.problem}"
        return Question(problem, *answers, *self.answers, file=file, has_guess=self.has_guess)


def stray_word(word: str, problem: str, kinds: Sequence[str] = ()) -> BadCell:
    """Return the error for a word that does not fit its column."""
    as_missing = Answer("Only if it stands for a missing value", "tables.missing", [word])
    return BadCell(word, f"{word[:60]!r} {problem}. Correct it.", as_missing, kinds=kinds)


def clean(cell: str) -> str:
    """Trim a cell, and leave nothing in it that could break a row of our own tables."""
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return UNPRINTABLE.sub(" ", unicodedata.normalize("NFC", cell).replace("\u200b", "")).strip()


def plain(word: str) -> str:
    """Return the word with full-width letters, digits and signs in their usual form."""
    return word if word.isascii() else word.translate(FULL_WIDTH)


@lru_cache(maxsize=1 << 16)
def fold(word: str) -> str:
    """Return the form under which spellings count as the same."""
    return " ".join(plain(word).casefold().split())


def bare_name(name: str) -> str:
    """Return a column's name without what varies between programs."""
    return re.sub(r"[#\s_.-]", "", name.casefold())


def is_missing(word: str, options: TableOptions) -> bool:
    if fold(word) in options.missing_words:
        return True
    return bool(options.missing_numbers) and any_number(word) in options.missing_numbers


def number(word: str, decimal: str = ".") -> float | None:
    text = plain(word).lower().replace("\u2212", "-")
    grouped = GROUPED[decimal].fullmatch(text)
    if grouped:
        text = text.replace(grouped[1], "")
    return float(text.replace(",", ".")) if NUMBER[decimal].fullmatch(text) else None


@lru_cache(maxsize=1 << 16)
def any_number(word: str) -> float | None:
    """Read a number with either decimal mark, for a first look at a table. A lone mark is a decimal one."""
    marks = ",." if "," in word else ".,"
    return next((value for mark in marks if (value := number(word, mark)) is not None), None)


def _decimal_mark(words: Sequence[str], options: TableOptions, doubt_points: bool) -> str:
    """Return the one mark under which all the numbers can be read. 1,234 can be read under both."""
    marked = [word for word in words if ("," in word or "." in word) and any_number(word) is not None]
    if options.decimal or not marked:
        return options.decimal or "."
    fitting = [mark for mark in ".," if all(number(word, mark) is not None for word in marked)]
    if len(fitting) == 2 and not doubt_points and not any("," in word for word in marked):
        return "."
    if len(fitting) != 1:
        raise BadCell(
            marked[0],
            f"{marked[0]!r} could hold a decimal mark or a thousands separator. Write all numbers with one mark.",
            Answer("If the decimal mark is a point", "tables.decimal", "."),
            Answer("If it is a comma", "tables.decimal", ","),
        )
    return fitting[0]


def parse_numbers(words: Sequence[str], options: TableOptions, doubt_points: bool = False) -> dict[str, float]:
    """Return the value of each distinct word of a numeric column, or NaN if it is missing.

    `doubt_points` is for files whose semicolons suggest a locale in which 1.234 may be over a thousand.
    """
    present = [word for word in words if not is_missing(word, options)]
    decimal = _decimal_mark(present, options, doubt_points)
    parsed = {word: value for word in present if (value := number(word, decimal)) is not None}
    for word in present:
        if word not in parsed and fold(word) not in MISSING_AMONG_NUMBERS:
            others = f", but other values are ({some(parsed, 3)})" if parsed else ""
            raise stray_word(word, f"is not a number{others}", kinds=["indicators"])
        if abs(parsed.get(word, 0)) > LARGEST:
            raise stray_word(word, "is too large to compute with")
    return dict.fromkeys(words, math.nan) | parsed


def levels(words: Sequence[str], options: TableOptions, known: Sequence[str] = ()) -> dict[str, str | None]:
    """As `spellings`, for a column that gets an indicator for each level."""
    for word in words:
        if fold(word) in SPREADSHEET_ERRORS and not is_missing(word, options):
            raise stray_word(word, "is a spreadsheet's error")
    found = spellings(words, options, known)
    count = len(set(found.values()) - {None})
    if count > MAX_LEVELS:
        raise BadCell(words[-1], f"{count:,} different values, over the limit of {MAX_LEVELS:,}.", kinds=["ignore"])
    return found


def undecorated(word: str) -> str:
    """Return a level without its punctuation, spacing and accents.

    >>> [undecorated(word) for word in ("A+", "A-", "St. Paul", "1.5")]
    ['a+', 'a-', 'stpaul', '1.5']
    """
    return DECORATION.sub("", unicodedata.normalize("NFKD", fold(word))) or fold(word)


def spellings(words: Sequence[str], options: TableOptions, known: Sequence[str] = ()) -> dict[str, str | None]:
    """Return each word's level, None if missing. A level is spelt as in `known`, or else as it is listed first."""
    key = undecorated if options.similar_levels == "same" else fold
    spelling = {key(level): level for level in known}
    similar = {undecorated(level): level for level in known}
    found: dict[str, str | None] = dict.fromkeys(words)
    for word in words:
        if is_missing(word, options):
            continue
        other = similar.setdefault(undecorated(word), word)
        if other != word and key(word) not in spelling and options.similar_levels == "auto":
            raise BadCell(
                word,
                f"the levels {some([other, word])} differ only in punctuation, spacing or accents. Correct them.",
                Answer("If they are the same", "tables.similar_levels", "same"),
                Answer("If they are different", "tables.similar_levels", "different"),
            )
        found[word] = spelling.setdefault(key(word), word)
    return found
