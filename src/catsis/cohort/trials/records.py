"""A trait's records, each with its line, environment and blocks."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from catsis.arrays import Bools, Floats, Ints, numbered
from catsis.cohort.sample_columns import labels_in
from catsis.cohort.trials.equations import Layout
from catsis.errors import CatsisError, some, suggestion
from catsis.io.tables.cell_values import bare_name
from catsis.io.tables.samples import find_column
from catsis.settings.cohort import CohortSettings
from catsis.traits.reading import TraitColumn

logger = logging.getLogger(__name__)
MOST_ENVIRONMENTS = 10_000
SMALLEST_BLOCK = 1.5
"""Records, on average. Below it a column numbers single plots."""
GRID = re.compile(r"(plot|field)?(row|col|column|range|pass|x|y)(id|no|number)?")


def are_single_plots(levels: Ints) -> bool:
    return bool(len(levels) < SMALLEST_BLOCK * (levels.max() + 1))


@dataclass(frozen=True)
class Records:
    column: TraitColumn
    settings: CohortSettings
    rows: Ints
    """In the column's table."""
    y: Floats

    @classmethod
    def of(cls, column: TraitColumn, y: Floats, settings: CohortSettings) -> "Records":
        """`y` has a value for each row of the table."""
        is_known = ~np.isnan(y)
        if not is_known.any():
            raise column.all_missing()
        records = cls(column, settings, np.flatnonzero(is_known), y[is_known])
        is_placed = np.ones(len(records.y), bool)
        for name in settings.environment:
            is_placed &= records.labels(name, "environment") != ""
        if not is_placed.any():
            raise CatsisError(f"{column.place}: no record has its {some(settings.environment)} (cohort.environment).")
        if not is_placed.all():
            logger.warning("%s: left out %s record(s) that lack their environment.", column.place, (~is_placed).sum())
        return records.subset(is_placed)

    def subset(self, keep: Bools) -> "Records":
        return replace(self, rows=self.rows[keep], y=self.y[keep])

    def labels(self, name: str, key: str) -> np.ndarray:
        """Return each record's text in a column, which is empty where it is missing."""
        table = self.column.table
        own = find_column(name, table.columns)
        if own is None or own == self.column.name:
            raise CatsisError(
                f"{table.source}: no column {name!r} beside the trait (cohort.{key}). "
                f"{suggestion(name, (other for other in table.columns if other != self.column.name))}"
            )
        return np.array([label or "" for label in labels_in(table, own, self.column.options)])[self.rows]

    @property
    def file_lines(self) -> list[int]:
        table = self.column.table
        return [table.lines[row] if table.lines else row + 1 for row in self.rows.tolist()]

    def place(self, which: Ints) -> str:
        """Say where those records are in the file."""
        return f"{self.column.place}, line(s) " + some(np.array(self.file_lines)[which]).replace("'", "")

    @cached_property
    def lines(self) -> Ints:
        return numbered(np.array(self.column.table.labels())[self.rows])

    @cached_property
    def _environment_labels(self) -> list[np.ndarray]:
        return [self.labels(name, "environment") for name in self.settings.environment]

    @cached_property
    def environments(self) -> Ints:
        """Each combination of the columns is one."""
        environments = numbered(np.zeros(len(self.y)), *self._environment_labels)
        if environments.max() >= MOST_ENVIRONMENTS or (environments.any() and are_single_plots(environments)):
            raise CatsisError(
                f"{self.column.table.source}: cohort.environment has {environments.max() + 1:,} combinations for "
                f"{len(self.y):,} records, and may have {MOST_ENVIRONMENTS:,}. Leave out any column that numbers "
                "single plots, and name blocks in cohort.blocks."
            )
        return environments

    @cached_property
    def environment_names(self) -> list[str]:
        firsts = np.unique(self.environments, return_index=True)[1]
        return [" ".join(labels[first] for labels in self._environment_labels) or "all" for first in firsts]

    @cached_property
    def _field_grid(self) -> list[str]:
        """The rows and columns, if they place each plot in its whole environment and not just in its replicate."""
        names = [name for name in self.settings.blocks if GRID.fullmatch(bare_name(name))]
        places = numbered(self.environments, *(self.labels(name, "blocks") for name in names))
        return names if are_single_plots(places) else []

    def block_levels(self, name: str, earlier: Sequence[str]) -> Ints:
        """Block 1 of one replicate is not block 1 of the next, so a column lies within the earlier ones too."""
        levels = numbered(self.environments, self.labels(name, "blocks"))
        for other in earlier:
            if name not in self._field_grid and other not in self._field_grid:
                nested = numbered(levels, self.labels(other, "blocks"))
                levels = levels if are_single_plots(nested) else nested
        return levels

    @cached_property
    def blocks(self) -> dict[str, Ints]:
        """Without those that only number the plots or the environments of these records."""
        names = self.settings.blocks
        terms = {name: self.block_levels(name, names[:place]) for place, name in enumerate(names)}
        return {name: own for name, own in terms.items() if self.divides_environments(own)}

    def divides_environments(self, levels: Ints) -> bool:
        return bool(levels.max() > self.environments.max()) and not are_single_plots(levels)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.lines, self.environments, list(self.blocks.values()))
