"""Records that no model should average in: lost plots that were written as 0, other units, and single outliers."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.trials.fit import TrialFit
from catsis.cohort.trials.records import Records
from catsis.errors import CatsisError
from catsis.io.tables.cell_values import any_number
from catsis.io.tables.missing_codes import SuspectCodes

logger = logging.getLogger(__name__)
HEAP = 3
LOW = 0.25
"""Of an environment's median. Zeros are a heap if they outnumber the other records below this."""
TIGHT = 0.5
"""A coefficient of variation. A trait that varies more may well reach 0."""
JUDGED_FROM = 5
"""Records in an environment."""
OTHER_SPREAD = 6
OTHER_LEVEL = 5
"""Other units multiply an environment's spread and its level by at least these."""
OTHER_SPREAD_ALONE = 30
OUTLYING = 5.0
"""Robust standard deviations."""
NORMAL_90 = 1.645
"""The 90th percentile of a standard normal's size."""


def _by_level(values: Floats, levels: Ints, quantile: float) -> Floats:
    """Return, for each record, that quantile among its level's."""
    return np.asarray(pd.Series(values).groupby(levels).transform("quantile", quantile))


def refuse_zeros(records: Records) -> None:
    y = records.y
    zeros = np.count_nonzero(y == 0)
    is_declared = 0 in map(any_number, records.column.options.not_missing)
    if zeros < HEAP or len(np.unique(y)) < 3 or y.min() < 0 or is_declared:
        return
    others = y[y > 0]
    medians = _by_level(others, records.environments[y > 0], 0.5)
    is_fine = LOW * np.median(others) > np.diff(np.unique(y)).min()  # a score's 0 is just its next step down
    is_tight = np.quantile(np.abs(others / medians - 1), 0.9) < TIGHT * NORMAL_90
    if is_fine and is_tight and zeros > (others < LOW * medians).sum():
        lines = records.subset(y == 0).file_lines
        raise SuspectCodes(records.column.place, ["0"], "lies far below the others in its environment", lines)


def _unit_factors(records: Records) -> Floats:
    """Return, for each record, how many times the typical unit its environment is in; mostly 1."""
    environments = records.environments
    medians = _by_level(records.y, environments, 0.5)
    spreads = _by_level(np.abs(records.y - medians), environments, 0.75)
    is_judged = (spreads > 0) & (np.bincount(environments)[environments] >= JUDGED_FROM)
    if not is_judged.any():
        return np.ones(len(spreads))
    ratios = np.where(is_judged, spreads / np.quantile(spreads[is_judged], 0.5, method="lower"), 1)
    typical_level = np.quantile(np.abs(medians[is_judged]), 0.5, method="lower")
    is_larger = (ratios > OTHER_SPREAD) & (np.abs(medians) > OTHER_LEVEL * typical_level)
    is_smaller = (ratios < 1 / OTHER_SPREAD) & (OTHER_LEVEL * np.abs(medians) < typical_level)
    return np.where(is_larger | is_smaller | (ratios > OTHER_SPREAD_ALONE), ratios, 1)


def in_one_unit(records: Records) -> Records:
    """Apply `cohort.other_units`."""
    factors = _unit_factors(records)
    odd = np.flatnonzero(factors != 1)
    if not len(odd) or records.settings.other_units == "keep":
        return records
    if records.settings.other_units == "rescale":
        count = len(np.unique(records.environments[odd]))
        logger.info("%s: brought %s environment(s) to the others' spread.", records.column.place, count)
        return replace(records, y=records.y / factors)
    environment = records.environments[odd[np.abs(np.log(factors[odd])).argmax()]]
    own = np.flatnonzero(records.environments == environment)
    factor = float(f"{factors[own[0]]:.1g}")
    raise CatsisError(
        f"{records.place(own)}: the {len(own):,} records of {records.environment_names[environment]!r} spread about "
        f"{factor:,g} times as widely as the others, as if in other units. Convert them. Or set cohort.other_units to "
        "rescale, which gives them the others' spread, or to keep. If they are another trait, name the column that "
        "says so in cohort.by."
    )


def outliers(fit: TrialFit) -> Bools:
    """Flag each line's record that lies furthest from what all others predict, if that is very far.

    It must be so for a typical environment too. In one where nearly all plots score the same, any other would count.
    """
    sizes = np.abs(fit.z_scores(np.arange(len(fit.y))))
    spreads = _by_level(sizes, fit.layout.noise_classes, 0.9) / NORMAL_90
    typical = np.quantile(sizes * np.sqrt(fit.noise), 0.9, method="lower") / NORMAL_90
    limits = OUTLYING * np.maximum(spreads, np.minimum(typical, np.median(np.sqrt(fit.noise))) / np.sqrt(fit.noise))
    return (sizes > limits) & (sizes == _by_level(sizes, fit.layout.lines, 1)) & (limits > 0)
