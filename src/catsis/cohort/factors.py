"""The factors that `cohort.adjust` makes covariates of unasked: sex, a cross's direction, ploidy and batch.

Each gives a sample a label, or None. A sample without one takes the mean of those that trained.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.cohort.common import spaced
from catsis.cohort.sample_columns import Column, Sheets
from catsis.cohort.terms import term_values
from catsis.errors import CatsisError
from catsis.io.allele_scale import PLOIDIES
from catsis.io.chromosomes import standard_name
from catsis.io.store.contents import StoreContents
from catsis.io.tables.cell_values import fold, is_missing
from catsis.io.tables.samples import find_column
from catsis.settings import FACTOR_COLUMNS
from catsis.stats.linear import standardise_rows

Labels = Sequence[str | None]
SEX_CHROMOSOMES = ("X", "Y", "Z", "W")
SEXES = dict.fromkeys(("m", "male", "man"), "male") | dict.fromkeys(("f", "female", "woman"), "female")
NUMBERED_SEXES = {"1": "male", "2": "female"}
UNKNOWN_SEXES = ("u", "unk", "unknown")
DISAGREEING = 0.1
"""The share of samples whose sex two files may give differently, as where some were corrected."""
HARMLESS_Z = 1.0
SURVEYED = 200
SURVEYED_SAMPLES = 5000


def _column(sheets: Sheets, factor: str) -> Column | None:
    return next(filter(None, map(sheets.find, FACTOR_COLUMNS[factor])), None)


def _words(sheets: Sheets, column: Column | None) -> Labels:
    """A sample whose records disagree has none."""
    if column is None:
        return [None] * len(sheets.own.ids)
    table, name, _ = column
    options = sheets.options.for_file(table.source)
    known = {word: fold(word) for word in set(table.columns[name]) if word != "-9" and not is_missing(word, options)}
    words = [{known.get(table.columns[name][row]) for row in rows} - {None} for rows in sheets.records[table.source]]
    return [own.pop() if len(own) == 1 else None for own in words]


def _sexes_in(sheets: Sheets, column: Column | None) -> Labels:
    """Numbers are PLINK's, unless a table has no 2. Those, and words in other languages, are labels as they are."""
    words = _words(sheets, column)
    meaning: dict[str, str | None] = {**SEXES, **dict.fromkeys(UNKNOWN_SEXES)}
    if column and (column[0].plink or not {"2", *SEXES}.isdisjoint(words)):
        meaning |= {**NUMBERED_SEXES, "0": None}
    return [word and meaning.get(word, word) for word in words]


def _sexes(sheets: Sheets) -> Labels:
    """The phenotypes come first, and the predictors' own file fills in what they lack."""
    column = _column(sheets, "sex")
    sexes = _sexes_in(sheets, column)
    name = find_column("sex", sheets.own.columns)
    if not column or not name or not set(sexes) <= {*SEXES.values(), None}:
        return sexes
    pairs = list(zip(sexes, _sexes_in(sheets, (sheets.own, name, [])), strict=True))
    differing = sum({*pair} == {"male", "female"} for pair in pairs)
    if differing > DISAGREEING * len(pairs):
        raise CatsisError(
            f"{column[0].source} and {sheets.own.source} give another sex for {differing:,} of {len(pairs):,} samples. "
            "Correct one; in numbers, 1 is male and 2 female."
        )
    return [given or own for given, own in pairs]


def _ploidies(sheets: Sheets) -> Labels:
    numbers = {name: str(ploidy) for ploidy, name in PLOIDIES.items()}
    return [word and numbers.get(word, word.rstrip("xn")) for word in _words(sheets, _column(sheets, "ploidy"))]


def _directions(sheets: Sheets) -> Labels:
    """Within each sex, as the direction decides which X a daughter has from her father, and a son has none."""
    pairs = zip(_sexes(sheets), _words(sheets, _column(sheets, "direction")), strict=True)
    return [f"{direction} in {sex}" if sex and direction else direction for sex, direction in pairs]


READERS: dict[str, Callable[[Sheets], Labels]] = {"sex": _sexes, "direction": _directions, "ploidy": _ploidies}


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


def refuse_unknown_sexes(cohort: Cohort, labels: Labels) -> None:
    """Samples of unknown sex, a share u of n, give a predictor on X a z of about u r(X, sex) r(y, sex) sqrt(n).

    Where only one sex is written, the others may all be of the second.
    """
    linkage = cohort.matrix.sex_linkage
    is_known = np.array([label is not None for label in labels])
    if linkage is None or is_known.all() or not is_known.any():
        return
    is_first = np.array(labels) == next(filter(None, labels))
    compared = is_known if (is_known & ~is_first).any() else np.ones(cohort.n, bool)
    some = cohort.subset(compared)
    sex, y = standardise_rows(np.array([is_first[compared], some.response_rows[0]]))
    on_x = spaced(cohort.predictors[linkage.x.holds(cohort.predictors)], SURVEYED)
    by_chance = 3 / np.sqrt(some.n)
    with_x = np.abs(some.standardised(on_x, np.float32) @ sex).max(initial=0) - by_chance
    if (1 - is_known.mean()) * with_x * abs(y @ sex) * np.sqrt(cohort.n) > HARMLESS_Z:
        raise CatsisError(
            f"{(~is_known).sum():,} of {cohort.n:,} samples have no sex. The sexes differ both in the trait and on X, "
            "so they would make false loci. Fill it in or, to drop them, name its column in cohort.covariates."
        )


def refuse_unscaled_copies(cohort: Cohort, labels: Labels) -> None:
    """Beside tetraploids, a diploid's shares are 0, 2 and 4. Its own copies would halve its effects."""
    scale = cohort.matrix.allele_scale
    if scale is None or scale.none:
        return
    for ploidy in range(2, scale.ploidy):
        members = cohort.subset(np.array(labels) == str(ploidy))
        if not members.n:
            continue
        scores = members.surveyed(SURVEYED_SAMPLES).scores(spaced(cohort.predictors, SURVEYED))
        if (scores == 1).any() and not (scores > ploidy).any():
            raise CatsisError(
                f"The samples of ploidy {ploidy} count their own copies, beside others that run to {scale.full:g}. "
                f"Multiply their calls by {scale.full / ploidy:g}, to make them shares; or give a VCF."
            )


CHECKS: dict[str, Callable[[Cohort, Labels], None]] = {"sex": refuse_unknown_sexes, "ploidy": refuse_unscaled_copies}
"""These stop where a factor's labels and the genotypes together show that its covariate would not be enough."""
