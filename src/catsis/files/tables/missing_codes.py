"""Numbers such as -1 or 9 that stand for a missing call among 0, 1 and 2.

One column cannot show it: 0, 1 and 9 may be counts, and -1, 0 and 1 is a coding of its own. So the columns that
speak for a code are weighed against the table's scales, whose values run on past 2.
"""

import logging
import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from catsis.files.tables.cell_values import SENTINELS, TableOptions, any_number, is_missing

logger = logging.getLogger(__name__)
NINES = frozenset([9.0, 99.0, 999.0, 9999.0])
USUAL = NINES | {-1.0, 5.0}
RARE = 0.2
"""A value with a larger share of its columns' cells may well be a score."""
OUTWEIGHS = 4
MANY_DOSAGES = 10
MOST_NEGATIVE_CODES = 5
SNP_NAME = re.compile(r"rs\d|snp", re.IGNORECASE)


def beyond_calls(values: Collection[float]) -> set[float] | None:
    """Return the values that could be codes among calls or dosages; None if the column is not of that shape."""
    inside = [value for value in values if 0 <= value <= 2]
    beyond = set(values).difference(inside, SENTINELS)
    if any(value % 1 for value in beyond) or (len(beyond - USUAL) > 1):
        return None
    if any(value % 1 for value in inside) and len(inside) < MANY_DOSAGES:  # doses of 0.5, 1 and 5
        return None
    return None if set(values) == {-1, 1} else beyond


def stray_codes(values: Iterable[float], options: TableOptions) -> list[float]:
    """Return the numbers that stand apart from a measurement's others, as 999 or -1 and -3 do among ages."""
    seen = sorted({value for value in values if not math.isnan(value)})
    if len(seen) < 3:
        return []
    negative = [value for value in seen if value < 0]
    others = seen[len(negative) :]
    strays = []
    if (
        len(negative) <= MOST_NEGATIVE_CODES
        and len(others) > len(negative)
        and not any(value % 1 for value in negative)
    ):
        runs_through_zero = others[0] == 0 and negative == list(range(-len(negative), 0))
        if not runs_through_zero or len(others) > OUTWEIGHS * len(negative):
            strays = negative
    if seen[-1] in NINES and seen[-1] > 3 * abs(seen[-2]):
        strays = [*strays, seen[-1]]
    declared = set(map(any_number, options.not_missing))
    return [value for value in strays if value not in declared and value not in SENTINELS]


def warn_of_stray_codes(place: str, values: Iterable[float], options: TableOptions) -> None:
    strays = [f"{value:g}" for value in stray_codes(values, options)]
    if len(strays) == 1:
        logger.warning("%s: took %s for a number. If it means missing, list it in tables.missing.", place, *strays)
    elif strays:
        named = f"{', '.join(strays[:-1])} and {strays[-1]}"
        logger.warning("%s: took %s for numbers. If they mean missing, list them in tables.missing.", place, named)


@dataclass(frozen=True)
class MissingCodes:
    """The verdict on each value that may be a code."""

    missing: frozenset[float] = frozenset()
    unclear: frozenset[float] = frozenset()
    """As likely a code as a score."""
    suspect: frozenset[float] = frozenset()
    """More likely a score."""
    scores: frozenset[float] = frozenset()
    """Scores, although some columns alone would suggest a code."""


@dataclass
class _Support:
    """The columns that hold calls and one more value."""

    names: list[str] = field(default_factory=list)
    coded: int = 0
    cells: int = 0


class CodeSurvey:
    def __init__(self, options: TableOptions) -> None:
        self.options = options
        self.support: defaultdict[float, _Support] = defaultdict(_Support)
        self.scales: Counter[frozenset[float]] = Counter()
        """The values past 0 to 2 of each column of counts or ratings."""
        self.signed = 0
        """Columns in which -1 is plainly a value."""
        self.minus_ones = _Support()
        """In columns of -1, 0 and 1."""
        self.expected_minus_ones = 0.0
        self.shortfall = 0.0
        """Their chi-square against Hardy-Weinberg, summed over the columns that have too few."""

    def add(self, name: str, counts: Mapping[str, int]) -> None:
        tally = self._tally(counts)
        if all(0 <= value <= 2 for value in tally):
            return
        inside = [value for value in tally if 0 <= value <= 2]
        beyond = beyond_calls(tally)
        if inside and not any(value % 1 for value in tally):
            self._note_scale(name, tally, beyond)
        if beyond is None or len(inside) < 2 or {-2, -1} <= beyond:
            return
        for value in beyond:
            if value != -1 or max(inside) > 1:
                self.support[value].names.append(name)
                self.support[value].coded += tally[value]
                self.support[value].cells += sum(tally.values())

    def _tally(self, counts: Mapping[str, int]) -> dict[float, int]:
        """Count a column's values. The tally is empty for text, and for measurements."""
        tally: dict[float, int] = {}
        for word, count in counts.items():
            value = any_number(word)
            if value is None or value in SENTINELS or is_missing(word, self.options):
                continue
            if math.isinf(value) or (value % 1 and not 0 <= value <= 2):
                return {}
            tally[value] = tally.get(value, 0) + count
        return tally

    def _note_scale(self, name: str, tally: Mapping[float, int], beyond: set[float] | None) -> None:
        cells = sum(tally.values())
        if any(value > 2 for value in tally) and (beyond is None or beyond & {3, 4}):
            self.scales[frozenset(value for value in tally if value > 2)] += 1
        if min(tally) < -1 or (max(tally) <= 1 and tally.get(-1, 0) > RARE * cells):
            self.signed += 1
        if set(tally) == {-1, 0, 1}:
            frequency = (tally[-1] + tally[0] / 2) / cells
            expected = cells * frequency**2
            self.expected_minus_ones += expected
            self.shortfall += max(0, expected - tally[-1]) ** 2 / (expected * (1 - frequency) ** 2)
            self.minus_ones.names.append(name)
            self.minus_ones.coded += tally[-1]
            self.minus_ones.cells += cells

    def codes(self) -> MissingCodes:
        kept = {any_number(word) for word in self.options.not_missing}
        found: defaultdict[str, set[float]] = defaultdict(set)
        for value, support in self.support.items():
            found["scores" if value in kept else self._verdict(value, support)].add(value)
        if -1 not in self.support and -1 not in kept and self._too_few_minus_ones():
            found["suspect"].add(-1.0)
        return MissingCodes(**{verdict: frozenset(values) for verdict, values in found.items()})

    def _verdict(self, value: float, support: _Support) -> str:
        columns = len(support.names)
        rare = support.coded <= RARE * support.cells
        scales = {values: count for values, count in self.scales.items() if values != {value}}
        rivals = self.signed if value < 0 else sum(scales.values())
        if value < -1:  # its own columns are among the signed ones
            rivals -= columns
        if value == -1 or value in NINES:
            if columns >= OUTWEIGHS * rivals and (rare or value in NINES):
                return "missing"
            if columns >= rivals:
                return "unclear"
            reached = value < 0 or any(max(values) >= value - 2 for values in scales)
            return "scores" if reached else "suspect"
        if not rare or columns < OUTWEIGHS * rivals or (value == 3 and rivals):
            return "scores"
        if value == 3:  # as likely the top of a scale, unless the columns are named as SNPs
            return "missing" if columns >= 2 and all(map(SNP_NAME.match, support.names)) else "suspect"
        return "missing" if columns >= 3 or (value == 5 and support.coded >= 3) else "suspect"

    def _too_few_minus_ones(self) -> bool:
        """Genotypes coded -1, 0 and 1 have at least about as many -1 as Hardy-Weinberg expects."""
        seen = self.minus_ones.coded
        expected = self.expected_minus_ones
        overall = seen < min(0.7 * expected, expected - 3 * math.sqrt(expected))
        in_some_columns = self.shortfall > 2 * len(self.minus_ones.names) + 9
        return seen <= RARE * self.minus_ones.cells and (overall or in_some_columns)
