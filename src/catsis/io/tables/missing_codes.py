"""Numbers that may stand for a missing value: 999 among heights, or -1 and 9 among calls of 0, 1 and 2.

Only -9 and its like are taken for missing unasked. At any other, a run stops. A measurement shows a code by itself,
as a value that stands apart. One column of calls cannot, as 0, 1 and 9 may be counts, so its whole table is weighed.
"""

import logging
import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from catsis.arrays import Floats
from catsis.errors import some
from catsis.io.tables.cell_values import SENTINELS, TableOptions, any_number
from catsis.settings.questions import Answer, Question

logger = logging.getLogger(__name__)
NINES = frozenset([9.0, 99.0, 999.0, 9999.0])
USUAL = NINES | {-1.0, 5.0}
CODE_LIKE = re.compile(r"-?(9+[6-9]?|77+|88+|666+)(\.9+)?")
"""As 9, 998, 888 and -99.9 are."""
RARE = 0.2
"""A value with a larger share of its columns' cells may well be a score."""
OUTWEIGHS = 4
MANY_LEVELS = 10
MOST_CODES = 5
HEAP = 5
"""A code is this many times as common as any of the `NEIGHBOURS` values that are nearest to it."""
NEIGHBOURS = 6
FEWEST_COLUMNS = 10
FEWEST_SAMPLES = 20
"""Among fewer, a real 9 or 77 may stand apart by chance."""


def beyond_calls(values: Collection[float]) -> set[float] | None:
    """Return the values that could be codes among calls or dosages; None if the column is not of that shape."""
    inside = [value for value in values if 0 <= value <= 2]
    beyond = set(values).difference(inside, SENTINELS)
    if any(value % 1 for value in beyond) or (len(beyond - USUAL) > 1):
        return None
    if any(value % 1 for value in inside) and len(inside) < MANY_LEVELS:  # doses of 0.5, 1 and 5
        return None
    return None if set(values) == {-1, 1} else beyond


class SuspectCodes(Question):
    """Values of a trait or a covariate of which only the user can say whether they are real."""

    def __init__(
        self, place: str, words: Sequence[str], sign: str, lines: Sequence[int] = (), has_guess: bool = False
    ) -> None:
        where = f" It is in {len(lines):,} record(s), on line(s) {some(lines)}.".replace("'", "") if lines else ""
        super().__init__(
            f"{place}: holds {' and '.join(words)}, which {sign}, and may stand for a missing value.{where}",
            Answer("If it does", "tables.missing", list(words)),
            Answer("If it is a real value", "tables.not_missing", list(words)),
            file=place.rpartition(", column ")[0],
            has_guess=has_guess,
        )


def _negative_codes(counts: Counter[float]) -> list[float]:
    """Return a few negative whole numbers among values that are otherwise not negative."""
    negative = sorted(value for value in counts if value < 0)
    others = len(counts) - len(negative)
    if len(negative) > MOST_CODES or others <= len(negative) or any(value % 1 for value in negative):
        return []
    runs_through_zero = 0 in counts and negative == list(range(-len(negative), 0))
    is_rare_beside_flag = counts.keys() == {-1, 0, 1} and counts[-1] < RARE * counts.total()
    return negative if not runs_through_zero or others > OUTWEIGHS * len(negative) or is_rare_beside_flag else []


def _codes_at_end(ranked: Sequence[float], counts: Counter[float]) -> list[float]:
    """Return the first values of `ranked`, if they look like codes and a gap parts them from the rest.

    The gap must exceed the rest's range; or a tenth of that, for codes that are repeated.
    """
    for size in range(min(MOST_CODES, len(ranked) - 2), 0, -1):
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


def without_codes(
    place: str, values: Floats, options: TableOptions, lines: Sequence[int] | None = None, known: Iterable[float] = ()
) -> tuple[Floats, set[float]]:
    """Return a trait's or a covariate's values with NaN for -9 and its like, and those codes. Stop at any in doubt.

    -9 is surely a code if no other value is negative, or if it lies below the others by over half their range.
    `known` are codes in any case, and `lines` are the values' in their file.
    """
    counts = Counter(values[~np.isnan(values)].tolist())
    real = set(map(any_number, options.not_missing))
    others = sorted(counts.keys() - SENTINELS) or [0]
    codes = set(known) - real
    for code in sorted((counts.keys() & SENTINELS) - real - codes, reverse=True):
        if others[0] < 0 and others[0] - code <= (others[-1] - others[0]) / 2:
            is_likely = others[0] - code > RARE * (others[-1] - others[0]) or _is_heap(code, counts)
            found = [line for line, value in zip(lines or (), values, strict=False) if value == code]
            raise SuspectCodes(place, [f"{code:g}"], "lies near other negative values", found, is_likely)
        logger.warning(
            "%s: took %g, in %s row(s), for missing (tables.not_missing overrides).", place, code, counts[code]
        )
        codes.add(code)
    values = np.where(np.isin(values, list(codes)), np.nan, values)
    strays = stray_codes(values, options)
    if strays:
        found = [line for line, value in zip(lines or (), values, strict=False) if value in strays]
        raise SuspectCodes(place, [f"{value:.12g}" for value in strays], "would lie apart from the other values", found)
    return values, codes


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


class CodeSurvey:
    """Weighs the columns that hold calls and one more value against those that are plainly counts or ratings."""

    def __init__(self) -> None:
        self.support: defaultdict[float, Counter[str]] = defaultdict(Counter)
        """By value, the number of such `columns`, of their `cells`, and of those that are `coded` with it."""
        self.scales: Counter[frozenset[float]] = Counter()
        """The values above 2 of each column of counts or ratings."""
        self.signed = 0
        """The number of columns in which -1 is plainly a value."""
        self.minus_ones: list[tuple[int, int, int]] = []
        """The counts of -1, 0 and 1 in each column that holds just those."""

    def add(self, tally: Mapping[float, int]) -> None:
        inside = [value for value in tally if 0 <= value <= 2]
        if len(inside) in (0, len(tally)):
            return
        beyond = beyond_calls(tally)
        cells = sum(tally.values())
        if not any(value % 1 for value in tally):
            if max(tally) > 2 and (beyond is None or beyond & {3, 4}):
                self.scales[frozenset(value for value in tally if value > 2)] += 1
            self.signed += min(tally) < -1 or (max(tally) <= 1 and tally.get(-1, 0) > RARE * cells)
        if tally.keys() == {-1, 0, 1}:
            self.minus_ones.append((tally[-1], tally[0], tally[1]))
        for value in beyond if beyond and len(inside) > 1 and not {-2, -1} <= beyond else ():
            if value != -1 or max(inside) > 1:
                self.support[value].update(columns=1, cells=cells, coded=tally[value])

    def doubts(self) -> dict[float, bool]:
        """Return each value that may be a code, and whether that is likely enough to guess it."""
        doubts = {-1.0: False} if _are_minus_ones_missing(self.minus_ones) else {}
        for value, support in self.support.items():
            columns = support["columns"]
            scales = {values: count for values, count in self.scales.items() if values != {value}}
            rivals = sum(scales.values()) if value > 0 else self.signed - columns * (value < -1)
            stands_out = columns >= OUTWEIGHS * rivals and (
                support["coded"] <= RARE * support["cells"] or value in NINES
            )
            is_out_of_reach = value in NINES and all(max(values) < value - 2 for values in scales)
            if stands_out and not (value == 3 and rivals):
                doubts[value] = value in USUAL and (value != 5 or support["coded"] >= 3)
            elif is_out_of_reach or (value in NINES | {-1} and columns >= rivals):
                doubts[value] = False
        return doubts
