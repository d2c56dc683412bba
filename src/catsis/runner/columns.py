"""What a study's plan must know before any job runs: which traits there are, and which have changed."""

import hashlib
import json
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from catsis.config.inputs import for_conversion
from catsis.config.model import Config
from catsis.errors import CatsisError, quietly, suggestion
from catsis.io.formats.registry import has_format
from catsis.io.tables.cell_values import TableOptions, clean, is_missing
from catsis.io.tables.headed_rows import find_header
from catsis.io.tables.sample_tables import read_sample_table
from catsis.io.tables.samples import ID_NAMES, Samples, find_column, named_column
from catsis.settings import FACTOR_COLUMNS, WITHOUT_KERNELS
from catsis.settings.cohort import CohortSettings

ALL = "all"
MOST_LEVELS = 1000
UNASKED = [name for names in FACTOR_COLUMNS.values() for name in names]


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Columns:
    config: Config
    predictors: Sequence[Path]

    @cached_property
    def _options(self) -> TableOptions:
        return TableOptions.of(self.config.tables, self.config.cohort.phenotypes)

    def _read(self, path: str, cohort: Samples) -> Samples:
        with quietly():
            return read_sample_table(Path(path), TableOptions.of(self.config.tables), cohort, repeats=True)

    def _read_quickly(self, path: str) -> Samples:
        """Spare the opening of the predictors, if a table's header says which column holds the IDs."""
        with suppress(CatsisError):
            table = self._read(path, Samples("", []))
            if named_column([table.header_id or ""], ID_NAMES) is not None:
                return table
        return self._read(path, self._own_samples)

    @cached_property
    def _tables(self) -> dict[str, Samples]:
        """Those that can be read. The run reports the faults of the others."""
        tables = {}
        for path in self._options.phenotypes:
            with suppress(CatsisError, OSError):
                tables[path] = self._read_quickly(path)
        return tables

    @cached_property
    def _own_samples(self) -> Samples:
        """The predictors'. By their IDs the run finds those of the phenotypes."""
        from catsis.io.formats.convert import open_source
        from catsis.io.store.source import ReadRequest, ReadTask

        converting = for_conversion(self.config, self.predictors)
        request = ReadRequest(TableOptions.of(converting.tables, converting.cohort.phenotypes))
        with tempfile.TemporaryDirectory() as scratch, quietly():
            return open_source(ReadTask(self.predictors[0], request, Path(scratch), only_table=False)).samples

    @cached_property
    def responses(self) -> list[str]:
        """Those that the config names or means."""
        cohort = self.config.cohort
        asked = [cohort.response] if cohort.response else cohort.responses or [ALL]
        if [name.casefold() for name in asked] != [ALL]:
            return list(map(clean, asked))
        from catsis.cohort.sample_columns import all_traits

        tables = [self._read(path, self._own_samples) for path in self._options.phenotypes] or [self._own_samples]
        names = [
            name for table in tables for name in all_traits(table, self.config.cohort.other_columns, self._options)
        ]
        if not names:
            raise CatsisError(
                f"{tables[0].source}: has no column that is surely a trait, for cohort.responses: all. "
                "List the traits there, or give their table in cohort.phenotypes."
            )
        return list(dict.fromkeys(names))

    @cached_property
    def _labels(self) -> list[str | None]:
        """Each record's, in the column `cohort.by`."""
        from catsis.cohort.sample_columns import labels_in

        by = self.config.cohort.by or ""
        tables = [self._tables.get(path) or self._read(path, self._own_samples) for path in self._options.phenotypes]
        for table in tables:
            if name := find_column(by, table.columns):
                return labels_in(table, name, self._options.for_file(table.source))
        hint = suggestion(by, (name for table in tables for name in table.columns))
        raise CatsisError(f"{tables[0].source}: no column {by!r} (cohort.by). {hint}")

    @property
    def _levels(self) -> list[str]:
        present = [label for label in dict.fromkeys(self._labels) if label]
        if len(present) > MOST_LEVELS and not self.config.cohort.levels:
            raise CatsisError(
                f"cohort.by: the column has {len(present):,} levels, and each would be a trait. Choose up to "
                f"{MOST_LEVELS:,} in cohort.levels, or name another column."
            )
        chosen = {level: find_column(level, present) for level in self.config.cohort.levels}
        for level, own in chosen.items():
            if own is None:
                raise CatsisError(f"cohort.levels: no record has the level {level!r}. {suggestion(level, present)}")
        return [level for level in present if not chosen or level in chosen.values()]

    @cached_property
    def traits(self) -> dict[str, tuple[str, str | None]]:
        """By name, each one's response and its level of `cohort.by`. A level without records of a response has none."""
        if not self.config.cohort.by:
            return {response: (response, None) for response in self.responses}
        return {
            level if len(self.responses) == 1 else f"{response} {level}": (response, level)
            for response in self.responses
            for level in self._levels
            if len(self.responses) == 1 or self._words(self._parts(response)[0], level)
        }

    def _cells(self, name: str) -> list[str] | None:
        for table in self._tables.values():
            own = find_column(name, table.columns)
            if own:
                return table.columns[own]
        return None

    def _words(self, column: str, level: str | None) -> set[str]:
        cells = self._cells(column) or []
        if level:
            cells = [cell for cell, label in zip(cells, self._labels, strict=False) if label == level]
        return {word.casefold() for word in set(cells) if not is_missing(word, self._options)}

    @cached_property
    def _predictor_header(self) -> list[str]:
        names = []
        for path in self.predictors:
            with suppress(CatsisError, OSError), quietly():
                if has_format(path, "table"):
                    names += find_header(path, self._options)[0].names
        return names

    def _parts(self, trait: str) -> tuple[str, str, str]:
        """Split COLUMN=CLASS or TIME+EVENT, unless a column has that very name."""
        if self._cells(trait) is not None or trait in self._predictor_header:
            return trait, "", ""
        return trait.partition("=" if "=" in trait else "+")

    def config_of(self, trait: str) -> Config:
        """Return that of its single run. A setting for one kind of trait passes over those of the others."""
        response, of_by = self.traits[trait]
        column, sign, other = self._parts(response)
        cohort = self.config.cohort
        changes: dict[str, Any] = {"response": column, "responses": [], "levels": [of_by] if of_by else []}
        words = self._words(other if sign == "+" else column, of_by)
        if words and words.isdisjoint(map(str.casefold, [*cohort.case, *cohort.control])):
            changes |= {"case": [], "control": []}
        if sign or (words and words.isdisjoint(map(str.casefold, cohort.classes))):
            changes["classes"] = []
        if sign == "+":
            changes |= {"trait": "survival", "event": other}
        elif sign:
            changes |= {"case": [] if other == "*" else [other], "control": []}
            changes["trait"] = "multiclass" if other == "*" else "auto"
        own = cohort.changed(**changes)
        if own.kind != "quantitative" and (sign or own.kind or len(words) == 2):
            own = own.changed(transform="none")
        has_kernels = self.config.mixed.nonadditive and own.kind not in WITHOUT_KERNELS
        return self.config.changed(cohort=own).with_setting("mixed", "nonadditive", has_kernels)

    @cached_property
    def among_predictors(self) -> list[str]:
        """The traits' columns that a table of predictors has, or may have."""
        parts = list(map(self._parts, self.responses))
        columns = {column for column, _, _ in parts} | {event for _, sign, event in parts if sign == "+"}
        return sorted(
            name for name in columns if self._cells(name) is None or find_column(name, self._predictor_header)
        )

    @cached_property
    def _identities(self) -> dict[str, str]:
        """By table, a digest of its IDs."""
        return {path: _digest([table.ids, table.families, table.sids]) for path, table in self._tables.items()}

    def fingerprints(self, cohort: CohortSettings | None) -> dict[str, Any]:
        """Return, by table, one of just what a trait takes from it; or for None, of just the IDs.

        A table is left out where it cannot be told what that is.
        """
        names = [cohort.response or "", *cohort.other_columns, *UNASKED] if cohort else []
        if names and self._cells(names[0]) is None:
            return {}
        return {
            path: {"ids": self._identities[path], "columns": _digest(_taken(table, names))}
            for path, table in self._tables.items()
            if self._is_understood(table)
        }

    def _is_understood(self, table: Samples) -> bool:
        """One without a header, or with a column for each sample, shows none of the names that the config uses."""
        names = [*(self._parts(trait)[0] for trait in self.responses), *self.config.cohort.other_columns]
        return any(find_column(name, table.columns) for name in names)


def _taken(table: Samples, names: Iterable[str]) -> list[Any]:
    own = filter(None, (find_column(name, table.columns) for name in names))
    return [[name, table.types.get(name), table.columns[name]] for name in own]
