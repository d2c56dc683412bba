"""Numeric and categorical covariates, as columns of a design."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from catsis.errors import some
from catsis.files.tables.cell_values import TableOptions, is_missing, levels, near_duplicates, numbers, sentinels
from catsis.files.tables.missing_codes import warn_of_stray_codes
from catsis.files.tables.samples import Samples
from catsis.files.tables.survey import commonest_first

logger = logging.getLogger(__name__)


def read_covariate(
    table: Samples, column: str, rows: Sequence[int | None], options: TableOptions, categorical: bool | None
) -> list[Any]:
    """Return those rows' numbers or levels, with None for missing. Where `categorical` is None, the file decides."""
    options = options.for_file(table.source)
    cells = table.columns[column]
    if table.plink and column == "SEX":
        cells = ["NA" if cell == "0" else cell for cell in cells]
    words = list(commonest_first(Counter(cells).items()))
    place = f"{table.source}, column {column!r}"
    if categorical is None and table.types.get(column) == "factor":  # two levels are the same as a number
        categorical = sum(not is_missing(word, options) and word != "-9" for word in words) > 2 or None
    meaning: dict[str, Any]
    with table.blame(column):
        required = categorical is False
        values = None if categorical else numbers(words, options, doubt_points=table.semicolons, required=required)
        if values is None:
            meaning = levels(words, options)
            if "-9" not in options.not_missing:
                meaning["-9"] = None
            _note_near_duplicates(place, meaning)
        else:
            meaning = {word: None if math.isnan(value) else value for word, value in values.items()}
            _note_sentinels(place, values)
            warn_of_stray_codes(place, values.values(), options)
    return [None if row is None else meaning[cells[row]] for row in rows]


def _note_near_duplicates(place: str, level_of: dict[str, str | None]) -> None:
    alike = near_duplicates(level for level in level_of.values() if level)
    if alike:
        logger.warning(
            "%s: the levels %s differ only in punctuation, spacing or accents, and count as different. "
            "If they are the same, correct them.",
            place,
            some(alike),
        )


def _note_sentinels(place: str, values: dict[str, float]) -> None:
    codes = sentinels(values)
    if codes:
        logger.warning("%s: took %s for missing (tables.not_missing overrides).", place, codes[0])
    elif "-9" in values:
        logger.warning("%s: took -9 for a number. If it means missing, list it in tables.missing.", place)
