"""Where `catsis init` looks for the trait when it is not told."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from catsis.cli.init.request import InitRequest
from catsis.cohort.design_columns import is_layout
from catsis.cohort.response import sure_kind
from catsis.cohort.sample_columns import Sheets, trait_names
from catsis.errors import CatsisError
from catsis.io.formats.registry import TEXT_SUFFIXES
from catsis.io.locate import suffix
from catsis.io.tables.cell_values import TableOptions, any_number, is_missing
from catsis.io.tables.headed_rows import find_header
from catsis.io.tables.layout import read_layout
from catsis.io.tables.missing_codes import SuspectCodes
from catsis.io.tables.samples import Samples
from catsis.io.tables.spelt_genotypes import look_like_genotypes
from catsis.io.tables.word_grid import WordGrid
from catsis.settings.cohort import CohortSettings
from catsis.settings.questions import Question
from catsis.traits import BINARY, MULTICLASS, QUANTITATIVE, SURVIVAL, TRAITS
from catsis.traits.kind import Trait
from catsis.traits.reading import TraitColumn, tally, value_of

TELLING_NAMES = re.compile(
    r"response|pheno(type|1)?|status|case|affected|outcome|y|label|class|trait|disease|target|group", re.IGNORECASE
)
TABLE_NAMES = ("phen", "trait", "_phe.")
"""Parts of the name of a table of phenotypes, the likeliest first."""
TABLE_SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".parquet")
LARGEST_TABLE = 1 << 22
MOST_TRIED = 30
MOST_OFFERED = 3
MOST_GUESSES = 3
MOST_TRAITS = 200
"""A wider table is one of other predictors."""
MOST_CLASSES = 12
NEIGHBOURS = 20
RARE = 0.05
OUTNUMBERED = 2
"""Beside over this many other candidates for each, two-valued columns are as likely flags of groups."""
OF_THE_DESIGN = "a part of the design"
LIKE_PREDICTORS = "like the predictors beside it"


@dataclass(frozen=True)
class Candidate:
    """A column that could be the trait."""

    name: str
    trait: Trait
    is_sure: bool
    """Of its kind."""
    counts: str
    """Of its values, in words."""
    doubt: str | None = None
    """Why it is never guessed."""

    @property
    def is_telling(self) -> bool:
        return bool(TELLING_NAMES.fullmatch(self.name))


def best_guess(candidates: Sequence[Candidate]) -> Candidate | None:
    """Return one with a telling name, or else the first of a kind that stands out, or else the only sure one.

    Failing those, return the only column that is no part of the design.
    """
    measured = [each for each in candidates if each.doubt != OF_THE_DESIGN]
    sure = [each for each in measured if each.is_sure]
    standing_out = [each for each in sure if each.trait.reader.stands_out]
    telling = [each for each in (*standing_out, *sure, *candidates) if each.is_telling]
    if telling:
        return telling[0]
    fair = [each for each in standing_out if not each.doubt]
    if fair and len(sure) - len(standing_out) <= OUTNUMBERED * len(fair):
        return fair[0]
    if len(sure) == 1 and not sure[0].doubt:
        return sure[0]
    return measured[0] if len({each.name for each in measured}) == 1 and not measured[0].doubt else None


def _candidate(column: TraitColumn, trait: Trait, is_sure: bool) -> Candidate:
    """Count the values of the samples that have predictors."""
    words = [column.cells[row] for row in column.rows if row is not None] if column.rows else column.cells
    counts = Counter(value for value in map(value_of, words) if value in column.counts)
    doubt = OF_THE_DESIGN if is_layout(column.table, column.name, column.options) else None
    if trait.has_mean or trait is SURVIVAL:
        return Candidate(column.name, trait, is_sure, f"{counts.total():,} values, {len(counts):,} distinct", doubt)
    is_rare = min(counts.values(), default=0) < RARE * counts.total()
    return Candidate(column.name, trait, is_sure, tally(counts), doubt or ("rare" if is_rare and is_sure else None))


def candidates_in(request: InitRequest, table: Samples, rows: Sequence[int | None] = ()) -> list[Candidate]:
    kind = request.settings.kind
    traits = [TRAITS[kind]] if kind else [BINARY, QUANTITATIVE]
    found = []
    for name in trait_names(table):
        column = TraitColumn(table, name, rows, request.options.for_file(table.source))
        for trait in traits:
            if trait.reader.could_be(column):
                found.append(_candidate(column, trait, is_sure=likely_kind(request, column) is trait))
        if not kind and has_named_classes(column):
            found.append(_candidate(column, MULTICLASS, is_sure=False))
    return found


def has_named_classes(column: TraitColumn) -> bool:
    return not column.numbers and MULTICLASS.reader.could_be(column) and len(column.counts) <= MOST_CLASSES


def likely_kind(request: InitRequest, column: TraitColumn) -> Trait | None:
    """Return the kind that was named, or else the one that the column surely is."""
    return TRAITS.get(request.settings.kind or "") or sure_kind(column)


def is_readable(column: TraitColumn, trait: Trait | None) -> bool:
    try:
        return trait is not None and trait.reader.read(column) is not None
    except CatsisError as error:
        return isinstance(error, SuspectCodes)  # that is the next question, with commands of its own


def _is_like(grid: WordGrid, column: int, neighbours: Sequence[int], options: TableOptions) -> bool:
    """Tell whether it holds what they do. A marker that lacks one of their calls has a rare allele."""

    def values(place: int) -> Counter[str]:
        return Counter(word for word in grid.text(place) if not is_missing(word, options))

    own = values(column)
    theirs = [set(values(other)) for other in neighbours]
    every = set().union(*theirs)
    if own.keys() <= every:
        return own.keys() in theirs or min(own.values(), default=0) < own.total() / 4
    if any(any_number(word) is None for word in (*own, *every)):
        return look_like_genotypes(own, options) and any(look_like_genotypes(each, options) for each in theirs)
    numbers = [any_number(word) or 0 for word in every]
    is_within = all(min(numbers) <= (any_number(word) or 0) <= max(numbers) for word in own) if numbers else False
    return is_within and 2 * len(every) > len(own) > MOST_CLASSES


def others_beside(path: Path) -> list[Path]:
    return [other for other in sorted(path.parent.iterdir()) if other.is_file() and other != path]


def files_beside(path: Path) -> list[Path]:
    """Return those that are named like a table of phenotypes."""
    others = others_beside(path)
    return list(dict.fromkeys(other for part in TABLE_NAMES for other in others if part in other.name.casefold()))


def guided_options(request: InitRequest, path: Path) -> TableOptions:
    """Where no phenotypes are given, the IDs of those beside the predictors show their layout."""
    guides = []
    for other in [] if request.settings.phenotypes else files_beside(path):
        with suppress(CatsisError, OSError):
            guides.append(str(find_header(other, request.options)[0].path))
    return request.options.changed(phenotypes=request.options.phenotypes or guides)


def candidates_among_predictors(request: InitRequest, path: Path, scratch: Path) -> list[Candidate]:
    """Look at what the file sets apart, or else at the columns with a telling name, the first and the last."""
    beside = files_beside(path)
    layout = read_layout(path, guided_options(request, path), scratch)
    grid = layout.grid

    def among(columns: Sequence[int]) -> list[Candidate]:
        return candidates_in(request, Samples(str(path), [], columns={grid.header[i]: grid.text(i) for i in columns}))

    if layout.phenotypes:
        return among(layout.phenotypes)
    rest = [column for column in range(len(grid.header)) if column not in (*layout.ids, *layout.row_names)]
    telling = [column for column in rest if TELLING_NAMES.fullmatch(grid.header[column])]
    rest = [column for column in rest if column not in telling]
    ends = [] if layout.sites or (grid.turned and beside) else rest[:1] + rest[1:][-1:]
    nearest = [rest[1:-1][:NEIGHBOURS], rest[1:-1][-NEIGHBOURS:]]
    alike = [end for end, near in zip(ends, nearest, strict=False) if _is_like(grid, end, near, request.options)]
    unlike = [end for end in ends if end not in alike]
    found = [each for each in among(telling + unlike) if each.is_sure or each.is_telling]
    if found or beside:
        return found
    return [replace(each, doubt=LIKE_PREDICTORS) for each in among(alike) if each.is_sure]


def joining(request: InitRequest, paths: Sequence[Path], samples: Samples) -> Iterator[Samples]:
    """Yield those of the tables that have these samples, once any guesses about them are made."""
    for path in paths:
        trying = request
        for _ in range(MOST_GUESSES):
            try:
                yield Sheets(samples, [str(path)], trying.options, trial=CohortSettings()).joined[0][0]
            except (CatsisError, OSError) as error:
                if isinstance(error, Question) and error.has_guess:
                    trying = trying.setting(error.answers[0].key, error.answers[0].value)
                    continue
            break


def any_tables_beside(request: InitRequest, path: Path, samples: Samples) -> list[str]:
    """Return a few small tables, of any name, that have these samples and something that could be a trait."""
    small = [other for other in others_beside(path) if other.stat().st_size < LARGEST_TABLE]
    likely = [other for other in small if suffix(other) in TABLE_SUFFIXES][:MOST_TRIED]
    tables = [table for table in joining(request, likely, samples) if len(table.columns) <= MOST_TRAITS]
    tables.sort(key=lambda table: len(table.columns))
    return [table.source for table in tables if candidates_in(request, table)][:MOST_OFFERED]


def rarest_word(column: TraitColumn) -> str:
    rarest = column.counts.most_common()[-1][0]
    return next(word for word in column.cells if value_of(word) == rarest and not is_missing(word, column.options))
