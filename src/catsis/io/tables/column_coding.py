"""Which coding a column of a table gets: the declared one, or a guess."""

from dataclasses import replace

from catsis.errors import some
from catsis.io.tables import call_words, presence, spelt_genotypes
from catsis.io.tables.cell_values import (
    BadCell,
    any_number,
    fold,
    is_missing,
    numbers,
)
from catsis.io.tables.coded_columns import CodedColumn
from catsis.io.tables.codings import (
    TRUTH,
    as_call_words,
    as_genotypes,
    as_indicators,
    as_numbers,
    as_ordered,
    as_presence,
    single_letters,
    unusual_copies,
)
from catsis.io.tables.survey import Column, Survey


def _one_of_two(reading: CodedColumn) -> CodedColumn:
    """Of two indicators, the second says all."""
    if len(reading.predictors) != 2:
        return reading
    first, second = reading.predictors
    assert first.coding
    assert second.coding
    coded = replace(second, coding={**second.coding, "baseline": first.coding["level"]})
    return CodedColumn("two-level", [coded], reading.warnings)


def _as_declared(column: Column, survey: Survey) -> CodedColumn:
    options = survey.options
    if column.kind == "genotype":
        single = single_letters(column)
        copies = None if single else unusual_copies(column, options, survey.n_is_allele)
        if copies:
            return as_call_words(
                column, call_words.read_words(column.counts, options, copies, survey.n_is_allele), copies
            )
        is_cross = len(survey.letters or "") == 2
        letters = survey.letters if is_cross else spelt_genotypes.alphabet_of((), single)
        return as_genotypes(column, options, letters if single else None)
    if column.kind == "presence":
        return as_presence(column, survey.absent, options)
    if column.kind == "indicators":
        return as_indicators(column, options)
    values = numbers(list(column.counts), options, doubt_points=survey.doubt_points, required=True)
    assert values is not None
    return as_numbers(column, values, survey)


def _guess_presence(column: Column, survey: Survey) -> CodedColumn | None:
    options = survey.options
    filled_with = presence.filling(column.name, column.counts, options)
    if filled_with == "coverage" or (filled_with and survey.presence == "table"):
        warning = (
            "took a filled cell for present, and an empty one or '.' for absent, in {columns}. "
            'To confirm or change that, set tables.kinds, as in {"*": presence} or {"*": number}.'
        )
        return replace(as_presence(column, survey.absent, options), warnings=[warning])
    blanks = [word for word in presence.blanks(options) if word in column.counts]
    has_zero = any(any_number(word) == 0 for word in column.counts)
    if (
        survey.presence == "table"
        and blanks
        and not has_zero
        and not spelt_genotypes.look_like_genotypes(column.counts, options)
    ):
        raise BadCell(
            blanks[0],
            "a blank cell means absent in most of this table, but here it could mean missing. Set the column's kind "
            'in tables.kinds to presence, number or indicators ({"*": presence} for all), or list it in tables.ignore.',
        )
    return None


def _guess_genotypes(column: Column, survey: Survey) -> CodedColumn | None:
    options = survey.options
    if survey.copies:
        calls = call_words.read_words(column.counts, options, survey.copies, survey.n_is_allele)
        has_several = len({call for call in calls.values() if call}) > 1
        if len(calls) == len(column.counts) or has_several or call_words.share_called(column.counts, calls) > 0.5:
            return as_call_words(column, calls, survey.copies)
    if survey.letters and survey.letters != "sequence":
        strays = spelt_genotypes.strays_among_letters(column.counts, options, survey.letters)
        if strays is not None:
            return as_genotypes(column, options, survey.letters, strays)
    strays = spelt_genotypes.strays_among_pairs(column.counts, options, survey.has_pairs)
    return None if strays is None else as_genotypes(column, options, None, strays)


def _guess(column: Column, survey: Survey) -> CodedColumn:
    options = survey.options
    words = list(column.counts)
    present = {fold(word) for word in words if not is_missing(word, options)}
    if present and 2 * len(present & set(map(fold, options.levels))) > len(present):  # a stray word is then an error
        return as_ordered(column, options.levels, options)
    if present == set(TRUTH):
        return as_ordered(column, TRUTH, options)
    reading = _guess_presence(column, survey) if survey.presence else None
    if not reading and present and present <= set(TRUTH):
        reading = as_ordered(column, TRUTH, options)
    if not reading and (present <= {"00"} or any(any_number(word) is None for word in present)):
        reading = _guess_genotypes(column, survey)
    if reading:
        return reading
    values = numbers(words, options, doubt_points=survey.doubt_points)
    if values is not None:
        return as_numbers(column, values, survey)
    if len(words) > max(20, sum(column.counts.values()) / 2):
        raise BadCell(
            words[0],
            f"{len(words):,} different texts ({some(words, 3)}) look like labels, not levels. List the column in "
            "tables.ignore or name it in tables.id; to keep it, set its kind to indicators or presence in "
            "tables.kinds.",
        )
    are_bases = survey.letters and spelt_genotypes.are_bases(column.counts, options)
    reading = as_indicators(column, options, missing=["N"] if are_bases else [])
    return _one_of_two(reading) if options.two_levels == "one" else reading


def code_column(column: Column, survey: Survey) -> CodedColumn:
    if column.scale:
        return as_ordered(column, column.scale, survey.options)
    return _as_declared(column, survey) if column.kind else _guess(column, survey)
