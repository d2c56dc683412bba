"""Where `catsis init` looks for the trait when it is not told."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from catsis.cohort.response import kind_of, sure_kind
from catsis.cohort.sample_columns import Sheets, trait_names
from catsis.errors import CatsisError
from catsis.files.locate import require
from catsis.files.tables.cell_values import TableOptions, is_missing
from catsis.files.tables.samples import Samples, find_column, id_columns, only_samples
from catsis.files.tables.word_grid import read_grid
from catsis.traits import TRAITS
from catsis.traits.kind import Trait
from catsis.traits.reading import TraitColumn, value_of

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


@dataclass(frozen=True)
class Candidate:
    """A column that could be the trait."""

    name: str
    trait: Trait
    is_sure: bool
    """Of its kind."""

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


def files_beside(path: Path) -> list[Path]:
    others = [other for other in sorted(path.parent.iterdir()) if other.is_file() and other != path]
    return list(dict.fromkeys(other for part in TABLE_NAMES for other in others if part in other.name.casefold()))


@dataclass(frozen=True)
class TraitSearch:
    options: TableOptions
    kind: str | None
    """The only one to look for, if the user named it."""

    def _column(self, table: Samples, name: str) -> TraitColumn:
        return TraitColumn(table, name, [], self.options)

    def candidates(self, table: Samples) -> list[Candidate]:
        traits = [TRAITS[self.kind]] if self.kind else list(TRAITS.values())
        found = []
        for name in trait_names(table):
            column = self._column(table, name)
            for trait in traits:
                if trait.reader.could_be(column):
                    found.append(Candidate(name, trait, is_sure=bool(self.kind) or sure_kind(column) is trait))
        return found

    def in_predictor_table(self, path: Path, scratch: Path) -> list[Candidate]:
        """Look at the columns with a telling name, and at the first and the last."""
        grid = only_samples(read_grid(require(path, "predictors"), self.options, scratch), self.options)
        ids = id_columns(grid, self.options, required=False)
        rest = [column for column in range(len(grid.header)) if column not in ids]
        telling = [column for column in rest if grid.header[column].casefold() in TELLING_NAMES]
        ends = rest[:1] + rest[-1:]
        if len(rest) > 2 and files_beside(path):  # then an end that is spelt like its neighbour is one more predictor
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

    def _tables_beside(self, path: Path, samples: Samples) -> Iterator[Samples]:
        for other in files_beside(path):
            try:
                yield Sheets(samples, [str(other)], self.options).joined[0][0]
            except CatsisError:
                continue

    def table_beside(self, path: Path, samples: Samples, response: str | None) -> str | None:
        """Return the first table that has the response, or else a trait that stands out, or else any."""
        ranked = []
        for table in self._tables_beside(path, samples):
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
