"""Numeric and categorical covariates, as columns of a design."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.io.tables.cell_values import (
    SENTINELS,
    TableOptions,
    any_number,
    bare_name,
    is_missing,
    levels,
    parse_numbers,
)
from catsis.io.tables.missing_codes import without_codes
from catsis.io.tables.samples import Samples
from catsis.io.tables.survey import commonest_first
from catsis.stats.linear import least_squares

LABEL_NAME = re.compile(
    r"(\w*cent(re|er)|site|clinic|hospital|study|cohort|\w*batch|plate|array|chip|block|cage|family|trial|region"
    r"|location|env|environment|ethnicity|race)(id|code|no|number)?"
)
FEW_LEVELS = 10
"""With more, a smooth curve is the sign of a quantity, as of age."""
LACK_OF_FIT_P = 1e-3
LACK_OF_FIT_SHARE = 0.01
"""Of the variance that the covariates leave."""


def read_covariate(
    table: Samples, column: str, rows: Sequence[int | None], options: TableOptions, categorical: bool | None
) -> list[Any]:
    """Return those rows' numbers or levels, with None for missing. Where `categorical` is None, the file decides."""
    options = options.for_file(table.source)
    cells = table.columns[column]
    if table.plink and column == "SEX":
        cells = ["NA" if cell == "0" else cell for cell in cells]
    words = list(commonest_first(Counter(cells).items()))
    real = set(map(any_number, options.not_missing))
    present = [word for word in words if not is_missing(word, options) and any_number(word) not in SENTINELS - real]
    if categorical is None and table.types.get(column) == "factor" and len(present) > 2:  # two are as good as a number
        categorical = True
    if categorical is None:
        categorical = bool(present) and all(any_number(word) is None for word in present)
    with table.blame(column):
        if categorical:
            level_of = levels(present, options)
            return [None if row is None else level_of.get(cells[row]) for row in rows]
        parsed = parse_numbers(words, options, table.semicolons)
    place = f"{table.source}, column {column!r}"
    values = without_codes(place, np.array([parsed[cell] for cell in cells]), options)[0].tolist()
    return [None if row is None or math.isnan(values[row]) else values[row] for row in rows]


def sign_of_labels(name: str, values: Floats, design: Floats, y: Floats) -> str | None:
    """Return the sign that a covariate's whole numbers are labels, which a slope cannot stand for, if there is one.

    `design` is [term, sample], and holds the covariate. The test is for lack of fit: the residuals' one-way ANOVA on
    the k values, with F = (between / (k - 2)) / (within / (n - k)).
    """
    distinct, level, sizes = np.unique(values, return_inverse=True, return_counts=True)
    k = len(distinct)
    n = len(y)
    if not 2 < k <= n / 2 or (distinct % 1).any():
        return None
    if LABEL_NAME.fullmatch(bare_name(name)):
        return "it is named as labels are"
    from scipy.special import fdtrc  # SciPy is slow to load

    if k > FEW_LEVELS:
        standard = (values - values.mean()) / values.std()
        design = np.vstack([design, standard**2, standard**3])
    residuals = y - least_squares(design, y).eta(design)
    between = (np.bincount(level, residuals) ** 2 / sizes).sum()
    total = residuals @ residuals
    if between <= LACK_OF_FIT_SHARE * total:
        return None
    ratio = (between / (k - 2)) / (max(total - between, 1e-12 * total) / (n - k))
    return "the trait differs between them as no slope does" if fdtrc(k - 2, n - k, ratio) < LACK_OF_FIT_P else None
