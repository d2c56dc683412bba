"""The factors that `cohort.adjust` makes covariates of unasked: sex, a cross's direction, ploidy and batch.

Each gives a sample a label, or None. A sample without one takes the mean of those that trained.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.sample_columns import Column, Sheets
from catsis.cohort.terms import term_values
from catsis.files.chromosomes import standard_name
from catsis.files.store.contents import StoreContents
from catsis.files.tables.cell_values import fold, is_missing
from catsis.settings import FACTOR_COLUMNS

Labels = Sequence[str | None]
SEX_CHROMOSOMES = ("X", "Y", "Z", "W")
SEXES = dict.fromkeys(("m", "male", "man"), "male") | dict.fromkeys(("f", "female", "woman"), "female")
PLINK_SEXES = SEXES | {"1": "male", "2": "female"}


def _column(sheets: Sheets, factor: str) -> Column | None:
    return next(filter(None, map(sheets.find, FACTOR_COLUMNS[factor])), None)


def _words(sheets: Sheets, factor: str) -> Labels:
    """A sample whose records disagree has none."""
    column = _column(sheets, factor)
    if column is None:
        return [None] * len(sheets.own.ids)
    table, name, _ = column
    options = sheets.options.for_file(table.source)
    known = {word: fold(word) for word in set(table.columns[name]) if word != "-9" and not is_missing(word, options)}
    words = [{known.get(table.columns[name][row]) for row in rows} - {None} for rows in sheets.records[table.source]]
    return [own.pop() if len(own) == 1 else None for own in words]


def _sexes(sheets: Sheets) -> Labels:
    """Only PLINK's files say which number is which sex. In another table the numbers are the labels."""
    words = _words(sheets, "sex")
    column = _column(sheets, "sex")
    meaning = PLINK_SEXES if column and column[0].plink else SEXES
    if meaning is SEXES and SEXES.keys().isdisjoint(words):
        return words
    return [meaning.get(word or "") for word in words]


def _directions(sheets: Sheets) -> Labels:
    """Within each sex, as the direction decides which X a daughter has from her father, and a son has none."""
    pairs = zip(_sexes(sheets), _words(sheets, "direction"), strict=True)
    return [f"{direction} in {sex}" if sex and direction else direction for sex, direction in pairs]


READERS: dict[str, Callable[[Sheets], Labels]] = {
    "sex": _sexes,
    "direction": _directions,
    "ploidy": lambda sheets: _words(sheets, "ploidy"),
}


def stated_factors(sheets: Sheets, contents: StoreContents, adjust: Sequence[str], response: str) -> dict[str, Labels]:
    """Return the labels of those that the samples' tables give, and that could pass for a locus."""
    chromosomes = {standard_name(name, contents.autosomes) for name in contents.chromosomes}
    wanted = []
    if "sex" in adjust and not chromosomes.isdisjoint(SEX_CHROMOSOMES):
        wanted += ["sex", "direction"]
    if "ploidy" in adjust:
        wanted.append("ploidy")
    columns = {factor: _column(sheets, factor) for factor in wanted}
    return {factor: READERS[factor](sheets) for factor, column in columns.items() if column and column[1] != response}


def factor_terms(factor: str, labels: Labels) -> list[dict[str, Any]]:
    """Return one for each level but the first."""
    levels = sorted(set(filter(None, labels)), key=lambda level: (len(level), level))
    return [{"name": f"{factor}={level}", "factor": factor, "level": level, "levels": levels} for level in levels[1:]]


def factor_rows(terms: Sequence[dict[str, Any]], labels: Labels) -> Floats:
    return np.array([term_values(term, labels) for term in terms]).reshape(len(terms), len(labels))
