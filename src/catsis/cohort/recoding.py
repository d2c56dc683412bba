"""Whether a covariate is coded as it was in training, as far as training's values can show it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.errors import some
from catsis.io.tables.cell_values import any_number, fold

MOST_CODES = 6
SAMPLES_PER_CODE = 5
STRAY = 0.1
"""The share of samples that may have a new value, without that making another coding."""
OTHER_UNIT = 1.8
"""Units differ by more than this factor, as pounds and kilograms do."""
OTHER_MAGNITUDE = 8
LONG_TAIL = 9
"""A range of so many standard deviations is of a few extreme values, which a new cohort may lack."""
FEWEST = 10
"""The samples that show a cohort's spread."""


def describe_numbers(values: Floats) -> dict[str, Any]:
    """Return the `sd`, the `range` and any `codes`. The range is rounded outwards, so as to be no sample's value."""
    distinct = np.unique(values)
    if len(distinct) < 2:
        return {}
    digits = -math.floor(math.log10(np.ptp(distinct) / 5))
    ends = [math.floor(distinct[0] * 10**digits), math.ceil(distinct[-1] * 10**digits)]
    description = {"sd": float(values.std()), "range": [round(end / 10**digits, digits) for end in ends]}
    if len(distinct) <= min(MOST_CODES, len(values) / SAMPLES_PER_CODE):
        description["codes"] = distinct.tolist()
    return description


def _other_codes(term: Mapping[str, Any], values: Floats) -> str | None:
    """Two common codes, as of sex, allow no third. Other codes may be years or counts, and must be seen to shift.

    A fraction between the codes may be an imputed value.
    """
    codes = term["codes"]
    is_between = (values > codes[0]) & (values < codes[-1]) & (values % 1 != 0)
    is_new = ~np.isclose(values[:, None], codes).any(axis=1) & ~is_between
    lacks_an_end = not np.isin([codes[0], codes[-1]], values).all()
    if len(codes) == 2:
        are_common = STRAY < (term["mean"] - codes[0]) / (codes[1] - codes[0]) < 1 - STRAY
        is_recoded = is_new.any() and (are_common or lacks_an_end)
    else:
        is_recoded = is_new.mean() > STRAY and np.ptp(values) > 0 and lacks_an_end
    if not is_recoded:
        return None
    new = some(f"{value:g}" for value in np.unique(values[is_new]))
    trained = ", ".join(f"{each:g}" for each in codes)
    return f"has the value(s) {new}, which training never had; its codes were {trained}"


def _is_multiple(value: float, of: float, factor: float) -> bool:
    return not abs(of) / factor <= abs(value) <= abs(of) * factor


def _other_units(term: Mapping[str, Any], values: Floats) -> bool:
    """Tell whether many values lie far outside the range, most are a multiple of training's, or their size differs."""
    low, high = term["range"]
    if np.mean((values < low - (high - low)) | (values > high + (high - low))) > STRAY and np.ptp(values) > 0:
        return True
    median = float(np.median(values))
    slack = 0.25 / math.sqrt(len(values))
    is_outside = not low - slack * abs(low) <= median <= high + slack * abs(high)
    if is_outside and _is_multiple(median, term["mean"], OTHER_UNIT):
        return True
    size = math.sqrt(np.mean(values**2))
    has_spread = len(np.unique(values)) >= FEWEST and high - low < LONG_TAIL * term["sd"]
    return has_spread and _is_multiple(size, math.hypot(term["mean"], term["sd"]), OTHER_MAGNITUDE)


def other_numbers(term: Mapping[str, Any], values: Floats) -> str | None:
    """Say how the values differ from training's. `term` has their `mean`, and perhaps `describe_numbers`' keys."""
    values = values[~np.isnan(values)]
    if not len(values):
        return None
    if term.get("codes") and (problem := _other_codes(term, values)):
        return problem
    found = f"runs from {values.min():g} to {values.max():g}"
    if term.get("range"):
        low, high = term["range"]
        return f"{found}, but lay within {low:g} to {high:g} in training" if _other_units(term, values) else None
    misses_mean = len(values) >= FEWEST and np.ptp(values) > 0 and not values.min() <= term["mean"] <= values.max()
    if misses_mean and _is_multiple(float(values.mean()), term["mean"], OTHER_UNIT):
        return f"{found}, but had the mean {term['mean']:g} in training"
    return None


def _is_respelt(word: str, levels: set[str]) -> bool:
    """As "male" or "2" is among F and M."""
    is_other_kind = all((any_number(word) is None) != (any_number(level) is None) for level in levels)
    words = [level for level in levels if (word + level).isalpha()]
    return is_other_kind or any(word.startswith(level) or level.startswith(word) for level in words)


def other_levels(levels: Sequence[str], values: Sequence[str | None]) -> str | None:
    """Say so if new levels seem to stand for trained ones. A single further one, such as a new site, does not."""
    trained = set(map(fold, levels))
    counts = Counter(fold(value) for value in values if value is not None)
    new = sorted(counts.keys() - trained)
    if sum(counts[word] for word in new) <= STRAY * counts.total():
        return None
    takes_a_place = not trained <= counts.keys() and (len(new) > 1 or len(counts) == len(trained))
    if takes_a_place or any(_is_respelt(word, trained) for word in new):
        return f"has the level(s) {some(new)}, which training never had; its levels were {some(levels)}"
    return None
