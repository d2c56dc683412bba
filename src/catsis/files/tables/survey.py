"""A first look at all the predictors of a table, so that each column is judged with the rest."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from catsis.files.tables.cell_values import TableOptions, any_number
from catsis.files.tables.missing_codes import CodeSurvey, MissingCodes
from catsis.files.tables.presence import BLANKS, PresenceSurvey
from catsis.files.tables.spelt_genotypes import CallSurvey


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
    has_two_copies: bool = False
    """Some number is above 1, so that numbers may count a diploid's alleles."""

    def lenient(self) -> "Survey":
        """Return the survey with a warning in place of a stop, for where the user has no settings at hand."""
        if not self.codes.unclear:
            return self
        codes = replace(self.codes, unclear=frozenset(), suspect=self.codes.suspect | self.codes.unclear)
        return replace(self, codes=codes)


def commonest_first(counts: Iterable[tuple[str, int]]) -> dict[str, int]:
    return dict(sorted(counts, key=lambda pair: (-pair[1], pair[0])))


def survey_columns(columns: Iterable[Column], options: TableOptions, doubt_points: bool = False) -> Survey:
    calls = CallSurvey(options)
    codes = CodeSurvey(options)
    presence = PresenceSurvey(options)
    has_two_copies = False
    for column in columns:
        has_two_copies = has_two_copies or any(1 < (any_number(word) or 0) <= 2 for word in column.counts)
        if column.scale:
            continue
        if column.kind in (None, "genotype"):
            calls.add(column.counts)
        if column.kind in (None, "number"):
            codes.add(column.name, column.counts)
        if column.kind in (None, "presence"):
            presence.add(column.name, column.counts, declared=column.kind == "presence")
    return Survey(
        options=options,
        doubt_points=doubt_points,
        has_pairs=calls.has_pairs(),
        letters=calls.letters(),
        codes=codes.codes(),
        presence=presence.extent(),
        absent=presence.absent(),
        has_two_copies=has_two_copies,
    )
