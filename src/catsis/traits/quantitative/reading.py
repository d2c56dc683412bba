"""Reads a quantitative trait, and tells when its values are too few, too alike or wild."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from catsis.arrays import Floats
from catsis.io.tables.cell_values import MISSING_AMONG_NUMBERS, any_number, fold, is_missing, parse_numbers, stray_word
from catsis.io.tables.missing_codes import without_codes
from catsis.stats.linear import least_squares
from catsis.traits.reading import Coding, Reader, Response, TraitColumn, spelt

MOST_CLASS_NUMBERS = 10
MOST_CLASS_FRACTIONS = 5
"""Up to so many distinct numbers, or numbers with fractions among them, may be the labels of classes."""
FEWEST_SAMPLES = 12
"""With fewer, one of five outer folds could not give a correlation."""
FEWEST_DIFFERING = 3
"""So many samples must differ from the commonest value, or a training fold could be constant."""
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


def _values(column: TraitColumn, known_codes: Iterable[float] = ()) -> tuple[Floats, set[float]]:
    """Return each sample's number, or NaN, and the codes such as -9 that were taken for missing."""
    table = column.table
    with table.blame(column.name):
        if (stray := _stray_text(column)) is not None:
            raise stray_word(stray, "is not a number without units, as a quantitative trait needs")
        parsed = parse_numbers(list(dict.fromkeys(column.cells)), column.options, table.semicolons)
    written = np.array([parsed[word] for word in column.cells])
    values, codes = without_codes(column.place, written, column.options, table.lines, known_codes)
    return column.by_sample(dict(zip(column.cells, values.tolist(), strict=True))), codes


def _robust_spread(y: Floats) -> float:
    """Estimate the standard deviation from the longer side of the median, so that a skewed tail is not wild."""
    low, median, high = np.quantile(y, [0.1, 0.5, 0.9])
    spread = max(high - median, median - low) / NORMAL_DECILE
    return float(spread or y.std())


class QuantitativeReader(Reader):
    stands_out = False
    transforms = ("none", "inverse-normal")
    determined = f"accounts for over {1 - UNEXPLAINED:.2%} of its variance"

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
        y, codes = _values(column)
        if not column.numbers:
            raise column.all_missing()
        return Response(y, {"missing": sorted(map(spelt, codes))})

    def read_as_trained(self, column: TraitColumn, coding: Coding) -> Floats | None:
        y, _ = _values(column, map(float, coding["missing"]))
        return y if np.nan_to_num(y).any() else None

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
