"""Everything known about the samples: the predictor files' own columns, and the tables joined to them."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from catsis.cohort.design_columns import is_layout
from catsis.errors import CatsisError, some, suggestion
from catsis.io.tables.cell_values import TableOptions, fold, is_missing, spellings
from catsis.io.tables.headed_rows import ROW_NAMES
from catsis.io.tables.joining import match_samples
from catsis.io.tables.sample_tables import read_sample_table
from catsis.io.tables.samples import Samples, find_column
from catsis.settings.cohort import CohortSettings
from catsis.traits.reading import TraitColumn
from catsis.traits.survival.reading import event_beside

logger = logging.getLogger(__name__)
Column = tuple[Samples, str, list[int | None]]
"""A table, the name of one of its columns, and the table's row for each sample of the predictors."""
NOT_TRAITS = ("fid", "#fid", "iid", "pat", "mat", "sex", "sid", "ploidy")
TRAITS = ("trait", "binary", "quantitative")
"""The types that a file may give its traits."""
PLINK_COVARIATE = re.compile(r"(PC|COVAR)\d+(_AVG)?")


class Sheets:
    def __init__(
        self,
        own: Samples,
        paths: Sequence[str],
        options: TableOptions,
        own_header: Sequence[str] = (),
        trial: CohortSettings | None = None,
        read: dict[Path, Samples] | None = None,
    ) -> None:
        """In a `trial`, a table may have several rows for a sample. Its first then stands for all.

        The traits of one study can share the tables that have been `read`.
        """
        self._read = {} if read is None else read
        self.own = own
        self.own_header = own_header
        self.options = options
        self.records: dict[str, list[list[int]]] = {own.source: [[row] for row in range(len(own.ids))]}
        """By table, each sample's rows."""
        self.joined = [self._join(Path(path), trial) for path in paths]

    def _join(self, path: Path, trial: CohortSettings | None) -> tuple[Samples, list[int | None]]:
        if path not in self._read:
            self._read[path] = read_sample_table(path, self.options, self.own, repeats=trial is not None)
        table = self._read[path]
        if trial and trial.by and (name := find_column(trial.by, table.columns)):
            wanted = set(map(fold, trial.levels))
            labels = labels_in(table, name, self.options.for_file(table.source))
            rows = [row for row, label in enumerate(labels) if label and fold(label) in wanted]
            table = table.only(rows) if wanted else table
        once, rows_of = table.each_once()
        records = [[] if place is None else rows_of[place] for place in match_samples(self.own, once)]
        self.records[table.source] = records
        return table, [own[0] if own else None for own in records]

    def of_samples(self, name: str, key: str) -> Column:
        """Return a column that describes the samples themselves, and so must agree among each one's records."""
        table, own_name, rows = self.column(name, key)
        options = self.options.for_file(table.source)
        words = table.columns[own_name]
        rows = list(rows)
        for sample, records in enumerate(self.records[table.source]):
            filled = {
                fold(words[row]): row for row in records if len(records) > 1 and not is_missing(words[row], options)
            }
            if len(filled) > 1:
                raise CatsisError(
                    f"{table.source}, column {own_name!r} ({key}): the sample {self.own.ids[sample]!r} has "
                    f"{some(filled, 3)} in its records, where one value is needed. If that describes the records, "
                    "name it in cohort.environment instead."
                )
            rows[sample] = next(iter(filled.values()), rows[sample])
        return table, own_name, rows

    def _tables(self) -> list[tuple[Samples, list[int | None]]]:
        return [*self.joined, (self.own, list(range(len(self.own.ids))))]

    @property
    def names(self) -> list[str]:
        return [*(name for table, _ in self._tables() for name in table.columns), *self.own_header]

    def find(self, name: str) -> Column | None:
        found: list[Column] = []
        for table, rows in self._tables():
            own_name = find_column(name, table.columns)
            if own_name:
                found.append((table, own_name, rows))
        given = [column for column in found if column[0] is not self.own]
        for other in given[1:]:
            if any(a != b for a, b in zip(cells(given[0]), cells(other), strict=True) if None not in (a, b)):
                raise CatsisError(
                    f"{given[0][0].source} and {other[0].source} both have a column {name!r}, with different values. "
                    "Rename one."
                )
        return found[0] if found else None

    def column(self, name: str, key: str) -> Column:
        found = self.find(name)
        if found:
            return found
        sources = " or ".join(table.source for table, _ in self._tables())
        raise CatsisError(f"{sources}: no column {name!r} ({key}). {suggestion(name, self.names)}")

    def trait_column(self, column: Column, case: Sequence[str] = (), control: Sequence[str] = ()) -> TraitColumn:
        return TraitColumn(*column, self.options.for_file(column[0].source), case, control)

    def with_event(self, time: TraitColumn, event: str | None) -> TraitColumn:
        return replace(time, event=self.trait_column(self.column(event, "cohort.event"))) if event else time

    def default_response(self, others: Sequence[str]) -> Column:
        """Return the only column that can be the trait, in the first table that has any; the .fam comes last."""
        for table, rows in self._tables():
            traits = trait_names(table, others)
            if len(traits) == 1 and (table is not self.own or table.plink or table.types.get(traits[0]) in TRAITS):
                if self.joined and table is not self.joined[0][0]:
                    logger.info("Took the trait from %s (cohort.response overrides).", table.source)
                return table, traits[0], rows
            if table is self.own:
                traits = traits or list(self.own_header)
            elif traits and self.own.plink:
                traits = [*traits[:7], *trait_names(self.own, [*others, *traits])]
            if traits:
                raise CatsisError(
                    f"{table.source}: which column is the trait? Set cohort.response to one of {some(traits, 8)}."
                )
        sources = " and ".join(table.source for table, _ in self._tables())
        raise CatsisError(
            f"{sources}: holds no phenotypes. Give a table of them in cohort.phenotypes, "
            "and its column in cohort.response."
        )


def trait_names(table: Samples, others: Sequence[str] = ()) -> list[str]:
    """Return the columns that neither their name, their type nor another use rules out as the trait."""
    used = {find_column(name, table.columns) for name in others}
    unused = [name for name in table.columns if name not in used]
    names = [name for name in unused if name.casefold() not in NOT_TRAITS and not PLINK_COVARIATE.fullmatch(name)]
    return [name for name in names if table.types.get(name) in TRAITS] or names


def all_traits(table: Samples, others: Sequence[str], options: TableOptions) -> list[str]:
    """Return the columns of numbers or of two values, but for those of the design. A time comes with its event."""
    options = options.for_file(table.source)
    found = []
    for name in trait_names(table, others):
        column = TraitColumn(table, name, [], options)
        could_be = len(column.counts) == 2 or 2 * len(column.numbers) > len(column.counts)
        if could_be and not ROW_NAMES.fullmatch(name) and not is_layout(table, name, options):
            found.append(with_its_event(column))
    return [name for name in found if not any(other.endswith(f"+{name}") for other in found)]


def with_its_event(column: TraitColumn) -> str:
    """Return a study's name for the trait."""
    return "+".join(filter(None, [column.name, event_beside(column)]))


def cells(column: Column) -> list[str | None]:
    table, name, rows = column
    return [None if row is None else table.columns[name][row] for row in rows]


def labels_in(table: Samples, name: str, options: TableOptions) -> list[str | None]:
    """Return each row's level in one spelling, or None where it is missing."""
    with table.blame(name):
        labels = spellings(list(dict.fromkeys(table.columns[name])), options)
    return [labels[word] for word in table.columns[name]]
