"""The predictors that can show how samples are related: common ones, and among those the ones out of LD."""

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.products import are_calls
from catsis.parallel import spans, thread_map
from catsis.stats.linear import squared_lengths

RARE_SHARE = 0.01
FEWEST_CARRIERS = 2.9
"""A predictor is rare if fewer samples carry it than either of those two."""
LINKED = 0.2
"""The r² from which one of two predictors is pruned."""
BEYOND_CHANCE = 15
"""n r² is a chi-square for unlinked predictors. In a small cohort it must also be above this."""
WINDOW = 2000
BATCH = 250
LD_SAMPLES = 1000


def common_among(cohort: Cohort, index: Ints, threads: int = 1) -> Ints:
    """For a predictor x of length 1, 1 / sum(x^4) counts a rare variant's carriers, in any coding and in dosages."""

    def fourth_powers(block: Ints) -> Floats:
        if are_calls(cohort, block):
            values = cohort.standardised_values(cohort.matrix.packed[block])[:, :3]
            return np.vecdot(cohort.genotype_counts(block), values**4)
        return squared_lengths(np.square(cohort.standardised(block, np.float32)))

    sums = np.concatenate([np.empty(0), *thread_map(fourth_powers, cohort.blocks(index), threads)])
    return index[(sums > 0) & (sums * max(RARE_SHARE * cohort.n, FEWEST_CARRIERS) <= 1 + 1e-6)]


def spaced(index: Ints, most: int) -> Ints:
    return index[evenly(len(index), most)]


def _unlinked(cohort: Cohort, index: Ints) -> Ints:
    """A dropped predictor drops no other, so each batch is compared only with itself and with those kept so far."""
    unit = cohort.standardised(index, np.float32)
    limit = max(LINKED, BEYOND_CHANCE / cohort.n)
    kept = np.zeros(len(index), bool)
    for span in spans(len(index), BATCH):
        batch = unit[span]
        stays = np.square(batch @ unit[kept].T).max(axis=1, initial=0) <= limit
        drops = np.triu(np.square(batch @ batch.T) > limit, 1)
        for place in np.flatnonzero(drops.any(axis=1)):
            if stays[place]:
                stays &= ~drops[place]
        kept[span] = stays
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
