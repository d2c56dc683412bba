"""How one column of a table becomes predictors: numbers, genotypes, ordered levels or indicators."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from catsis.errors import some
from catsis.files.cells import BadCell, TableOptions, fold, is_missing, levels, numbers
from catsis.files.source import NA, Label

PAIR = re.compile(r"([A-Za-z])([A-Za-z])|([A-Za-z0-9*.-]+) ?[/|:_ ] ?([A-Za-z0-9*.-]+)")
UNCALLED = frozenset(["00", "0", "nn", "n", "nc", "nocall", "no call", "undetermined", "-9", "??"])
TRUTH = {"false": 0.0, "true": 1.0}


@dataclass(frozen=True)
class Coded:
    """One predictor: the score of each distinct word of its column."""

    label: Label
    scores: dict[str, float]
    coding: dict[str, Any] | None = None
    """What a model must remember to code another table alike."""


def effect_alleles(tally: Mapping[str, int]) -> tuple[list[str], str]:
    """Return the alleles to count, and the commonest one, which is not counted."""
    ranked = sorted(tally, key=lambda name: (tally[name], name), reverse=True)
    return ranked[1:] or [NA], ranked[0] if ranked else NA


def _pairs(words: Sequence[str], options: TableOptions) -> dict[str, tuple[str, str] | None]:
    """Return each word's two alleles, None if it is missing, leaving out words that are no genotype."""
    mendel = {"Aa", "aA"} & set(words) and all(fold(w) == "aa" or is_missing(w, options) for w in words)
    indexed = any(re.fullmatch(r"[1-9][/|]\d|\d[/|][1-9]", word) for word in words)  # a VCF's 0/1; else 0 is uncalled
    found: dict[str, tuple[str, str] | None] = {}
    for word in words:
        if is_missing(word, options) or fold(word) in UNCALLED:
            found[word] = None
        elif parts := PAIR.fullmatch(word):
            first, second = (part if mendel else part.upper() for part in parts.groups() if part)
            half_n = "N" in (first, second) and {first, second} <= set("ACGTN")
            blank = half_n or {first, second} & ({"."} if indexed else {".", "0"}) or first == second == "-"
            found[word] = None if blank and not (word == "0/0" and len(words) == 1) else (first, second)
    return found


def _look_like_genotypes(pairs: Mapping[str, tuple[str, str] | None], words: Sequence[str]) -> bool:
    alleles = {name for pair in pairs.values() if pair for name in pair}
    known = any(alleles <= set(alphabet) for alphabet in ("AB", "ID", "Aa", "01"))
    if not alleles or not (known or all(re.fullmatch("[ACGT]+|-", name) for name in alleles)):
        return False
    return len(pairs) == len(words) or sum(pair is not None for pair in pairs.values()) > len(words) - len(pairs) + 1


def _genotypes(name: str, counts: Mapping[str, int], options: TableOptions) -> list[Coded]:
    pairs = _pairs(list(counts), options)
    if odd := [word for word in counts if word not in pairs]:
        raise BadCell(
            odd[0],
            f"{odd[0]!r} is not a genotype such as AG or A/G. "
            "Correct it, list it in tables.missing, or set the column's kind in tables.kinds.",
        )
    tally: Counter[str] = Counter()
    for word, pair in pairs.items():
        for each in pair or ():
            tally[each] += counts[word]
    indexed = bool(tally) and set(tally) <= {"0", "1"}
    effects, other = (["1"], "0") if indexed else effect_alleles(tally)
    return [
        Coded(
            Label(name) if indexed else Label(name, effect_allele=effect, other_allele=other),
            {word: pair.count(effect) if pair else math.nan for word, pair in pairs.items()},
        )
        for effect in effects
    ]


def _ordered(name: str, words: Sequence[str], scale: Mapping[str, float], options: TableOptions) -> list[Coded]:
    known = {fold(level): score for level, score in scale.items()}
    if odd := [word for word in words if fold(word) not in known and not is_missing(word, options)]:
        raise BadCell(
            odd[0],
            f"{odd[0]!r} is none of the ordered levels ({some(scale, 8)}). Correct it, give it a score in "
            "tables.levels or tables.column_levels, or list it in tables.missing.",
        )
    scores = {word: scale.get(word, known.get(fold(word), math.nan)) for word in words}
    return [Coded(Label(name), scores, {"column": name, "scores": dict(scale)})]


def _indicators(name: str, words: Sequence[str], options: TableOptions, wanted: Sequence[str] = ()) -> list[Coded]:
    level_of = levels(words, options)
    return [
        Coded(
            Label(f"{name}={level}"),
            {word: math.nan if own is None else float(fold(own) == fold(level)) for word, own in level_of.items()},
            {"column": name, "level": level},
        )
        for level in wanted or sorted({level for level in level_of.values() if level is not None}, key=fold)
    ]


def _guess(words: Sequence[str], options: TableOptions) -> str:
    present = {fold(word) for word in words if not is_missing(word, options)}
    if present and 2 * len(present & set(map(fold, options.levels))) > len(present):  # a stray word is then an error
        return "ordered"
    if present and present <= set(TRUTH):
        return "true/false"
    return "genotype" if _look_like_genotypes(_pairs(words, options), words) else "unknown"


def code_column(
    name: str, counts: Mapping[str, int], kind: str | None, scale: Mapping[str, float] | None,
    options: TableOptions, doubt_points: bool = False,
) -> tuple[str, list[Coded]]:  # fmt: skip
    """Return the column's kind and predictors. `counts` holds its distinct words, the commonest first."""
    words = list(counts)
    kind = "ordered" if scale else kind or _guess(words, options)
    if kind in ("ordered", "true/false"):
        return kind, _ordered(name, words, TRUTH if kind == "true/false" else scale or options.levels, options)
    if kind == "genotype":
        return kind, _genotypes(name, counts, options)
    if kind != "indicators":
        values = numbers(words, options, doubt_points=doubt_points, required=kind == "number")
        if values is not None:
            return "number", [Coded(Label(name), values)]
        if len(words) > max(20, sum(counts.values()) / 2):
            raise BadCell(
                words[0],
                f"{len(words):,} different texts ({some(words, 3)}) look like labels, not levels. List the column in "
                "tables.ignore or name it in tables.id; to keep it, set its kind to indicators in tables.kinds.",
            )
    return "indicators", _indicators(name, words, options)


def code_as_trained(
    name: str, counts: Mapping[str, int], trained: Sequence[Mapping[str, Any]], options: TableOptions,
    doubt_points: bool = False,
) -> list[Coded]:  # fmt: skip
    """Code a new table's column for the model's predictors that came from a column of that name."""
    words, coding = list(counts), trained[0].get("coding") or {}
    if "level" in coding:
        return _indicators(name, words, options, list(dict.fromkeys(each["coding"]["level"] for each in trained)))
    kind = "genotype" if _look_like_genotypes(_pairs(words, options), words) else "number"
    return code_column(name, counts, kind, coding.get("scores"), options, doubt_points)[1]
