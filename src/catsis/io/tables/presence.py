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


def _coverage(word: str) -> float:
    """Return the best of one or several percentages, such as 100;99.5, or 0 for any other word."""
    values = [any_number(part.strip().removesuffix("%")) or 0 for part in word.split(";")]
    return max(values) if all(0 < value <= 100 for value in values) else 0


def _stem(word: str) -> str:
    return re.sub(r"\W|_", "", fold(word))[:3]


def _filling(name: str, filled: Mapping[str, int], options: TableOptions) -> str | None:
    """Return what a column that could be one of presence is filled with: a `coverage`, or a `mark` such as a name."""
    if filled and all(map(_coverage, filled)):
        high = sum(count for word, count in filled.items() if _coverage(word) >= HIGH_COVERAGE)
        if high >= 0.7 * sum(filled.values()):
            return "coverage"
    if len(filled) == 1:
        (word,) = filled
        is_call = any_number(word) in (0, 2) or word.upper() in "ACGT" or look_like_genotypes(filled, options)
        return None if is_call or fold(word) in DENIALS else "mark"
    if any(any_number(word) is not None for word in filled):
        return None
    are_locus_tags = len(filled) > 2 and max(filled.values()) == 1 and all(map(TAG.search, filled))
    are_alleles = all(len(_stem(word)) == 3 and _stem(word) == _stem(name) for word in filled)  # blaTEM-1, blaTEM-30
    return "mark" if are_locus_tags or are_alleles else None


class PresenceSurvey:
    """Finds the columns in which a blank cell seems to mean absent, and not missing."""

    def __init__(self, options: TableOptions) -> None:
        self.options = options
        self.blanks = frozenset(blanks(options))
        self.fillings: dict[str, str | None] = {}
        self.columns: Counter[str] = Counter()

    def add(self, name: str, counts: Mapping[str, int]) -> None:
        filled = {word: count for word, count in counts.items() if not is_missing(word, self.options)}
        filling = self.fillings[name] = _filling(name, filled, self.options)
        is_blank = not self.blanks.isdisjoint(counts)
        is_complete = filling == "coverage" and 100 in map(_coverage, filled)
        self.columns["blank"] += is_blank
        if filling and filled:
            self.columns.update({filling: 1, "blank, fitting": is_blank, "complete": is_complete})
            self.columns["decimal"] += is_blank and is_complete and any(re.search(r"\d[.,;]\d", w) for w in filled)

    def guess(self) -> dict[str, str]:
        """Return the `tables.kinds` that would read them so, if there are any."""
        columns = self.columns
        fitting = columns["coverage"] + columns["mark"]
        are_measurements = 2 * columns["complete"] < columns["coverage"]  # high, but seldom 100
        is_mostly = 2 * fitting > len(self.fillings) and 2 * columns["blank, fitting"] > max(columns["blank"], 2)
        if is_mostly and not (are_measurements and 2 * columns["coverage"] > fitting):
            return {"*": "presence"} | {name: "auto" for name, filling in self.fillings.items() if not filling}
        has_some = columns["decimal"] >= 2 and not are_measurements
        return {name: "presence" for name, filling in self.fillings.items() if has_some and filling == "coverage"}
