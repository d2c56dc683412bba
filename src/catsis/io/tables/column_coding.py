"""Which coding a column of a table gets: the declared one, or the one that its words and its table show."""

from dataclasses import replace

from catsis.errors import some
from catsis.io.tables import presence
from catsis.io.tables.cell_values import BadCell, any_number, fold, is_missing
from catsis.io.tables.coded_columns import CodedColumn
from catsis.io.tables.codings import (
    TRUTH,
    as_genotypes,
    as_indicators,
    as_numbers,
    as_ordered,
    as_presence,
    as_two_levels,
)
from catsis.io.tables.spelt_genotypes import Spelling, are_bases, find_calls, look_like_genotypes, read_calls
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
        return as_ordered(column, options.levels, options)
    if present and present <= set(TRUTH):
        return as_ordered(column, TRUTH, options)
    if options.kinds.get("*") == "presence":
        _refuse_blanks(column, survey)
    are_numbers = [any_number(word) is not None for word in present]
    calls = find_calls(column.counts, options, survey.spelling) if present == {"00"} or not all(are_numbers) else None
    if calls is not None:
        return as_genotypes(column, calls)
    if any(are_numbers) or not present:
        return as_numbers(column, survey)
    if len(words) > max(MANY_TEXTS, sum(column.counts.values()) / 2):
        problem = f"{len(words):,} different texts ({some(words, 3)}) look like labels, not levels."
        raise BadCell(words[0], problem, kinds=["id", "ignore", "indicators", "presence"])
    reading = as_indicators(column, options, ["N"] if survey.has_bases and are_bases(column.counts, options) else [])
    return as_two_levels(column, reading) if len(reading.predictors) == 2 else reading


def code_column(column: Column, survey: Survey) -> CodedColumn:
    options = survey.options
    kind = column.kind or options.kinds.get(column.name, options.kinds.get("*"))
    if column.scale:
        return as_ordered(column, column.scale, options)
    if kind == "genotype":
        spelling = Spelling.of_column(column.counts, options, survey.spelling.parents if survey.spelling else ())
        return as_genotypes(column, read_calls(column.counts, options, spelling))
    if kind == "presence":
        guessed = [] if column.kind else ["took a filled cell for present, and a blank one for absent, in {columns}."]
        return replace(as_presence(column, survey.absent, options), warnings=guessed)
    if kind == "indicators":
        return as_indicators(column, options)
    return as_numbers(column, survey) if kind == "number" else _by_its_words(column, survey)
