"""Whether a column that the config does not name explains the records beyond the lines.

Within each environment, each of the column's levels gets the z of its records' residuals. Without an effect, the sum of
their squares is about the number of levels. The z are correlated, so the sum counts as a chi-square on half as many.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from catsis.arrays import Ints, numbered
from catsis.cohort.design_columns import BLOCK, ENVIRONMENT, is_label_column
from catsis.cohort.trials.fit import TrialFit
from catsis.cohort.trials.records import Records
from catsis.errors import CatsisError
from catsis.io.tables.cell_values import bare_name
from catsis.io.tables.samples import find_column

SURE = 1e-5
MATERIAL = 0.02
"""A share of the residuals' variance."""
SMALLEST_ENVIRONMENT = 20
OF_ANY_TRAIT = ("value", "result", "measurement", "observation")
"""Headings of a column that may hold several traits."""
DIFFERENT_TRAITS = 0.8
HOW = {
    "environment": "If it tells trials, sites or years apart, add it to cohort.environment",
    "blocks": "If it numbers replicates, blocks, rows or columns, add it to cohort.blocks",
    "by": "If it says which trait a record is, name it in cohort.by",
}


class UnusedColumn(CatsisError):
    """`catsis init` adds the column to that key of `cohort`."""

    def __init__(self, place: str, column: str, key: str, share: float) -> None:
        others = " or ".join(f"cohort.{other}" for other in HOW if other != key)
        super().__init__(
            f"{place}: the column {column!r} explains {share:.0%} of what the lines leave of the records, and that "
            f"would be taken for genetics or noise. {HOW[key]}; or else to {others}. If it was measured, and is no "
            "part of the design, list it in cohort.ignore."
        )
        self.column = column
        self.key = key


@dataclass(frozen=True)
class _Effect:
    column: str
    levels: int
    chisq: float

    def share(self, records: int) -> float:
        return min((self.chisq - self.levels) / records, 1)


def _links_lines(levels: Ints, lines: Ints) -> bool:
    """Tell whether most records are in a level that shares a line with another. A family's does not."""
    pairs = np.unique(np.column_stack([lines, levels]), axis=0)
    in_several = np.bincount(pairs[:, 0])[pairs[:, 0]] > 1
    return bool(np.isin(levels, pairs[in_several, 1]).mean() > 0.5)


def _effect(records: Records, fit: TrialFit, name: str) -> _Effect | None:
    levels = records.block_levels(name, records.settings.blocks)
    is_of_design = ENVIRONMENT.fullmatch(bare_name(name)) or BLOCK.fullmatch(bare_name(name))
    is_of_records = is_of_design or _links_lines(numbered(records.labels(name, "blocks")), records.lines)
    if not is_of_records or not records.divides_environments(levels):
        return None
    z = fit.z_scores(levels)
    effect = _Effect(name, len(z), float(z @ z))
    is_sure = chdtrc(effect.levels / 2, effect.chisq / 2) < SURE
    return effect if is_sure and effect.share(len(levels)) > MATERIAL else None


def _key(records: Records, effect: _Effect) -> str:
    """Return the likeliest use: by the column's name, or else by what it holds."""
    for key, pattern in (("environment", ENVIRONMENT), ("blocks", BLOCK)):
        if pattern.fullmatch(bare_name(effect.column)):
            return key
    count = len(records.y)
    may_hold_several = bare_name(records.column.name) in OF_ANY_TRAIT and not records.settings.by
    if may_hold_several and effect.share(count) > DIFFERENT_TRAITS:
        return "by"
    is_numbered = all(len(label) < 3 for label in set(records.labels(effect.column, "blocks")))
    is_small = count < SMALLEST_ENVIRONMENT * effect.levels
    return "blocks" if records.environments.any() and (is_numbered or is_small) else "environment"


def refuse_unused(records: Records, fit: TrialFit, used: Sequence[str]) -> None:
    """`used` are the columns that have another use. Of several that explain the records, the coarsest is named."""
    table = records.column.table
    named = [records.column.name, *used, *records.settings.ignore]
    taken = {find_column(name, table.columns) for name in named}
    names = [name for name in table.columns if name not in taken]
    names = [name for name in names if is_label_column(table, name, records.column.options)]
    effects = [effect for name in names if (effect := _effect(records, fit, name))]
    if effects:
        effect = max(effects, key=lambda each: each.chisq / each.levels)
        raise UnusedColumn(records.column.place, effect.column, _key(records, effect), effect.share(len(records.y)))
