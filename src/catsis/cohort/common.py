"""The predictors that can show how samples are related: common ones, and among those the ones out of LD."""

import numpy as np

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.parallel import spans
from catsis.stats.linear import squared_lengths

RARE_SHARE = 0.01
FEWEST_CARRIERS = 2.9
"""A predictor is rare if fewer samples carry it than either of those two."""
LINKED = 0.2
"""The r² from which one of two predictors is pruned."""
BEYOND_CHANCE = 15
"""n r² is a chi-square for unlinked predictors. In a small cohort it must also be above this."""
WINDOW = 2000
LD_SAMPLES = 1000


def is_common(unit: Floats) -> Bools:
    return has_enough_carriers(squared_lengths(np.square(unit)), unit.shape[1])


def has_enough_carriers(fourth_powers: Floats, samples: int) -> Bools:
    """1 / sum(unit^4) counts a rare variant's carriers, whatever the coding, and serves dosages too."""
    return (fourth_powers > 0) & (fourth_powers * max(RARE_SHARE * samples, FEWEST_CARRIERS) <= 1)


def common_among(cohort: Cohort, index: Ints) -> Ints:
    flags = [is_common(cohort.standardised(block, np.float32)) for block in cohort.blocks(index)]
    return index[np.concatenate([np.empty(0, bool), *flags])]


def spaced(index: Ints, most: int) -> Ints:
    return index[evenly(len(index), most)]


def _unlinked(cohort: Cohort, index: Ints) -> Ints:
    unit = cohort.standardised(index, np.float32)
    is_linked = np.square(unit @ unit.T) > max(LINKED, BEYOND_CHANCE / cohort.n)
    kept = np.ones(len(index), bool)
    for place in range(len(index)):
        if kept[place]:
            kept[place + 1 :] &= ~is_linked[place, place + 1 :]
    return index[kept]


def ld_pruned(cohort: Cohort, index: Ints) -> Ints:
    """Drop each predictor that is linked to an earlier one in its window.

    Where that drops most, the rest are pruned again, so that the file need not be in the order of a map.
    """
    some = cohort.surveyed(LD_SAMPLES)
    kept = np.concatenate([index[:0], *(_unlinked(some, index[span]) for span in spans(len(index), WINDOW))])
    if len(index) > WINDOW and 2 * len(kept) < len(index):
        return ld_pruned(cohort, kept)
    return kept
