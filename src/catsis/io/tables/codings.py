"""The ways in which a column becomes predictors: numbers, genotypes, presence, ordered levels or indicators."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from catsis.errors import some
from catsis.io.allele_scale import AlleleScale
from catsis.io.labels import NA, Label
from catsis.io.tables import presence
from catsis.io.tables.cell_values import (
    SENTINELS,
    BadCell,
    TableOptions,
    any_number,
    fold,
    is_missing,
    levels,
    parse_numbers,
    stray_word,
)
from catsis.io.tables.coded_columns import CodedColumn, CodedPredictor
from catsis.io.tables.missing_codes import beyond_calls
from catsis.io.tables.spelt_genotypes import BASES, NEGATED, Calls
from catsis.io.tables.survey import Column, Survey
from catsis.settings.questions import Answer

TRUTH = {"false": 0.0, "true": 1.0}


def effect_alleles(tally: Mapping[str, int]) -> tuple[list[str], str]:
    """Return the alleles to count, and the commonest one, which is not counted."""
    ranked = sorted(tally, key=lambda name: (tally[name], name), reverse=True)
    return ranked[1:] or [NA], ranked[0] if ranked else NA


def _are_parents(alleles: Collection[str], words: Collection[str]) -> bool:
    """Two letters are a cross's parents beside an H, or if they are neither bases nor an indel's I and D."""
    are_letters = len(alleles) == 2 and all(len(each) == 1 and each.isupper() for each in alleles)
    return are_letters and ("h" in map(fold, words) or not (set(alleles) <= BASES or set(alleles) == set("ID")))


def as_genotypes(column: Column, calls: Calls) -> CodedColumn:
    """Count each allele but the commonest. Of a VCF's 0 and 1, or of a cross's parents, count the second."""
    tally: Counter[str] = Counter()
    for word, count in column.counts.items():
        if word not in calls:
            example = next((word for word, call in calls.items() if call), "AG")
            raise stray_word(word, f"is not a genotype such as {example}", kinds=["indicators"])
        for allele in calls[word] or ():
            tally[allele] += count
    lengths = {word: len(call) for word, call in calls.items() if call}
    dominant = {word for word in lengths if lengths[word] == 3 and (len(word) == 1 or NEGATED.fullmatch(word))}
    ploidy = 2 if dominant else max(lengths.values(), default=0)
    indexed = bool(tally) and set(tally) <= {"0", "1"}
    effects, other = (["1"], "0") if indexed else effect_alleles(tally)
    if _are_parents(tally, calls):
        other, *effects = sorted(tally)
    predictors = [
        CodedPredictor(
            Label(column.name) if indexed else Label(column.name, effect_allele=effect, other_allele=other),
            {word: ploidy * call.count(effect) / len(call) if call else math.nan for word, call in calls.items()},
        )
        for effect in effects
    ]
    kind = "dominant marker, at the counts that an intercross expects" if dominant else "genotype"
    return CodedColumn(kind, predictors, allele_scale=AlleleScale.of_copies(ploidy) if ploidy else None)


def as_ordered(column: Column, scale: Mapping[str, float], options: TableOptions) -> CodedColumn:
    known = {fold(level): score for level, score in scale.items()}
    for word in column.counts:
        if fold(word) not in known and not is_missing(word, options):
            raise stray_word(
                word, f"is none of the ordered levels ({some(scale, 8)}) of tables.levels or column_levels"
            )
    scores = {word: scale.get(word, known.get(fold(word), math.nan)) for word in column.counts}
    coded = CodedPredictor(Label(column.name), scores, {"column": column.name, "scores": dict(scale)})
    return CodedColumn("true/false" if scale is TRUTH else "ordered", [coded])


def as_indicators(
    column: Column, options: TableOptions, missing: Sequence[str] = (), wanted: Sequence[str] = ()
) -> CodedColumn:
    remembered: dict[str, Any] = {"column": column.name}
    if missing:
        options = options.changed(missing=[*options.missing, *missing])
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


def as_two_levels(column: Column, reading: CodedColumn) -> CodedColumn:
    """Of two indicators, the second says all. It cannot say a third level, so in new samples that is missing."""
    first, second = reading.predictors
    assert first.coding
    assert second.coding
    strange = [word for word in column.counts if first.scores[word] == second.scores[word] == 0]
    scores = second.scores | dict.fromkeys(strange, math.nan)
    warnings = [f"took {some(strange)} for missing in {{columns}}, where training had two other levels."]
    coded = CodedPredictor(second.label, scores, {**second.coding, "baseline": first.coding["level"]})
    return CodedColumn("two-level", [coded], reading.warnings + (warnings if strange else []))


def as_presence(column: Column, absent: Sequence[str], options: TableOptions) -> CodedColumn:
    scores = {word: presence.score(word, absent, options) for word in column.counts}
    coding = {"column": column.name, "absent": list(absent)}
    return CodedColumn("presence", [CodedPredictor(Label(column.name), scores, coding)])


def code_or_score(word: str, value: float, problem: str, has_guess: bool = False) -> BadCell:
    return BadCell(
        word,
        f"{word!r} {problem}, and could be a score or a code for a missing call.",
        Answer("If it is a code", "tables.call_codes", [int(value)]),
        Answer("If it is a score", "tables.not_missing", [word]),
        has_guess=has_guess,
    )


def _sentinels(values: set[float], options: TableOptions) -> set[float]:
    """Return -9 and its like, if nothing else is negative but the -1 of centred calls."""
    others = values - SENTINELS
    are_codes = min(others, default=0) >= 0 or others <= {-1, 0, 1, 2}
    return (values & SENTINELS).difference(map(any_number, options.not_missing)) if are_codes else set()


def as_numbers(column: Column, survey: Survey, trained_codes: Sequence[float] | None = None) -> CodedColumn:
    """Return the numbers, without the codes for missing."""
    options = survey.options
    values = parse_numbers(list(column.counts), options, doubt_points=survey.doubt_points)
    present = {value for value in values.values() if not math.isnan(value)}
    missing = _sentinels(present, options).union(trained_codes or ())
    warnings = ["took -9 or the like for missing in {columns} (tables.not_missing overrides)."]
    warnings = warnings if missing & present & SENTINELS else []
    coding = None
    is_open = trained_codes is None or len(trained_codes) > 0  # no codes say that training took the rest for scores
    beyond = (
        beyond_calls(present - missing) if is_open and (options.call_codes or survey.doubts or survey.scores) else None
    )
    if beyond is not None:
        missing.update(options.call_codes)
        for word, value in values.items():
            if value in survey.doubts and value not in missing:
                raise code_or_score(word, value, "is among calls such as 0, 1 and 2", survey.doubts[value])
        if beyond & missing & survey.doubts.keys():
            codes = " and ".join(f"{value:g}" for value in sorted(beyond & missing))
            warnings.append(f"took {codes} among 0, 1 and 2 for missing in {{columns}} (not_missing overrides).")
        if options.call_codes or beyond & survey.scores:
            coding = {"column": column.name, "codes": sorted(options.call_codes)}
    scores = {word: math.nan if value in missing else value for word, value in values.items()}
    return CodedColumn("number", [CodedPredictor(Label(column.name), scores, coding)], warnings, survey.allele_scale)
