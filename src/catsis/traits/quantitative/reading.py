"""A trait's numbers, with codes such as -9 judged by the other values."""

import logging
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from catsis.arrays import Floats
from catsis.io.tables.cell_values import MISSING_AMONG_NUMBERS, SENTINELS, BadCell, any_number, fold, is_missing
from catsis.io.tables.cell_values import numbers as parse_numbers
from catsis.io.tables.missing_codes import HEAP, NEIGHBOURS, refuse_stray_codes
from catsis.stats.correlation import SMALLEST_FOLD
from catsis.stats.linear import least_squares
from catsis.traits.reading import Coding, Reader, Response, TraitColumn, spelt

logger = logging.getLogger(__name__)
MOST_CLASS_NUMBERS = 10
MOST_CLASS_FRACTIONS = 5
"""Up to so many distinct numbers, or numbers with fractions among them, may be the labels of classes."""
FEWEST_SAMPLES = 12
"""With fewer, one of five outer folds could not give a correlation."""
FEWEST_DIFFERING = 3
"""So many samples must differ from the commonest value, or a training fold could be constant."""
REACH = 0.2
"""A value may lie this share of the others' range below the least of them."""
WILD = 10
"""Robust standard deviations from the median."""
NORMAL_DECILE = 1.2816
UNEXPLAINED = 1e-4
"""Rounding leaves up to this share of the variance between a trait and its copy in other units."""


def _stray_text(column: TraitColumn) -> str | None:
    for word in dict.fromkeys(column.cells):
        is_blank = is_missing(word, column.options) or fold(word) in MISSING_AMONG_NUMBERS
        if any_number(word) is None and not is_blank:
            return word
    return None


def _parsed(column: TraitColumn) -> dict[str, float]:
    """Return the number that each word spells, or NaN. Codes such as -9 are still numbers."""
    words = list(dict.fromkeys(column.cells))
    present = [word for word in words if not is_missing(word, column.options)]
    keeping_codes = replace(column.options, not_missing=[*column.options.not_missing, *map(spelt, SENTINELS)])
    with column.table.blame(column.name):
        stray = _stray_text(column)
        if stray is not None:
            raise BadCell(
                stray,
                f"{stray[:60]!r} is not a number, as a quantitative trait needs. Correct it (without units), "
                "or list it in tables.missing.",
            )
        values = parse_numbers(present, keeping_codes, doubt_points=column.table.semicolons, required=True)
    return dict.fromkeys(words, math.nan) | (values or {})


def _why_missing(code: float, counts: Counter[float]) -> str | None:
    """Return the sign that a number such as -9 is a code, if there is one."""
    others = sorted(counts.keys() - SENTINELS)
    if not others or others[0] >= 0:
        return "no other value is negative"
    if code < others[0] - REACH * (others[-1] - others[0]):
        return "it lies far below the other values"
    nearest = sorted(others, key=lambda value: abs(value - code))[:NEIGHBOURS]
    if counts[code] >= HEAP * max(counts[value] for value in nearest):
        return "it is far commoner than the values near it"
    return None


def _missing_codes(column: TraitColumn, parsed: dict[str, float], known: Iterable[float] = ()) -> set[float]:
    """Return the numbers that stand for missing, and say what was made of each that might."""
    counts = Counter(parsed[word] for word in column.cells if not math.isnan(parsed[word]))
    declared = set(map(any_number, column.options.not_missing))
    codes = set(known) - declared
    for code in sorted((counts.keys() & SENTINELS) - declared - codes, reverse=True):
        sign = _why_missing(code, counts)
        if sign:
            codes.add(code)
            judgement = f"for missing, as {sign} (tables.not_missing overrides)"
        else:
            judgement = "for a value, as others lie near it. If it means missing, list it in tables.missing"
        logger.warning("%s: took %g, in %s row(s), %s.", column.place, code, f"{counts[code]:,}", judgement)
    return codes


def _written(column: TraitColumn, parsed: dict[str, float], codes: set[float]) -> list[float]:
    return [math.nan if parsed[word] in codes else parsed[word] for word in column.cells]


def _values(column: TraitColumn, parsed: dict[str, float], codes: set[float]) -> Floats:
    return column.by_sample({word: math.nan if value in codes else value for word, value in parsed.items()})


def _robust_spread(y: Floats) -> float:
    """Estimate the standard deviation from the longer side of the median, so that a skewed tail is not wild."""
    low, median, high = np.quantile(y, [0.1, 0.5, 0.9])
    spread = max(high - median, median - low) / NORMAL_DECILE
    return float(spread or y.std())


class QuantitativeReader(Reader):
    stands_out = False
    transforms = ("none", "inverse-normal")
    determined = "accounts for all of its variance"

    def could_be(self, column: TraitColumn) -> bool:
        return len(column.numbers) > max(2, len(column.counts) / 2)

    def is_surely(self, column: TraitColumn) -> bool:
        numbers = column.numbers
        if column.table.types.get(column.name) == "quantitative":
            return len(numbers) > 2
        has_fractions = any(value % 1 for value in numbers)
        return len(numbers) > (MOST_CLASS_FRACTIONS if has_fractions else MOST_CLASS_NUMBERS)

    def advice(self, column: TraitColumn) -> str:
        if len(column.numbers) < 2:
            return ""
        stray = _stray_text(column)
        if stray is None:
            return "To analyse the numbers as they are, set cohort.trait: quantitative."
        return (
            f"If it should hold only numbers, correct {stray[:60]!r} ({column.table.place_of(column.name, stray)}) "
            "or list it in tables.missing."
        )

    def read(self, column: TraitColumn) -> Response:
        parsed = _parsed(column)
        if not column.numbers:
            raise column.all_missing()
        codes = _missing_codes(column, parsed)
        refuse_stray_codes(column.place, _written(column, parsed, codes), column.options, column.table.lines)
        return Response(_values(column, parsed, codes), {"missing": sorted(map(spelt, codes))})

    def read_as_trained(self, column: TraitColumn, coding: Coding) -> Floats | None:
        parsed = _parsed(column)
        if not column.numbers:
            return None
        codes = _missing_codes(column, parsed, known=map(float, coding["missing"]))
        refuse_stray_codes(column.place, _written(column, parsed, codes), column.options, column.table.lines)
        y = _values(column, parsed, codes)
        known = y[~np.isnan(y)]
        return y if len(known) >= SMALLEST_FOLD and np.ptp(known) > 0 else None

    def shortage(self, y: Floats) -> str | None:
        if len(y) < FEWEST_SAMPLES:
            return f"{len(y)} sample(s) remain, too few to cross-validate, which takes {FEWEST_SAMPLES}"
        ((commonest, count),) = Counter(y.tolist()).most_common(1)
        differing = len(y) - count
        if not differing:
            return f"the trait is constant, as all {len(y):,} samples that remain have the value {commonest:g}"
        if differing < FEWEST_DIFFERING:
            return f"the trait is constant but for {differing} sample(s), too few to cross-validate"
        return None

    def is_determined(self, covariates: Floats, y: Floats) -> bool:
        residuals = y - least_squares(covariates, y).eta(covariates)
        return bool(residuals.var() < UNEXPLAINED * y.var())

    def describe(self, y: Floats, coding: Coding) -> str:
        spread = float(y.std(ddof=1))
        decimals = max(0, 3 - math.floor(math.log10(spread)))
        return f"{len(y):,} values with mean {y.mean():z,.{decimals}f} and standard deviation {spread:,.{decimals}f}"

    def outliers(self, y: Floats) -> list[int]:
        distance = np.abs(y - np.median(y)) / _robust_spread(y)
        order = np.argsort(-distance, kind="stable")
        return [int(sample) for sample in order[distance[order] > WILD]]
