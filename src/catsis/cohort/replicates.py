"""A trait with several records for each sample, as from trials in several environments."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.sample_columns import Sheets
from catsis.errors import CatsisError, some, suggestion
from catsis.files.tables.cell_values import spellings
from catsis.files.tables.samples import find_column
from catsis.traits.kind import Trait
from catsis.traits.reading import TraitColumn

logger = logging.getLogger(__name__)
MOST_ENVIRONMENTS = 10_000


@dataclass(frozen=True)
class SampleValues:
    """For every sample of the predictors."""

    values: Floats
    records: Ints
    repeatability: float
    environments: int

    def notes(self, samples: Ints) -> dict[str, Any]:
        counts = self.records[samples]
        return {
            "records": int(counts.sum()),
            "fewest": int(counts.min()),
            "median": float(np.median(counts)),
            "most": int(counts.max()),
            "environments": self.environments,
            "repeatability": None if np.isnan(self.repeatability) else self.repeatability,
        }


def by_record(column: TraitColumn) -> TraitColumn:
    return replace(column, rows=range(len(column.cells)))


def _environment(column: TraitColumn, name: str) -> list[str | None]:
    table = column.table
    own = find_column(name, table.columns)
    if own is None or own == column.name:
        raise CatsisError(
            f"{table.source}: no column {name!r} beside the trait (cohort.environment). "
            f"{suggestion(name, (other for other in table.columns if other != column.name))}"
        )
    with table.blame(own):
        labels = spellings(list(dict.fromkeys(table.columns[own])), column.options)
    return [labels[word] for word in table.columns[own]]


def _numbered(labels: Sequence[Any]) -> Ints:
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.int64)


def _warn_of_parts(column: TraitColumn, parts: Ints, labels: Sequence[Sequence[Any]]) -> None:
    """`parts` and `labels` are by record."""
    examples = [" ".join(each[int(np.argmax(parts == part))] for each in labels) for part in range(parts.max() + 1)[:6]]
    logger.warning(
        "%s: the environments fall into %s sets that share no sample, such as those of %s, and so cannot be compared. "
        "Each set was given the same mean, which also takes out any true difference between their samples.",
        column.place,
        f"{parts.max() + 1:,}",
        some(examples),
    )


def _refuse_mixed_classes(column: TraitColumn, y: Floats, samples: Ints, name_of: Callable[[int], str]) -> None:
    means = np.bincount(samples, y) / np.bincount(samples)
    differing = np.flatnonzero(means % 1)
    if len(differing):
        raise CatsisError(
            f"{column.place}: {len(differing):,} sample(s) are a case in one record and a control in another "
            f"({some(map(name_of, differing.tolist()), 3)}). To analyse each one's share of cases, code them as 1 and "
            "0, and set cohort.trait: quantitative."
        )


def sample_values(
    sheets: Sheets, column: TraitColumn, y: Floats, trait: Trait, environment: Sequence[str]
) -> SampleValues:
    """`y` is by row of the column's table. Records of samples without predictors help to place the rest."""
    from catsis.numerics.sample_effects import sample_effects  # SciPy is slow to load

    table = column.table
    labels = [_environment(column, name) for name in environment]
    is_placed = np.array([None not in own for own in zip(y, *labels, strict=True)])
    unplaced = int((~is_placed & ~np.isnan(y)).sum())
    if unplaced:
        logger.warning("%s: left out %s record(s) that lack their environment.", column.place, f"{unplaced:,}")
    rows = np.flatnonzero(is_placed & ~np.isnan(y))
    if not len(rows):
        raise column.all_missing()
    pairs = table.pairs()
    samples = _numbered([pairs[row] for row in rows])
    labels = [[own[row] for row in rows] for own in labels]
    if trait.has_classes:
        _refuse_mixed_classes(column, y[rows], samples, lambda sample: pairs[rows[np.argmax(samples == sample)]][1])
        labels = []
    levels = list(map(_numbered, labels))
    count = sum(int(each.max()) + 1 for each in levels)
    if count > MOST_ENVIRONMENTS:
        raise CatsisError(
            f"{table.source}: cohort.environment has {count:,} levels, over the limit of {MOST_ENVIRONMENTS:,}. "
            "Leave out any column that numbers single plots."
        )
    effects = sample_effects(y[rows], samples, levels)
    if effects.parts.any():
        _warn_of_parts(column, effects.parts[samples], labels)

    place_of = {pairs[row]: sample for row, sample in zip(rows.tolist(), samples.tolist(), strict=True)}
    places = np.array([place_of.get(pairs[own[0]], -1) if own else -1 for own in sheets.records[table.source]])
    values = effects.values.round() + 0.0 if trait.has_classes else effects.values
    return SampleValues(
        values=np.append(values, np.nan)[places],
        records=np.append(np.bincount(samples), 0)[places],
        repeatability=np.nan if trait.has_classes else effects.repeatability,
        environments=count,
    )
