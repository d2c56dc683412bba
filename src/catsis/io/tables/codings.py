"""The ways in which a column becomes predictors: numbers, genotypes, presence, ordered levels or indicators."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from catsis.errors import some
from catsis.io.allele_scale import AlleleScale
from catsis.io.labels import NA, Label
from catsis.io.tables import call_words, presence, spelt_genotypes
from catsis.io.tables.cell_values import (
    BadCell,
    TableOptions,
    fold,
    is_missing,
    levels,
    sentinels,
)
from catsis.io.tables.coded_columns import CodedColumn, CodedPredictor
from catsis.io.tables.missing_codes import beyond_calls
from catsis.io.tables.spelt_genotypes import Call
from catsis.io.tables.survey import Column, Survey

TRUTH = {"false": 0.0, "true": 1.0}


def effect_alleles(tally: Mapping[str, int]) -> tuple[list[str], str]:
    """Return the alleles to count, and the commonest one, which is not counted."""
    ranked = sorted(tally, key=lambda name: (tally[name], name), reverse=True)
    return ranked[1:] or [NA], ranked[0] if ranked else NA


def _counts(column: Column, calls: Mapping[str, Call | None], ploidy: int, kind: str, examples: str) -> CodedColumn:
    """`calls` leaves out the words that are none."""
    odd = [word for word in column.counts if word not in calls]
    if odd:
        raise BadCell(
            odd[0],
            f"{odd[0]!r} is not a genotype such as {examples}. "
            "Correct it, list it in tables.missing, or set the column's kind in tables.kinds.",
        )
    tally: Counter[str] = Counter()
    for word, call in calls.items():
        for each in call or ():
            tally[each] += column.counts[word]
    indexed = bool(tally) and set(tally) <= {"0", "1"}
    effects, other = (["1"], "0") if indexed else effect_alleles(tally)
    predictors = [
        CodedPredictor(
            Label(column.name) if indexed else Label(column.name, effect_allele=effect, other_allele=other),
            {word: ploidy * call.count(effect) / len(call) if call else math.nan for word, call in calls.items()},
        )
        for effect in effects
    ]
    if any(call and len(call) != ploidy for call in calls.values()):
        kind = "dominant marker, with C and D at the count that an intercross expects"
    return CodedColumn(kind, predictors, allele_scale=AlleleScale.of_copies(ploidy))


def as_genotypes(column: Column, options: TableOptions, letters: str | None, strays: Sequence[str] = ()) -> CodedColumn:
    pairs = spelt_genotypes.read_pairs(column.counts, options, letters)
    calls = {word: call for word, call in pairs.items() if word not in strays}
    if letters is None:
        return _counts(column, calls, 2, "genotype", "AG or A/G")
    examples = "A, R or G" if letters == "iupac" else " H or ".join([f"{letters[0]},", letters[1]])
    return _counts(column, calls, 2, "one-letter genotype", examples)


def as_call_words(column: Column, calls: Mapping[str, Call | None], copies: int) -> CodedColumn:
    return _counts(column, calls, copies, "genotype", "A" * (copies - 1) + "B")


def single_letters(column: Column) -> set[str]:
    return {word.upper() for word in column.counts if len(word) == 1 and word.isalpha()} - {"N"}


def unusual_copies(column: Column, options: TableOptions, n_is_allele: bool) -> int | None:
    """Return the ploidy of a column that is known to hold calls, if those are for `call_words` to read."""
    copies = call_words.copies_in(column.counts, options)
    is_usual = (
        copies == 2
        and not n_is_allele
        and spelt_genotypes.read_pairs(column.counts, options).keys() == column.counts.keys()
    )
    return None if is_usual else copies


def as_ordered(column: Column, scale: Mapping[str, float], options: TableOptions) -> CodedColumn:
    known = {fold(level): score for level, score in scale.items()}
    odd = [word for word in column.counts if fold(word) not in known and not is_missing(word, options)]
    if odd:
        raise BadCell(
            odd[0],
            f"{odd[0]!r} is none of the ordered levels ({some(scale, 8)}). Correct it, give it a score in "
            "tables.levels or tables.column_levels, or list it in tables.missing.",
        )
    scores = {word: scale.get(word, known.get(fold(word), math.nan)) for word in column.counts}
    coded = CodedPredictor(Label(column.name), scores, {"column": column.name, "scores": dict(scale)})
    return CodedColumn("true/false" if scale is TRUTH else "ordered", [coded])


def as_indicators(
    column: Column, options: TableOptions, missing: Sequence[str] = (), wanted: Sequence[str] = ()
) -> CodedColumn:
    remembered: dict[str, Any] = {"column": column.name}
    if missing:
        options = replace(options, missing=[*options.missing, *missing])
        remembered["missing"] = list(missing)
    level_of = levels(list(column.counts), options, wanted)
    seen = sorted({level for level in level_of.values() if level is not None}, key=fold)
    predictors = [
        CodedPredictor(
            Label(f"{column.name}={level}"),
            {word: math.nan if own is None else float(fold(own) == fold(level)) for word, own in level_of.items()},
            {**remembered, "level": level},
        )
        for level in wanted or seen
    ]
    warnings = []
    if missing and any(level_of[word] is None and word.upper() in missing for word in level_of):
        warnings.append("took N among bases for missing in {columns} (tables.not_missing overrides).")
    return CodedColumn("indicators", predictors, warnings)


def as_presence(column: Column, absent: Sequence[str], options: TableOptions) -> CodedColumn:
    scores = {word: presence.score(word, absent, options) for word in column.counts}
    return CodedColumn(
        "presence", [CodedPredictor(Label(column.name), scores, {"column": column.name, "absent": list(absent)})]
    )


def _spelt(values: Collection[float]) -> str:
    return " and ".join(f"{value:g}" for value in sorted(values))


def without_codes(values: Mapping[str, float], codes: Collection[float]) -> dict[str, float]:
    return {word: math.nan if value in codes else value for word, value in values.items()}


def as_numbers(column: Column, values: dict[str, float], survey: Survey) -> CodedColumn:
    """Take the table's codes for missing out of a column of calls."""
    codes = survey.codes
    warnings = []
    if sentinels(values):
        warnings.append("took -9 or the like for missing in {columns} (tables.not_missing overrides).")
    beyond = None
    if codes.missing or codes.unclear or codes.suspect or codes.scores:
        beyond = beyond_calls({value for value in values.values() if not math.isnan(value)})
    if beyond is None:
        return CodedColumn("number", [CodedPredictor(Label(column.name), values)], warnings, survey.allele_scale)
    for word, value in values.items():
        if value in codes.unclear:
            raise BadCell(
                word,
                f"{word!r} among calls such as 0, 1 and 2 could be a score or a code for a missing call. "
                "List it in tables.missing if it is a code, and in tables.not_missing if it is a score.",
            )
    if beyond & codes.missing:
        warnings.append(
            f"took {_spelt(beyond & codes.missing)} among 0, 1 and 2 for missing in {{columns}}. "
            "To confirm that, list it in tables.missing; if it is a score, in tables.not_missing."
        )
    if beyond & codes.suspect:
        warnings.append(
            f"took {_spelt(beyond & codes.suspect)} for a score in {{columns}}, but it may stand for a missing call. "
            "If it does, list it in tables.missing; if not, in tables.not_missing."
        )
    coding = None
    if codes.missing or beyond & (codes.scores | codes.suspect):
        coding = {"column": column.name, "codes": sorted(codes.missing)}
    coded = CodedPredictor(Label(column.name), without_codes(values, codes.missing), coding)
    return CodedColumn("number", [coded], warnings, survey.allele_scale)
