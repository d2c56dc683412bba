"""Presence tables, in which a filled cell means present whatever it holds: a coverage, a gene's name, a tick."""

import re
from collections import Counter
from collections.abc import Collection, Mapping

from catsis.io.tables.cell_values import TableOptions, any_number, fold, is_missing
from catsis.io.tables.spelt_genotypes import look_like_genotypes

BLANKS = ("", ".", "-", "--", "\u2013", "\u2014")
DENIALS = frozenset(["no", "false", "absent", "none"])
HIGH_COVERAGE = 80
TAG = re.compile(r"[A-Za-z]\S*\d|\d\S*[A-Za-z_]")


def score(word: str, absent: Collection[str], options: TableOptions) -> float:
    """Return 1 for present, 0 for absent and NaN for missing."""
    key = fold(word)
    if key in absent or key in DENIALS or any_number(word) == 0:
        return 0.0
    return float("nan") if is_missing(word, options) else 1.0


def blanks(options: TableOptions) -> list[str]:
    return [word for word in BLANKS if word not in options.missing]


def blanks_and_na(options: TableOptions) -> list[str]:
    """R and pandas read a blank cell as NA, and write it so."""
    return [*blanks(options), *sorted({"na", "nan"}.difference(map(fold, options.missing)))]


def has_blanks(counts: Mapping[str, int], options: TableOptions) -> bool:
    return any(word in counts for word in blanks(options))


def _coverage(word: str) -> float | None:
    """Return the best of one or several percentages, such as 100;99.5."""
    best = 0.0
    for part in word.split(";"):
        value = any_number(part.strip().removesuffix("%"))
        if value is None or not 0 < value <= 100:
            return None
        best = max(best, value)
    return best


def _coverages(filled: Mapping[str, int]) -> bool:
    high = 0
    for word, count in filled.items():
        value = _coverage(word)
        if value is None:
            return False
        if value >= HIGH_COVERAGE:
            high += count
    return high >= 0.7 * sum(filled.values())


def _stem(word: str) -> str:
    return re.sub(r"\W|_", "", fold(word))[:3]


def filling(name: str, counts: Mapping[str, int], options: TableOptions) -> str | None:
    """Return what a column that could be one of presence is filled with: `coverage`, `mark` or `names`."""
    filled = {word: count for word, count in counts.items() if word not in BLANKS and not is_missing(word, options)}
    if not filled:
        return "mark"
    if _coverages(filled):
        return "coverage"
    first = next(iter(filled))
    if len(filled) == 1:
        is_call = any_number(first) in (0, 2) or first.upper() in "ACGT" or look_like_genotypes(filled, options)
        return None if is_call or fold(first) in DENIALS else "mark"
    if any(any_number(word) is not None for word in filled):
        return None
    if len(filled) > 2 and max(filled.values()) == 1 and all(map(TAG.search, filled)):  # each sample's own locus tag
        return "names"
    # Alleles of the gene that heads the column, such as blaTEM-1 and blaTEM-30.
    stem = _stem(name)
    return "names" if len(stem) == 3 and all(_stem(word) == stem for word in filled) else None


class PresenceSurvey:
    def __init__(self, options: TableOptions) -> None:
        self.options = options
        self.columns: Counter[str] = Counter()

    def add(self, name: str, counts: Mapping[str, int], declared: bool) -> None:
        blank = has_blanks(counts, self.options)
        if declared:
            if blank:
                self.columns["declared with blanks"] += 1
            return
        filled_with = filling(name, counts, self.options)
        self.columns["all"] += 1
        if blank:
            self.columns["with blanks"] += 1
        if filled_with is None or all(word in BLANKS for word in counts):
            return
        self.columns["fit"] += 1
        if blank:
            self.columns["fit with blanks"] += 1
        if filled_with == "coverage":
            complete = any(_coverage(word) == 100 for word in counts)
            self.columns["coverage"] += 1
            if complete:
                self.columns["complete"] += 1
            if blank and complete and any(re.search(r"\d[.,;]\d", word) for word in counts):
                self.columns["decimal"] += 1

    def extent(self) -> str | None:
        """Return `table` for a presence table, `coverage` for some coverages among other data, or None."""
        columns = self.columns
        mostly = 2 * columns["fit"] > columns["all"] and 2 * columns["fit with blanks"] > columns["with blanks"]
        measurements = 2 * columns["complete"] < columns["coverage"]  # high, but seldom 100
        if measurements and 2 * columns["coverage"] > columns["fit"]:
            return None
        if mostly and columns["fit with blanks"] >= 2:
            return "table"
        return "coverage" if columns["decimal"] >= 2 and not measurements else None

    def absent(self) -> list[str]:
        """Return the spellings of absent. Where no cell is blank, NA is one of them, as R writes it so."""
        if self.columns["declared with blanks"] or self.extent():
            return blanks(self.options)
        return blanks_and_na(self.options)
