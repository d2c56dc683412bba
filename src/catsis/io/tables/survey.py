"""A first look at all the predictors of a table, so that each column is judged with the rest."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from catsis.io.allele_scale import AlleleScale
from catsis.io.tables import presence
from catsis.io.tables.cell_values import LARGEST, SENTINELS, TableOptions, any_number, is_missing
from catsis.io.tables.missing_codes import CodeSurvey
from catsis.io.tables.number_scales import ScaleSurvey
from catsis.io.tables.spelt_genotypes import CallSurvey, Spelling
from catsis.settings.questions import Answer, Question


@dataclass(frozen=True)
class Column:
    name: str
    counts: Mapping[str, int]
    """Its distinct words, the commonest first."""
    kind: str | None = None
    """From tables.kinds."""
    scale: Mapping[str, float] | None = None
    """From tables.column_levels."""


@dataclass(frozen=True)
class Survey:
    """What holds for a whole table."""

    options: TableOptions
    doubt_points: bool = False
    """Semicolons suggest a locale in which 1.234 may be over a thousand."""
    spelling: Spelling | None = None
    has_bases: bool = False
    absent: Sequence[str] = presence.BLANKS
    doubts: Mapping[float, bool] = field(default_factory=dict)
    """The numbers that may be codes for a missing call, and whether that is likely."""
    scores: frozenset[float] = frozenset()
    """Those that are none, although some columns alone would suggest it."""
    allele_scale: AlleleScale | None = None
    """Of the columns of numbers."""
    trained_scale: AlleleScale | None = None


def commonest_first(counts: Iterable[tuple[str, int]]) -> dict[str, int]:
    return dict(sorted(counts, key=lambda pair: (-pair[1], pair[0])))


def _tally(counts: Mapping[str, int], options: TableOptions) -> Counter[float]:
    """Count a column's numbers. The tally is empty for a column with text."""
    tally: Counter[float] = Counter()
    for word, count in counts.items():
        value = any_number(word)
        if value not in SENTINELS and not is_missing(word, options):
            if value is None or abs(value) > LARGEST:
                return Counter()
            tally[value] += count
    return tally


def survey_columns(
    columns: Iterable[Column],
    options: TableOptions,
    doubt_points: bool = False,
    ploidy: int | None = None,
    trained: AlleleScale | None = None,
    file: Path | None = None,
    has_model: bool = False,
) -> Survey:
    """A `file` is read as the settings say, and stops at a doubt. A DataFrame has no settings, so it is guessed at."""
    calls = CallSurvey(options)
    codes = CodeSurvey()
    scales = ScaleSurvey()
    marks = presence.PresenceSurvey(options)
    has_blanks = False
    for column in columns:
        kind = "ordered" if column.scale else column.kind
        tally = _tally(column.counts, options) if kind in (None, "auto", "number") else None
        if tally:
            codes.add(tally)
            scales.add(tally)
        if kind in (None, "auto", "genotype"):
            calls.add(column.counts)
        if kind is None and not has_model:
            marks.add(column.name, column.counts)
        has_blanks |= kind == "presence" and not marks.blanks.isdisjoint(column.counts)

    settled = {*map(any_number, options.not_missing), *options.call_codes, trained and trained.none}
    doubts = {value: is_likely for value, is_likely in codes.doubts().items() if value not in settled}
    scale = scales.scale({*doubts, *options.call_codes}, ploidy, trained)
    kinds = marks.guess()
    if file is None:
        options = options.changed(kinds=kinds, call_codes=[value for value in doubts if doubts[value]])
    elif kinds:
        raise Question(
            f"{file}: its cells are blank, or else hold the like of a coverage, a gene's name or a tick.",
            Answer("If a blank means absent, and anything else present", "tables.kinds", kinds),
            Answer("If a blank means missing", "tables.kinds", {"*": "auto"}),
            has_guess=True,
        )
    elif ploidy is None and not has_model:
        scales.refuse_doubt(file, scale)
    return Survey(
        options=options,
        doubt_points=doubt_points,
        spelling=calls.spelling(),
        has_bases=calls.has_bases(),
        absent=presence.blanks(options) if has_blanks or kinds else presence.blanks_and_na(options),
        doubts=doubts,
        scores=frozenset({*codes.support, *codes.doubts()} - doubts.keys()),
        allele_scale=scale,
        trained_scale=trained,
    )
