"""Where `catsis init` looks for the trait when it is not told."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from catsis.cohort.design_columns import is_layout
from catsis.cohort.response import kind_of, sure_kind
from catsis.cohort.sample_columns import Sheets, trait_names
from catsis.errors import CatsisError
from catsis.io.formats.registry import TEXT_SUFFIXES
from catsis.io.locate import suffix
from catsis.io.tables.cell_values import TableOptions, any_number, is_missing
from catsis.io.tables.layout import read_layout
from catsis.io.tables.missing_codes import SuspectCodes
from catsis.io.tables.samples import Samples, find_column
from catsis.io.tables.spelt_genotypes import look_like_genotypes
from catsis.io.tables.word_grid import WordGrid
from catsis.settings.cohort import CohortSettings
from catsis.traits import BINARY, TRAITS
from catsis.traits.kind import Trait
from catsis.traits.reading import TraitColumn, tally, value_of

TELLING_NAMES = frozenset(
    [
        "response",
        "phenotype",
        "pheno",
        "pheno1",
        "status",
        "case",
        "affected",
        "outcome",
        "y",
        "label",
        "class",
        "trait",
        "disease",
        "target",
        "group",
    ]
)
TABLE_NAMES = ("phen", "trait", "_phe.")
"""Parts of the name of a table of phenotypes, the likeliest first."""
TABLE_SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".parquet")
LARGEST_TABLE = 1 << 22
MOST_TRIED = 30
MOST_OFFERED = 3
MOST_TRAITS = 200
"""A wider table is one of other predictors."""
MOST_CLASSES = 12
NEIGHBOURS = 20
RARE = 0.05
OUTNUMBERED = 2
"""Beside over this many other candidates for each, two-valued columns are as likely flags of groups."""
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
        return self.name.casefold() in TELLING_NAMES


def best_guess(candidates: Sequence[Candidate]) -> Candidate | None:
    """Return one with a telling name, or else the first of a kind that stands out, or else the only sure one."""
    sure = [each for each in candidates if each.is_sure]
    standing_out = [each for each in sure if each.trait.reader.stands_out]
    telling = [each for each in (*standing_out, *sure, *candidates) if each.is_telling]
    if telling:
        return telling[0]
    fair = [each for each in standing_out if not each.doubt]
    if fair and len(sure) - len(standing_out) <= OUTNUMBERED * len(fair):
        return fair[0]
    return sure[0] if len(sure) == 1 and not sure[0].doubt else None


def _candidate(column: TraitColumn, trait: Trait, is_sure: bool) -> Candidate:
    """Count the values of the samples that have predictors."""
    words = [column.cells[row] for row in column.rows if row is not None] if column.rows else column.cells
    counts = Counter(value for value in map(value_of, words) if value in column.counts)
    doubt = "a part of the design" if is_layout(column.table, column.name, column.options) else None
    if not trait.has_classes:
        return Candidate(column.name, trait, is_sure, f"{counts.total():,} values, {len(counts):,} distinct", doubt)
    is_rare = min(counts.values(), default=0) < RARE * counts.total()
    return Candidate(column.name, trait, is_sure, tally(counts), "rare" if is_rare and is_sure else doubt)


def _has_named_classes(column: TraitColumn) -> bool:
    return not column.numbers and 2 < len(column.counts) <= min(MOST_CLASSES, column.counts.total() / 3)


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


@dataclass(frozen=True)
class TraitSearch:
    options: TableOptions
    kind: str | None
    """The only one to look for, if the user named it."""

    def candidates(self, table: Samples, rows: Sequence[int | None] | None = None) -> list[Candidate]:
        traits = [TRAITS[self.kind]] if self.kind else list(TRAITS.values())
        found = []
        for name in trait_names(table):
            column = TraitColumn(table, name, rows or [], self.options.for_file(table.source))
            for trait in traits:
                if trait.reader.could_be(column):
                    found.append(_candidate(column, trait, bool(self.kind) or sure_kind(column) is trait))
            if BINARY in traits and _has_named_classes(column):
                found.append(_candidate(column, BINARY, is_sure=False))
        return found

    def in_predictor_table(self, path: Path, scratch: Path) -> list[Candidate]:
        """Look at what the file sets apart, or else at the columns with a telling name, the first and the last."""
        beside = files_beside(path)
        layout = read_layout(path, replace(self.options, phenotypes=list(map(str, beside))), scratch)
        grid = layout.grid

        def among(columns: Sequence[int]) -> list[Candidate]:
            cells = {grid.header[column]: grid.text(column) for column in columns}
            return self.candidates(Samples(str(path), [], columns=cells))

        if layout.phenotypes:
            return among(layout.phenotypes)
        rest = [column for column in range(len(grid.header)) if column not in (*layout.ids, *layout.row_names)]
        telling = [column for column in rest if grid.header[column].casefold() in TELLING_NAMES]
        rest = [column for column in rest if column not in telling]
        ends = [] if layout.sites or (grid.turned and beside) else rest[:1] + rest[1:][-1:]
        inner = rest[1:-1]
        nearest = [inner[:NEIGHBOURS], inner[-NEIGHBOURS:]]
        alike = [end for end, near in zip(ends, nearest, strict=False) if _is_like(grid, end, near, self.options)]
        unlike = [end for end in ends if end not in alike]
        found = [each for each in among(telling + unlike) if each.is_sure or each.is_telling]
        if found or beside:
            return found
        return [replace(each, doubt=LIKE_PREDICTORS) for each in among(alike) if each.is_sure]

    def has_own_trait(self, samples: Samples) -> bool:
        """Tell whether the predictors' own .fam or .psam holds one."""
        sheets = Sheets(samples, [], self.options)
        try:
            column = sheets.trait_column(sheets.default_response([]))
            kind_of(column, self.kind).reader.read(column)
        except SuspectCodes:
            return True
        except CatsisError:
            return False
        return True

    def _joining(self, paths: Sequence[Path], samples: Samples) -> Iterator[Samples]:
        for other in paths:
            try:
                yield Sheets(samples, [str(other)], self.options, trial=CohortSettings()).joined[0][0]
            except (CatsisError, OSError):
                continue

    def named_tables_beside(self, path: Path, samples: Samples) -> list[tuple[str, list[Candidate]]]:
        found = [(table.source, self.candidates(table)) for table in self._joining(files_beside(path), samples)]
        return [(source, candidates) for source, candidates in found if candidates]

    def any_tables_beside(self, path: Path, samples: Samples) -> list[str]:
        """Return a few small tables, of any name, that have these samples and something that could be a trait."""
        small = [other for other in others_beside(path) if other.stat().st_size < LARGEST_TABLE]
        likely = [other for other in small if suffix(other) in TABLE_SUFFIXES][:MOST_TRIED]
        narrowest_first = sorted(self._joining(likely, samples), key=lambda table: len(table.columns))
        tables = [table for table in narrowest_first if len(table.columns) <= MOST_TRAITS and self.candidates(table)]
        return [table.source for table in tables[:MOST_OFFERED]]

    def table_beside(self, path: Path, samples: Samples, response: str | None) -> str | None:
        """Return the first table that has the response, or else a trait that stands out, or else any."""
        ranked = []
        for table in self._joining(files_beside(path), samples):
            if response and find_column(response, table.columns):
                return table.source
            candidates = self.candidates(table)
            if candidates:
                ranked.append((any(each.is_sure and each.trait.reader.stands_out for each in candidates), table.source))
        return max(ranked, key=lambda pair: pair[0])[1] if ranked else None

    def case(self, column: TraitColumn) -> str | None:
        """Return the rarer of two values whose meaning is in doubt; None if there is no doubt, or nothing to guess."""
        if len(column.counts) != 2:
            return None
        try:
            trait = kind_of(column, self.kind)
            if not trait.has_classes:
                return None
            trait.reader.read(column)
        except CatsisError:
            return rarest_word(column)
        return None


def rarest_word(column: TraitColumn) -> str:
    rarest = column.counts.most_common()[-1][0]
    return next(word for word in column.cells if value_of(word) == rarest and not is_missing(word, column.options))
