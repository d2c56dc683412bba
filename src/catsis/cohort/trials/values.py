"""From a table of records to a value for each sample of the predictors."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.sample_columns import Sheets
from catsis.cohort.trials import wild
from catsis.cohort.trials.fit import TrialFit
from catsis.cohort.trials.records import Records
from catsis.cohort.trials.unused import refuse_unused
from catsis.errors import CatsisError, some
from catsis.settings.cohort import CohortSettings
from catsis.traits.kind import Trait
from catsis.traits.reading import Coding, Response, TraitColumn

logger = logging.getLogger(__name__)
OUTLIER_PASSES = 3
"""A gross outlier hides lesser ones."""


@dataclass(frozen=True)
class SampleValues:
    records: Records
    """Those that were fitted."""
    fit: TrialFit | None
    """None for classes."""
    lines: Ints
    """Each sample's line in the records, or -1."""
    outliers: Records
    coding: Coding

    @property
    def counts(self) -> Ints:
        return np.append(np.bincount(self.records.lines), 0)[self.lines]

    @property
    def values(self) -> Floats:
        lines = self.records.lines
        values = self.fit.values if self.fit else np.bincount(lines, self.records.y) / np.bincount(lines)
        return np.append(values, np.nan)[self.lines]

    @property
    def response(self) -> Response:
        """Its coding lets a model read a new cohort's records alike."""
        settings = self.records.settings
        design = {"environment": list(settings.environment), "blocks": list(settings.blocks)}
        if settings.by:
            design |= {"by": [settings.by], "levels": list(settings.levels)}
        return Response(self.values, {**self.coding, **design})

    def check_design(self, used: Sequence[str]) -> None:
        """`used` are the columns that the config names."""
        if self.fit:
            refuse_unused(self.records, self.fit, used)
        if len(self.outliers.y):
            logger.warning(
                "%s: left out %s outlying record(s), far from what the others predict. ingest/outliers.tsv has them.",
                self.outliers.place(np.arange(len(self.outliers.y))),
                f"{len(self.outliers.y):,}",
            )


def _refuse_mixed_classes(records: Records) -> None:
    first = np.unique(records.lines, return_index=True)[1]
    differing = records.rows[records.y != records.y[first][records.lines]]
    names = dict.fromkeys(records.column.table.ids[row] for row in differing)
    if names:
        raise CatsisError(
            f"{records.column.place}: {len(names):,} sample(s) have one outcome in one record and another in the "
            f"next ({some(names, 3)}). To analyse each one's mean grade or share of cases, code them as numbers, and "
            "set cohort.trait: quantitative."
        )


def _fit_without_outliers(records: Records) -> tuple[Bools, TrialFit]:
    """Return which records are kept, and their fit. No line loses more than one."""
    is_kept = np.ones(len(records.y), bool)
    fit = TrialFit(records.layout, records.y)
    for _ in range(OUTLIER_PASSES):
        found = np.flatnonzero(is_kept)[wild.outliers(fit)]
        found = found[~np.isin(records.lines[found], records.lines[~is_kept])]
        if not len(found):
            break
        is_kept[found] = False
        kept = records.subset(is_kept)
        fit = TrialFit(kept.layout, kept.y, fit.variances)
    return is_kept, fit


def _line_of_each_sample(sheets: Sheets, records: Records) -> Ints:
    table = records.column.table
    line_of_row = np.full(len(table.ids), -1)
    line_of_row[records.rows] = records.lines
    return np.array([line_of_row[rows].max(initial=-1) for rows in sheets.records[table.source]])


def sample_values(
    sheets: Sheets, column: TraitColumn, by_record: Response, trait: Trait, settings: CohortSettings
) -> SampleValues:
    """Records of samples without predictors help to place the rest."""
    records = Records.of(column, by_record.y, settings)
    fit = None
    is_kept = np.ones(len(records.y), bool)
    if not trait.has_mean:
        _refuse_mixed_classes(records)
    else:
        wild.refuse_zeros(records)
        records = wild.in_one_unit(records)
        is_kept, fit = _fit_without_outliers(records)
    kept = records.subset(is_kept)
    return SampleValues(kept, fit, _line_of_each_sample(sheets, kept), records.subset(~is_kept), by_record.coding)
