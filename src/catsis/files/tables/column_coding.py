"""How one column of a table becomes predictors: numbers, genotypes, presence, ordered levels or indicators."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from catsis.errors import some
from catsis.files.allele_scale import AlleleScale
from catsis.files.labels import NA, Label
from catsis.files.tables import call_words, presence, spelt_genotypes
from catsis.files.tables.cell_values import (
    BadCell,
    TableOptions,
    any_number,
    fold,
    is_missing,
    levels,
    near_duplicates,
    numbers,
    sentinels,
)
from catsis.files.tables.missing_codes import beyond_calls
from catsis.files.tables.spelt_genotypes import Call
from catsis.files.tables.survey import Column, Survey

logger = logging.getLogger(__name__)
TRUTH = {"false": 0.0, "true": 1.0}


@dataclass(frozen=True)
class CodedPredictor:
    """One predictor: the score of each distinct word of its column."""

    label: Label
    scores: dict[str, float]
    coding: dict[str, Any] | None = None
    """What a model must remember to code another table alike: the `column`, and then

    `scores`   of ordered levels; or
    `level`    of an indicator, perhaps with `missing`, further words for a missing value, and with `baseline`,
               the other level where there is no indicator for that; or
    `absent`   the words for absent in a column of presence; or
    `codes`    the numbers that stand for a missing call.
    """


@dataclass(frozen=True)
class CodedColumn:
    """What became of a column."""

    kind: str
    predictors: list[CodedPredictor]
    warnings: list[str] = field(default_factory=list)
    """Each has `{columns}` where the names of the columns belong."""
    allele_scale: AlleleScale | None = None
    """None unless its scores may count an allele."""


def is_text_coded(coding: Mapping[str, Any]) -> bool:
    """Whether a predictor with this coding is surely no count of an allele."""
    return "codes" not in coding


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


def _genotypes(column: Column, options: TableOptions, letters: str | None, strays: Sequence[str] = ()) -> CodedColumn:
    pairs = spelt_genotypes.read_pairs(column.counts, options, letters)
    calls = {word: call for word, call in pairs.items() if word not in strays}
    if letters is None:
        return _counts(column, calls, 2, "genotype", "AG or A/G")
    examples = "A, R or G" if letters == "iupac" else " H or ".join([f"{letters[0]},", letters[1]])
    return _counts(column, calls, 2, "one-letter genotype", examples)


def _call_words(column: Column, calls: Mapping[str, Call | None], copies: int) -> CodedColumn:
    return _counts(column, calls, copies, "genotype", "A" * (copies - 1) + "B")


def _single_letters(column: Column) -> set[str]:
    return {word.upper() for word in column.counts if len(word) == 1 and word.isalpha()} - {"N"}


def _unusual_copies(column: Column, options: TableOptions, n_is_allele: bool) -> int | None:
    """Return the ploidy of a column that is known to hold calls, if those are for `call_words` to read."""
    copies = call_words.copies_in(column.counts, options)
    is_usual = (
        copies == 2
        and not n_is_allele
        and spelt_genotypes.read_pairs(column.counts, options).keys() == column.counts.keys()
    )
    return None if is_usual else copies


def _ordered(column: Column, scale: Mapping[str, float], options: TableOptions) -> CodedColumn:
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


def _indicators(
    column: Column, options: TableOptions, missing: Sequence[str] = (), wanted: Sequence[str] = ()
) -> CodedColumn:
    remembered: dict[str, Any] = {"column": column.name}
    if missing:
        options = replace(options, missing=[*options.missing, *missing])
        remembered["missing"] = list(missing)
    level_of = levels(list(column.counts), options)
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
    alike = near_duplicates(dict.fromkeys([*wanted, *seen]))
    if alike:
        warnings.append(
            f"the levels {some(alike)} of {{columns}} differ only in punctuation, spacing or accents, and count as "
            "different. If they are the same, correct them."
        )
    if missing and any(level_of[word] is None and word.upper() in missing for word in level_of):
        warnings.append("took N among bases for missing in {columns} (tables.not_missing overrides).")
    return CodedColumn("indicators", predictors, warnings)


def _one_of_two(reading: CodedColumn) -> CodedColumn:
    """Of two indicators, the second says all."""
    if len(reading.predictors) != 2:
        return reading
    first, second = reading.predictors
    assert first.coding
    assert second.coding
    coded = replace(second, coding={**second.coding, "baseline": first.coding["level"]})
    return CodedColumn("two-level", [coded], reading.warnings)


def _one_of_two_as_trained(column: Column, coding: Mapping[str, Any], options: TableOptions) -> CodedColumn:
    """A third level is neither of the two, so one indicator cannot say it."""
    reading = _indicators(column, options, coding.get("missing", ()), [coding["baseline"], coding["level"]])
    baseline, level = reading.predictors
    strange = [word for word in column.counts if baseline.scores[word] == level.scores[word] == 0]
    coded = replace(level, scores=level.scores | dict.fromkeys(strange, math.nan), coding=dict(coding))
    warnings = list(reading.warnings)
    if strange:
        warnings.append(f"took {some(strange)} for missing in {{columns}}, where training had two other levels.")
    return CodedColumn("two-level", [coded], warnings)


def _presence(column: Column, absent: Sequence[str], options: TableOptions) -> CodedColumn:
    scores = {word: presence.score(word, absent, options) for word in column.counts}
    return CodedColumn(
        "presence", [CodedPredictor(Label(column.name), scores, {"column": column.name, "absent": list(absent)})]
    )


def _spelt(values: Collection[float]) -> str:
    return " and ".join(f"{value:g}" for value in sorted(values))


def _without(values: Mapping[str, float], codes: Collection[float]) -> dict[str, float]:
    return {word: math.nan if value in codes else value for word, value in values.items()}


def _numbers(column: Column, values: dict[str, float], survey: Survey) -> CodedColumn:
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
                f"{word!r} among 0, 1 and 2 could be a score or a code for a missing call. "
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
    coded = CodedPredictor(Label(column.name), _without(values, codes.missing), coding)
    return CodedColumn("number", [coded], warnings, survey.allele_scale)


def _as_declared(column: Column, survey: Survey) -> CodedColumn:
    options = survey.options
    if column.kind == "genotype":
        single = _single_letters(column)
        copies = None if single else _unusual_copies(column, options, survey.n_is_allele)
        if copies:
            return _call_words(
                column, call_words.read_words(column.counts, options, copies, survey.n_is_allele), copies
            )
        is_cross = len(survey.letters or "") == 2
        letters = survey.letters if is_cross else spelt_genotypes.alphabet_of((), single)
        return _genotypes(column, options, letters if single else None)
    if column.kind == "presence":
        return _presence(column, survey.absent, options)
    if column.kind == "indicators":
        return _indicators(column, options)
    values = numbers(list(column.counts), options, doubt_points=survey.doubt_points, required=True)
    assert values is not None
    return _numbers(column, values, survey)


def _guess_presence(column: Column, survey: Survey) -> CodedColumn | None:
    options = survey.options
    filled_with = presence.filling(column.name, column.counts, options)
    if filled_with == "coverage" or (filled_with and survey.presence == "table"):
        warning = (
            "took a filled cell for present, and an empty one or '.' for absent, in {columns}. "
            'To confirm or change that, set tables.kinds, as in {"*": presence} or {"*": number}.'
        )
        return replace(_presence(column, survey.absent, options), warnings=[warning])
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
            return _call_words(column, calls, survey.copies)
    if survey.letters and survey.letters != "sequence":
        strays = spelt_genotypes.strays_among_letters(column.counts, options, survey.letters)
        if strays is not None:
            return _genotypes(column, options, survey.letters, strays)
    strays = spelt_genotypes.strays_among_pairs(column.counts, options, survey.has_pairs)
    return None if strays is None else _genotypes(column, options, None, strays)


def _guess(column: Column, survey: Survey) -> CodedColumn:
    options = survey.options
    words = list(column.counts)
    present = {fold(word) for word in words if not is_missing(word, options)}
    if present and 2 * len(present & set(map(fold, options.levels))) > len(present):  # a stray word is then an error
        return _ordered(column, options.levels, options)
    if present == set(TRUTH):
        return _ordered(column, TRUTH, options)
    reading = _guess_presence(column, survey) if survey.presence else None
    if not reading and present and present <= set(TRUTH):
        reading = _ordered(column, TRUTH, options)
    if not reading and (present <= {"00"} or any(any_number(word) is None for word in present)):
        reading = _guess_genotypes(column, survey)
    if reading:
        return reading
    values = numbers(words, options, doubt_points=survey.doubt_points)
    if values is not None:
        return _numbers(column, values, survey)
    if len(words) > max(20, sum(column.counts.values()) / 2):
        raise BadCell(
            words[0],
            f"{len(words):,} different texts ({some(words, 3)}) look like labels, not levels. List the column in "
            "tables.ignore or name it in tables.id; to keep it, set its kind to indicators or presence in "
            "tables.kinds.",
        )
    are_bases = survey.letters and spelt_genotypes.are_bases(column.counts, options)
    reading = _indicators(column, options, missing=["N"] if are_bases else [])
    return _one_of_two(reading) if options.two_levels == "one" else reading


def code_column(column: Column, survey: Survey) -> CodedColumn:
    if column.scale:
        return _ordered(column, column.scale, survey.options)
    return _as_declared(column, survey) if column.kind else _guess(column, survey)


def _genotypes_as_trained(column: Column, alleles: Collection[str], options: TableOptions) -> CodedColumn | None:
    """Return None for a column of numbers."""
    text = [word for word in column.counts if any_number(word) is None and not is_missing(word, options)]
    single = _single_letters(column)
    copies = None if single else _unusual_copies(column, options, "N" in alleles)
    if copies and (alleles or not text[0].isalpha()):
        return _call_words(column, call_words.read_words(column.counts, options, copies, "N" in alleles), copies)
    if spelt_genotypes.look_like_genotypes(column.counts, options):
        return _genotypes(column, options, None)
    is_uncalled = "00" in column.counts or any(fold(word) in spelt_genotypes.UNCALLED for word in text)
    if alleles and (single or is_uncalled or any(set(word.upper()) <= set(alleles) for word in text)):
        return _genotypes(column, options, spelt_genotypes.alphabet_of(alleles, single))
    return None


def code_as_trained(column: Column, trained: Sequence[Mapping[str, Any]], survey: Survey) -> CodedColumn:
    """Code a new table's column for the model's predictors that came from a column of that name."""
    options = survey.options
    coding = trained[0].get("coding") or {}
    if "baseline" in coding:
        return _one_of_two_as_trained(column, coding, options)
    if "level" in coding:
        wanted = list(dict.fromkeys(each["coding"]["level"] for each in trained))
        return _indicators(column, options, coding.get("missing", ()), wanted)
    if "scores" in coding:
        return _ordered(column, coding["scores"], options)
    if "absent" in coding:
        return _presence(column, coding["absent"], options)
    alleles = {each.get(key) or NA for each in trained for key in ("effect_allele", "other_allele")} - {NA}
    reading = _genotypes_as_trained(column, alleles, options)
    if reading:
        return reading
    values = numbers(list(column.counts), options, doubt_points=survey.doubt_points, required=True)
    assert values is not None
    if "codes" not in coding:  # training showed no code, but this table may have its own
        return _numbers(column, values, survey.lenient())
    values = _without(values, coding["codes"])
    if coding["codes"]:
        return _numbers(column, values, survey.lenient())
    return CodedColumn("number", [CodedPredictor(Label(column.name), values)], allele_scale=survey.allele_scale)


class Remarks:
    """Gathers what became of a table's columns, to say each thing once."""

    MOST = 10

    def __init__(self) -> None:
        self.kinds: defaultdict[str, list[str]] = defaultdict(list)
        self.warnings: defaultdict[str, list[str]] = defaultdict(list)

    def add(self, name: str, reading: CodedColumn) -> None:
        self.kinds[reading.kind].append(name)
        for warning in reading.warnings:
            self.warnings[warning].append(name)

    def warn(self, source: object) -> None:
        for warning, names in list(self.warnings.items())[: self.MOST]:
            columns = some(names) if len(names) <= 5 else f"{len(names):,} columns ({some(names)})"
            logger.warning("%s: %s", source, warning.replace("{columns}", columns))
        rest = [name for names in list(self.warnings.values())[self.MOST :] for name in names]
        if rest:
            logger.warning("%s: the like holds for %s more column(s): %s.", source, len(rest), some(rest))

    def tell_kinds(self, source: object) -> None:
        for kind, names in self.kinds.items():
            logger.info(
                "%s: read %s column(s) as %s (tables.kinds overrides): %s", source, len(names), kind, some(names)
            )
            logger.debug("All of them: %s", ", ".join(names))
