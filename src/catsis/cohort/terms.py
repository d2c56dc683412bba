"""The terms of a design that a numeric or categorical covariate makes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.recoding import describe_numbers
from catsis.io.tables.cell_values import fold


def covariate_terms(column: str, values: Sequence[Any]) -> list[dict[str, Any]]:
    """Return one term for a number, or one for each level but the first."""
    seen = sorted({value for value in values if isinstance(value, str)}, key=fold)
    if not seen:
        numbers = np.array([value for value in values if value is not None], float)
        return [{"name": column, "column": column, "level": None, "levels": seen, **describe_numbers(numbers)}]
    if len(seen) == 1:
        return [{"name": column, "column": column, "level": seen[0], "levels": seen}]
    return [{"name": f"{column}={level}", "column": column, "level": level, "levels": seen} for level in seen[1:]]


def term_values(term: dict[str, Any], values: Sequence[Any]) -> Floats:
    """Return a term's column, with NaN where the value is missing or a level that the term does not know."""
    if term["level"] is None:
        return np.array([math.nan if value is None else value for value in values], float)
    code = {fold(level): float(level == term["level"]) for level in term["levels"]}
    return np.array([math.nan if value is None else code.get(fold(value), math.nan) for value in values])
