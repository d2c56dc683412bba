"""Codes a new table's column as a model's training table was coded."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from catsis.io.labels import NA
from catsis.io.tables.cell_values import TableOptions, any_number, is_missing
from catsis.io.tables.coded_columns import CodedColumn
from catsis.io.tables.codings import (
    as_genotypes,
    as_indicators,
    as_numbers,
    as_ordered,
    as_presence,
    as_two_levels,
    code_or_score,
)
from catsis.io.tables.missing_codes import NINES
from catsis.io.tables.spelt_genotypes import Calls, Spelling, look_like_genotypes, read_calls
from catsis.io.tables.survey import Column, Survey


def _calls(column: Column, alleles: Collection[str], options: TableOptions) -> Calls | None:
    """Return None for a column of numbers. A model without alleles takes only words that are surely calls."""
    text = [word for word in column.counts if word == "00" or any_number(word) is None]
    calls = read_calls(column.counts, options, Spelling.of_column(column.counts, options, alleles))
    spelt = [word for word in text if word in calls and not is_missing(word, options)]
    are_sure = look_like_genotypes(column.counts, options) or any(calls[w] and not w.isalpha() for w in spelt)
    return calls if spelt and (alleles or are_sure) else None


def _refuse_nines(scores: Mapping[str, float], mean: float | None, survey: Survey) -> None:
    """A few samples cannot show that 9 may be a code. The model can, if the column held calls in training."""
    scale = survey.trained_scale
    if scale is None or mean is None or not scale.none <= mean <= scale.full:
        return
    for word, score in scores.items():
        if score in NINES and score > scale.full and score not in map(any_number, survey.options.not_missing):
            raise code_or_score(word, score, f"is off the scale of training's calls ({scale})")


def code_as_trained(column: Column, trained: Sequence[Mapping[str, Any]], survey: Survey) -> CodedColumn:
    """Code a new table's column for the model's predictors that came from a column of that name."""
    options = survey.options
    coding = trained[0].get("coding") or {}
    if "baseline" in coding:
        wanted = [coding["baseline"], coding["level"]]
        return as_two_levels(column, as_indicators(column, options, coding.get("missing", ()), wanted))
    if "level" in coding:
        wanted = list(dict.fromkeys(each["coding"]["level"] for each in trained))
        return as_indicators(column, options, coding.get("missing", ()), wanted)
    if "scores" in coding:
        return as_ordered(column, coding["scores"], options)
    if "absent" in coding:
        return as_presence(column, coding["absent"], options)
    alleles = {each.get(key) or NA for each in trained for key in ("effect_allele", "other_allele")} - {NA}
    calls = _calls(column, alleles, options)
    if calls is not None:
        return as_genotypes(column, calls)
    reading = as_numbers(column, survey, coding.get("codes"))
    if "codes" not in coding:
        _refuse_nines(reading.predictors[0].scores, trained[0].get("mean"), survey)
    return reading
