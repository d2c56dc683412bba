"""Which coding a column gets: the declared one, the one that its words and its table show, or that of training."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from catsis.errors import some
from catsis.io.labels import NA
from catsis.io.tables import codings, presence
from catsis.io.tables.cell_values import BadCell, TableOptions, any_number, fold, is_missing
from catsis.io.tables.coded_columns import CodedColumn
from catsis.io.tables.missing_codes import NINES
from catsis.io.tables.spelt_genotypes import Calls, Spelling, are_bases, find_calls, look_like_genotypes, read_calls
from catsis.io.tables.survey import Column, Survey

MANY_TEXTS = 20


def _refuse_blanks(column: Column, survey: Survey) -> None:
    blanks = [word for word in presence.blanks(survey.options) if word in column.counts]
    has_zero = any(any_number(word) == 0 for word in column.counts)
    if blanks and not has_zero and not look_like_genotypes(column.counts, survey.options):
        problem = "a blank cell means absent in most of this table, but here it could mean missing."
        raise BadCell(blanks[0], problem, kinds=["presence", "number", "indicators", "ignore"])


def _by_its_words(column: Column, survey: Survey) -> CodedColumn:
    options = survey.options
    words = list(column.counts)
    present = {fold(word) for word in words if not is_missing(word, options)}
    if present and 2 * len(present & set(map(fold, options.levels))) > len(present):  # a stray word is then an error
        return codings.as_ordered(column, options.levels, options)
    if present and present <= set(codings.TRUTH):
        return codings.as_ordered(column, codings.TRUTH, options)
    if options.kinds.get("*") == "presence":
        _refuse_blanks(column, survey)
    are_numbers = [any_number(word) is not None for word in present]
    calls = find_calls(column.counts, options, survey.spelling) if present == {"00"} or not all(are_numbers) else None
    if calls is not None:
        return codings.as_genotypes(column, calls)
    if any(are_numbers) or not present:
        return codings.as_numbers(column, survey)
    if len(words) > max(MANY_TEXTS, sum(column.counts.values()) / 2):
        problem = f"{len(words):,} different texts ({some(words, 3)}) look like labels, not levels."
        raise BadCell(words[0], problem, kinds=["id", "ignore", "indicators", "presence"])
    missing = ["N"] if survey.has_bases and are_bases(column.counts, options) else []
    reading = codings.as_indicators(column, options, missing)
    return codings.as_two_levels(column, reading) if len(reading.predictors) == 2 else reading


def code_column(column: Column, survey: Survey) -> CodedColumn:
    options = survey.options
    kind = column.kind or options.kinds.get(column.name, options.kinds.get("*"))
    if column.scale:
        return codings.as_ordered(column, column.scale, options)
    if kind == "genotype":
        spelling = Spelling.of_column(column.counts, options, survey.spelling.parents if survey.spelling else ())
        return codings.as_genotypes(column, read_calls(column.counts, options, spelling))
    if kind == "presence":
        guessed = [] if column.kind else ["took a filled cell for present, and a blank one for absent, in {columns}."]
        return replace(codings.as_presence(column, survey.absent, options), warnings=guessed)
    if kind == "indicators":
        return codings.as_indicators(column, options)
    return codings.as_numbers(column, survey) if kind == "number" else _by_its_words(column, survey)


def _trained_calls(column: Column, alleles: Collection[str], options: TableOptions) -> Calls | None:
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
            raise codings.code_or_score(word, score, f"is off the scale of training's calls ({scale})")


def code_as_trained(column: Column, trained: Sequence[Mapping[str, Any]], survey: Survey) -> CodedColumn:
    """Code a new table's column for the model's predictors that came from a column of that name."""
    options = survey.options
    coding = trained[0].get("coding") or {}
    if "baseline" in coding:
        wanted = [coding["baseline"], coding["level"]]
        return codings.as_two_levels(column, codings.as_indicators(column, options, coding.get("missing", ()), wanted))
    if "level" in coding:
        wanted = list(dict.fromkeys(each["coding"]["level"] for each in trained))
        return codings.as_indicators(column, options, coding.get("missing", ()), wanted)
    if "scores" in coding:
        return codings.as_ordered(column, coding["scores"], options)
    if "absent" in coding:
        return codings.as_presence(column, coding["absent"], options)
    alleles = {each.get(key) or NA for each in trained for key in ("effect_allele", "other_allele")} - {NA}
    calls = _trained_calls(column, alleles, options)
    if calls is not None:
        return codings.as_genotypes(column, calls)
    reading = codings.as_numbers(column, survey, coding.get("codes"))
    if "codes" not in coding:
        _refuse_nines(reading.predictors[0].scores, trained[0].get("mean"), survey)
    return reading
