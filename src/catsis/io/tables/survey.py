"""A first look at all the predictors of a table, so that each column is judged with the rest."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from catsis.io.allele_scale import AlleleScale
from catsis.io.tables.call_words import WordSurvey
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.missing_codes import CodeSurvey, MissingCodes
from catsis.io.tables.number_scales import ScaleSurvey
from catsis.io.tables.presence import BLANKS, PresenceSurvey
from catsis.io.tables.spelt_genotypes import CallSurvey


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
    has_pairs: bool = False
    letters: str | None = None
    codes: MissingCodes = field(default_factory=MissingCodes)
    presence: str | None = None
    absent: Sequence[str] = BLANKS
    copies: int | None = None
    """The ploidy, where the calls are words that `call_words` reads."""
    n_is_allele: bool = False
    allele_scale: AlleleScale | None = None
    """Of the columns of numbers."""
    has_too_few_twos: bool = False
    trained_scale: AlleleScale | None = None

    def lenient(self) -> "Survey":
        """Return the survey with a warning in place of a stop, for new samples, which may be too few to show a scale.

        No scale of counts or ratings holds -1, so that still stops.
        """
        unclear = self.codes.unclear
        codes = replace(self.codes, unclear=unclear & {-1}, suspect=unclear - {-1})
        return replace(self, codes=codes)


def commonest_first(counts: Iterable[tuple[str, int]]) -> dict[str, int]:
    return dict(sorted(counts, key=lambda pair: (-pair[1], pair[0])))


def survey_columns(
    columns: Iterable[Column],
    options: TableOptions,
    doubt_points: bool = False,
    ploidy: int | None = None,
    trained: AlleleScale | None = None,
) -> Survey:
    calls = CallSurvey(options)
    words = WordSurvey(options)
    is_centred = trained is not None and trained.none < 0
    codes = CodeSurvey(replace(options, not_missing=[*options.not_missing, "-1"]) if is_centred else options)
    scales = ScaleSurvey(options)
    presence = PresenceSurvey(options)
    for column in columns:
        if column.scale:
            continue
        if column.kind in (None, "genotype"):
            calls.add(column.counts)
            words.add(column.counts)
        if column.kind in (None, "number"):
            codes.add(column.name, column.counts)
            scales.add(column.counts)
        if column.kind in (None, "presence"):
            presence.add(column.name, column.counts, declared=column.kind == "presence")
    verdict = codes.codes()
    return Survey(
        options=options,
        doubt_points=doubt_points,
        has_pairs=calls.has_pairs(),
        letters=calls.letters(),
        codes=verdict,
        presence=presence.extent(),
        absent=presence.absent(),
        copies=words.copies(),
        n_is_allele=words.n_is_allele(),
        allele_scale=scales.scale(verdict.missing | verdict.unclear, ploidy, trained),
        has_too_few_twos=scales.has_too_few_twos(),
        trained_scale=trained,
    )
