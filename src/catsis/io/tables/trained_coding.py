"""Codes a new table's column as a model's training table was coded."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from catsis.errors import some
from catsis.io.labels import NA, Label
from catsis.io.tables import call_words, spelt_genotypes
from catsis.io.tables.cell_values import (
    BadCell,
    TableOptions,
    any_number,
    fold,
    is_missing,
    numbers,
)
from catsis.io.tables.coded_columns import CodedColumn, CodedPredictor
from catsis.io.tables.codings import (
    as_call_words,
    as_genotypes,
    as_indicators,
    as_numbers,
    as_ordered,
    as_presence,
    single_letters,
    unusual_copies,
    without_codes,
)
from catsis.io.tables.missing_codes import NINES
from catsis.io.tables.survey import Column, Survey


def _one_of_two_as_trained(column: Column, coding: Mapping[str, Any], options: TableOptions) -> CodedColumn:
    """A third level is neither of the two, so one indicator cannot say it."""
    reading = as_indicators(column, options, coding.get("missing", ()), [coding["baseline"], coding["level"]])
    baseline, level = reading.predictors
    strange = [word for word in column.counts if baseline.scores[word] == level.scores[word] == 0]
    coded = replace(level, scores=level.scores | dict.fromkeys(strange, math.nan), coding=dict(coding))
    warnings = list(reading.warnings)
    if strange:
        warnings.append(f"took {some(strange)} for missing in {{columns}}, where training had two other levels.")
    return CodedColumn("two-level", [coded], warnings)


def _genotypes_as_trained(column: Column, alleles: Collection[str], options: TableOptions) -> CodedColumn | None:
    """Return None for a column of numbers."""
    text = [word for word in column.counts if any_number(word) is None and not is_missing(word, options)]
    single = single_letters(column)
    copies = None if single else unusual_copies(column, options, "N" in alleles)
    if copies and (alleles or not text[0].isalpha()):
        return as_call_words(column, call_words.read_words(column.counts, options, copies, "N" in alleles), copies)
    if spelt_genotypes.look_like_genotypes(column.counts, options):
        return as_genotypes(column, options, None)
    is_uncalled = "00" in column.counts or any(fold(word) in spelt_genotypes.UNCALLED for word in text)
    if alleles and (single or is_uncalled or any(set(word.upper()) <= set(alleles) for word in text)):
        return as_genotypes(column, options, spelt_genotypes.alphabet_of(alleles, single))
    return None


def _refuse_nines(scores: Mapping[str, float], mean: float | None, survey: Survey) -> None:
    """A few samples cannot show that 9 is a code. The model can, if the column held calls in training."""
    scale = survey.trained_scale
    if scale is None or mean is None or not scale.none <= mean <= scale.full:
        return
    for word, score in scores.items():
        if score in NINES and score > scale.full and score not in map(any_number, survey.options.not_missing):
            raise BadCell(
                word,
                f"{word!r} is off the scale of training's calls ({scale}). "
                "List it in tables.missing if it is a code, and in tables.not_missing if it is a score.",
            )


def code_as_trained(column: Column, trained: Sequence[Mapping[str, Any]], survey: Survey) -> CodedColumn:
    """Code a new table's column for the model's predictors that came from a column of that name."""
    options = survey.options
    coding = trained[0].get("coding") or {}
    if "baseline" in coding:
        return _one_of_two_as_trained(column, coding, options)
    if "level" in coding:
        wanted = list(dict.fromkeys(each["coding"]["level"] for each in trained))
        return as_indicators(column, options, coding.get("missing", ()), wanted)
    if "scores" in coding:
        return as_ordered(column, coding["scores"], options)
    if "absent" in coding:
        return as_presence(column, coding["absent"], options)
    alleles = {each.get(key) or NA for each in trained for key in ("effect_allele", "other_allele")} - {NA}
    reading = _genotypes_as_trained(column, alleles, options)
    if reading:
        return reading
    values = numbers(list(column.counts), options, doubt_points=survey.doubt_points, required=True)
    assert values is not None
    if "codes" not in coding:  # training showed no code, but this table may have its own
        reading = as_numbers(column, values, survey.lenient())
        _refuse_nines(reading.predictors[0].scores, trained[0].get("mean"), survey)
        return reading
    values = without_codes(values, coding["codes"])
    if coding["codes"]:
        return as_numbers(column, values, survey.lenient())
    return CodedColumn("number", [CodedPredictor(Label(column.name), values)], allele_scale=survey.allele_scale)
