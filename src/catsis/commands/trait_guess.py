"""Where `catsis init` looks for the trait when it is not told."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from catsis.cohort.response import kind_of, sure_kind
from catsis.cohort.sample_columns import Sheets, trait_names
from catsis.errors import CatsisError
from catsis.files.formats.registry import TEXT_SUFFIXES
from catsis.files.locate import suffix
from catsis.files.tables.cell_values import TableOptions, is_missing
from catsis.files.tables.layout import read_layout
from catsis.files.tables.samples import Samples, find_column
from catsis.traits import TRAITS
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
TABLE_NAMES = ("phen", "trait")
"""Parts of the name of a table of phenotypes, the likeliest first."""
TABLE_SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".parquet")
LARGEST_TABLE = 1 << 22
MOST_TRIED = 30
MOST_OFFERED = 3


@dataclass(frozen=True)
class Candidate:
    """A column that could be the trait."""

    name: str
    trait: Trait
    is_sure: bool
    """Of its kind."""
    counts: str
    """Of its values, in words."""

    @property
    def is_telling(self) -> bool:
        return self.name.casefold() in TELLING_NAMES


def best_guess(candidates: Sequence[Candidate]) -> Candidate | None:
    """Return one with a telling name, or else the first of a kind that stands out, or else the only sure one."""
    standing_out = [each for each in candidates if each.trait.reader.stands_out]
    sure = [each for each in candidates if each.is_sure]
    telling = [each for each in (*standing_out, *sure) if each.is_telling]
    if telling or standing_out:
        return (telling or standing_out)[0]
    return sure[0] if len(sure) == 1 else None


def _counted(column: TraitColumn, trait: Trait) -> str:
    """Count the values of the samples that have predictors."""
    words = [column.cells[row] for row in column.rows if row is not None] if column.rows else column.cells
    counts = Counter(value for value in map(value_of, words) if value in column.counts)
    if trait.has_classes:
        return tally(counts)
    return f"{counts.total():,} values, {len(counts):,} distinct"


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
            column = TraitColumn(table, name, rows or [], self.options)
            for trait in traits:
                if trait.reader.could_be(column):
                    is_sure = bool(self.kind) or sure_kind(column) is trait
                    found.append(Candidate(name, trait, is_sure, _counted(column, trait)))
        return found

    def in_predictor_table(self, path: Path, scratch: Path) -> list[Candidate]:
        """Look at the columns with a telling name, and at the first and the last."""
        layout = read_layout(path, replace(self.options, phenotypes=list(map(str, files_beside(path)))), scratch)
        grid = layout.grid
        rest = [column for column in range(len(grid.header)) if column not in (*layout.ids, *layout.row_names)]
        telling = [column for column in rest if grid.header[column].casefold() in TELLING_NAMES]
        ends = rest[:1] + rest[-1:]
        if layout.sites or (grid.turned and files_beside(path)):
            ends = []
        elif len(rest) > 2 and files_beside(path):  # then an end that is spelt like its neighbour is one more predictor
            pairs = zip(ends, (rest[1], rest[-2]), strict=True)
            ends = [end for end, neighbour in pairs if set(grid.text(end)) != set(grid.text(neighbour))]
        table = Samples(str(path), [], columns={grid.header[column]: grid.text(column) for column in telling + ends})
        return [each for each in self.candidates(table) if each.is_sure]

    def has_own_trait(self, samples: Samples) -> bool:
        """Tell whether the predictors' own .fam or .psam holds one."""
        try:
            column = TraitColumn(*Sheets(samples, [], self.options).default_response([]), self.options)
            kind_of(column, self.kind).reader.read(column)
        except CatsisError:
            return False
        return True

    def _joining(self, paths: Sequence[Path], samples: Samples) -> Iterator[Samples]:
        for other in paths:
            try:
                yield Sheets(samples, [str(other)], self.options).joined[0][0]
            except (CatsisError, OSError):
                continue

    def named_tables_beside(self, path: Path, samples: Samples) -> list[tuple[str, list[Candidate]]]:
        found = [(table.source, self.candidates(table)) for table in self._joining(files_beside(path), samples)]
        return [(source, candidates) for source, candidates in found if candidates]

    def any_tables_beside(self, path: Path, samples: Samples) -> list[str]:
        """Return a few small tables, of any name, that have these samples and something that could be a trait."""
        small = [other for other in others_beside(path) if other.stat().st_size < LARGEST_TABLE]
        likely = [other for other in small if suffix(other) in TABLE_SUFFIXES][:MOST_TRIED]
        return [table.source for table in self._joining(likely, samples) if self.candidates(table)][:MOST_OFFERED]

    def table_beside(self, path: Path, samples: Samples, response: str | None) -> str | None:
        """Return the first table that has the response, or else a trait that stands out, or else any."""
        ranked = []
        for table in self._joining(files_beside(path), samples):
            if response and find_column(response, table.columns):
                return table.source
            candidates = self.candidates(table)
            if candidates:
                ranked.append((any(each.trait.reader.stands_out for each in candidates), table.source))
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
