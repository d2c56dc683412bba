"""Whether a column that the config does not name explains the records beyond the lines.

Within each environment, each of the column's levels gets the z of its records' residuals. Without an effect, the sum of
their squares is about the number of levels. The z are correlated, so the sum counts as a chi-square on half as many.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from catsis.arrays import Ints, numbered
from catsis.cohort.design_columns import BLOCK, ENVIRONMENT, is_label_column, seems_measured
from catsis.cohort.trials.fit import TrialFit
from catsis.cohort.trials.records import Records, are_single_plots
from catsis.io.tables.cell_values import bare_name
from catsis.io.tables.samples import find_column
from catsis.settings.questions import Answer, Question

SURE = 1e-5
MATERIAL = 0.02
"""A share of the residuals' variance."""
SMALLEST_ENVIRONMENT = 20
OF_ANY_TRAIT = ("value", "result", "measurement", "observation")
"""Headings of a column that may hold several traits."""
OTHER_TRAIT = 3.0
OTHER_TREATMENT = 1.5
"""Ratios between the means of two levels. With a further sign, the lower one is enough to keep them apart."""
USES = {
    "environment": "If it tells trials, sites or years apart",
    "blocks": "If it numbers replicates, blocks, rows or columns",
    "by": "If it says which trait a record is",
    "ignore": "If it was measured, and is no part of the design",
}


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
    """Try the column within the environments, and then within the blocks too."""
    is_of_design = ENVIRONMENT.fullmatch(bare_name(name)) or BLOCK.fullmatch(bare_name(name))
    if not is_of_design and not _links_lines(numbered(records.labels(name, "blocks")), records.lines):
        return None
    for earlier in ([], records.settings.blocks):
        levels = records.block_levels(name, earlier)
        z = fit.z_scores(levels)
        effect = _Effect(name, len(z), float(z @ z))
        is_sure = chdtrc(effect.levels / 2, effect.chisq / 2) < SURE
        if records.divides_environments(levels) and is_sure and effect.share(len(levels)) > MATERIAL:
            return effect
    return None


def _tells_traits_apart(records: Records, labels: np.ndarray) -> bool:
    """Sites differ less in their means than traits do, and do not share their plots."""
    if records.settings.by or not any(map(str.isalpha, "".join(set(labels)))):
        return False
    levels = numbered(labels)
    sizes = np.bincount(levels, np.abs(records.y)) / np.bincount(levels)
    plots = numbered(records.lines, records.environments, *records.blocks.values())
    shares_plots = len(records.blocks) > 1 and not are_single_plots(plots)
    has_sign = shares_plots or records.environments.any() or bare_name(records.column.name) in OF_ANY_TRAIT
    return bool(sizes.max() > (OTHER_TREATMENT if has_sign else OTHER_TRAIT) * sizes.min())


def _key(records: Records, name: str) -> str:
    """Return the likeliest use: by the column's name, or else by what it holds."""
    for key, pattern in (("environment", ENVIRONMENT), ("blocks", BLOCK)):
        if pattern.fullmatch(bare_name(name)):
            return key
    labels = records.labels(name, "blocks")
    if any(map(str.isalpha, "".join(set(labels)))) and seems_measured(name, numbered(labels), records.lines):
        return "ignore"
    is_numbered = all(len(label) < 3 for label in set(labels))
    is_small = len(labels) < SMALLEST_ENVIRONMENT * (numbered(records.environments, labels).max() + 1)
    if records.environments.any() and (is_numbered or is_small):
        return "blocks"
    return "by" if not is_numbered and not is_small and _tells_traits_apart(records, labels) else "environment"


def _answer(records: Records, name: str, key: str) -> Answer:
    """Add the column to that setting. A column of blocks goes before the first that is finer."""

    def levels(column: str) -> int:
        return int(numbered(records.environments, records.labels(column, key)).max())

    if key == "by":
        return Answer(USES[key], "cohort.by", name)
    names = list(getattr(records.settings, key))
    finer = (place for place, other in enumerate(names) if key == "blocks" and levels(other) > levels(name))
    names.insert(next(finer, len(names)), name)
    return Answer(USES[key], f"cohort.{key}", names)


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
        keys = dict.fromkeys([_key(records, effect.column), *USES])
        raise Question(
            f"{records.column.place}: the column {effect.column!r} explains {effect.share(len(records.y)):.0%} of what "
            "the lines leave of the records, and that would be taken for genetics or noise.",
            *(_answer(records, effect.column, key) for key in keys),
            has_guess=True,
        )
