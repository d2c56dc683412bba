"""Numbers that may stand for a missing value: 999 among heights, or -1 and 9 among calls of 0, 1 and 2.

A measurement shows a code by itself, as a value that stands apart. One column of calls cannot: 0, 1 and 9 may be
counts, and -1, 0 and 1 is a coding of its own. So the columns that speak for a code are weighed against the table's
scales, whose values run on past 2.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import SENTINELS, TableOptions, any_number, is_missing

NINES = frozenset([9.0, 99.0, 999.0, 9999.0])
USUAL = NINES | {-1.0, 5.0}
RARE = 0.2
"""A value with a larger share of its columns' cells may well be a score."""
OUTWEIGHS = 4
MANY_DOSAGES = 10
MOST_NEGATIVE_CODES = 5
HEAP = 5
"""A code is this many times as common as any of the values nearest to it."""
NEIGHBOURS = 6
MANY_LEVELS = 10
FEWEST_COLUMNS = 10
FEWEST_SAMPLES = 20
"""Among fewer, a real 9 or 77 may stand apart by chance."""
CODE_LIKE = re.compile(r"-?(9+[6-9]?|77+|88+|666+)(\.9+)?")
"""As 9, 998, 888 and -99.9 are."""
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


class SuspectCodes(CatsisError):
    """Values of a trait or a covariate of which only the user can say whether they are real."""

    def __init__(self, place: str, words: Sequence[str], sign: str, lines: Sequence[int] = ()) -> None:
        where = f" It is in {len(lines):,} record(s), on line(s) {some(lines)}.".replace("'", "") if lines else ""
        super().__init__(
            f"{place}: holds {' and '.join(words)}, which {sign}, and may stand for a missing value. "
            f"If so, list that in tables.missing; if it is a real value, in tables.not_missing.{where}"
        )
        self.words = list(words)


def _negative_codes(counts: Counter[float]) -> list[float]:
    """Return a few negative whole numbers among values that are otherwise not negative."""
    negative = sorted(value for value in counts if value < 0)
    others = len(counts) - len(negative)
    if len(negative) > MOST_NEGATIVE_CODES or others <= len(negative) or any(value % 1 for value in negative):
        return []
    runs_through_zero = 0 in counts and negative == list(range(-len(negative), 0))
    is_rare_beside_flag = counts.keys() == {-1, 0, 1} and counts[-1] < RARE * counts.total()
    return negative if not runs_through_zero or others > OUTWEIGHS * len(negative) or is_rare_beside_flag else []


def _codes_at_end(ranked: Sequence[float], counts: Counter[float]) -> list[float]:
    """Return the first values of `ranked`, if they look like codes and a gap parts them from the rest.

    The gap must exceed the rest's range; or a tenth of that, for codes that are repeated.
    """
    for size in range(min(MOST_NEGATIVE_CODES, len(ranked) - 2), 0, -1):
        codes = list(ranked[:size])
        rest = ranked[size:]
        gap = abs(codes[-1] - rest[0])
        reach = abs(rest[0] - rest[-1])
        if codes == [0] and len(rest) > MANY_LEVELS and gap > reach:
            return codes
        is_repeated = sum(counts[code] for code in codes) >= 3
        is_far = gap > (reach / 10 if is_repeated else reach) and gap > 2 * np.abs(np.diff(rest[:NEIGHBOURS])).max()
        lies_outward = abs(codes[-1]) > abs(rest[0])
        are_code_like = all(CODE_LIKE.fullmatch(f"{code:.12g}") for code in codes)
        is_telling = counts.total() >= FEWEST_SAMPLES or min(map(abs, codes)) >= 99
        if is_far and lies_outward and are_code_like and is_telling:
            return codes
    return []


def _is_heap(code: float, counts: Counter[float]) -> bool:
    if code not in counts or len(counts) <= MANY_LEVELS:
        return False
    nearest = sorted(counts.keys() - {code}, key=lambda value: abs(value - code))[:NEIGHBOURS]
    return counts[code] >= HEAP * max(counts[value] for value in nearest)


def stray_codes(values: Iterable[float], options: TableOptions) -> list[float]:
    """Return the numbers that stand apart from a measurement's others. `values` has one for each sample, or NaN.

    >>> stray_codes([-3, -1, *range(20, 70), 998, 999], TableOptions())
    [-3.0, -1.0, 998.0, 999.0]
    """
    counts = Counter(float(value) for value in values if not math.isnan(value))
    if len(counts) < 3:
        return []
    ranked = sorted(counts)
    strays = {*_negative_codes(counts), *_codes_at_end(ranked, counts), *_codes_at_end(ranked[::-1], counts)}
    strays |= {code for code in (-1.0, 99.0, 999.0, 9999.0, *SENTINELS) if _is_heap(code, counts)}
    return sorted(strays.difference(map(any_number, options.not_missing)))


def refuse_stray_codes(
    place: str, values: Sequence[float], options: TableOptions, lines: Sequence[int] | None = None
) -> None:
    """`lines` are the values' in their file."""
    strays = stray_codes(values, options)
    if strays:
        found = [line for line, value in zip(lines or (), values, strict=False) if value in strays]
        raise SuspectCodes(place, [f"{value:.12g}" for value in strays], "would lie apart from the other values", found)


def _dispersion(hits: Floats, totals: Floats) -> float:
    """Return Pearson's chi-square over its degrees of freedom, which is near 1 if all have the same rate."""
    rate = hits.sum() / totals.sum()
    return float(((hits - rate * totals) ** 2 / (rate * (1 - rate) * totals)).sum() / (len(totals) - 1))


def _are_minus_ones_missing(tallies: Sequence[tuple[int, int, int]]) -> bool:
    """Judge columns by their counts of -1, 0 and 1.

    Genotypes have at least about as many -1 as Hardy-Weinberg expects, and their number goes with the allele's
    frequency. Missing calls fall alike on all columns, whatever their frequencies.
    """
    if not tallies:
        return False
    minus, zeros, ones = np.array(tallies, float).T
    cells = minus + zeros + ones
    frequency = (minus + zeros / 2) / cells
    expected = cells * frequency**2
    shortfall = (np.maximum(expected - minus, 0) ** 2 / (expected * (1 - frequency) ** 2)).sum()
    overall = minus.sum() < min(0.7 * expected.sum(), expected.sum() - 3 * math.sqrt(expected.sum()))
    too_few = minus.sum() <= RARE * cells.sum() and (overall or shortfall > 2 * len(cells) + 9)
    if too_few or len(cells) < FEWEST_COLUMNS:
        return bool(too_few)
    misfit = ((minus - expected) ** 2 / (expected * (1 - frequency) ** 2 + 0.5)).mean()
    unevenness = _dispersion(minus, cells)
    fits_better = unevenness < min(1.5, misfit - 4 * math.sqrt(2 / len(cells)))
    return bool(fits_better and _dispersion(zeros, zeros + ones) > 4)


@dataclass(frozen=True)
class MissingCodes:
    """The verdict on each value that may be a code."""

    missing: frozenset[float] = frozenset()
    unclear: frozenset[float] = frozenset()
    """A code or a score: the user must say."""
    suspect: frozenset[float] = frozenset()
    """Unclear, but taken for a score with a warning."""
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
        self.minus_ones: list[tuple[int, int, int]] = []
        """The counts of -1, 0 and 1 in each column that holds just those."""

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
            self.minus_ones.append((tally[-1], tally[0], tally[1]))

    def codes(self) -> MissingCodes:
        kept = {any_number(word) for word in self.options.not_missing}
        found: defaultdict[str, set[float]] = defaultdict(set)
        for value, support in self.support.items():
            found["scores" if value in kept else self._verdict(value, support)].add(value)
        if -1 not in self.support and _are_minus_ones_missing(self.minus_ones):
            found["scores" if -1 in kept else "unclear"].add(-1.0)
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
            return "scores" if reached else "unclear"
        if not rare or columns < OUTWEIGHS * rivals or (value == 3 and rivals):
            return "scores"
        if value == 3:  # as likely the top of a scale, unless the columns are named as SNPs
            return "missing" if columns >= 2 and all(map(SNP_NAME.match, support.names)) else "unclear"
        return "missing" if columns >= 3 or (value == 5 and support.coded >= 3) else "unclear"
