"""Samples that repeat another's genotypes: a line entered twice, a clone, a duplicated tube.

The kinship cannot tell them apart, so where their traits agree, the noise looks nil and every test looks certain.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.errors import some
from catsis.mixed.distances import FEWEST_PREDICTORS, distances_on
from catsis.parallel import spans, thread_map
from catsis.traits.kind import Trait

logger = logging.getLogger(__name__)
COMPARED_ON = 1024
NEIGHBOUR = 30
NEAR = 0.1
"""Copies differ by less than this share of what either differs from its 30th nearest sample."""
NEAR_WITH_ONE_VALUE = 0.3
"""The same for samples that also have the very same value of a quantitative trait."""
CROWDED = 0.25
"""Where this share of the samples have 30 identical ones, being identical says nothing."""
ROWS_AT_ONCE = 256
CELLS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Copies:
    original: Ints
    """For each of the cohort's samples, the place of the one that stands for it, which is mostly its own."""
    crowded: int = 0
    """How many samples have too many identical ones to be taken for copies."""

    @property
    def repeats(self) -> Ints:
        return np.flatnonzero(self.original != np.arange(len(self.original)))

    def once_each(self, cohort: Cohort) -> Cohort:
        """Return the cohort with one sample for each set of copies, which has their mean trait and covariates.

        Classes have no mean, so a set keeps one sample of each class that it has.
        """
        if not len(self.repeats):
            return cohort
        keys = 2 * self.original + cohort.y.astype(np.int64) if cohort.trait.has_classes else self.original
        best_first = np.argsort(self.original != np.arange(cohort.n), kind="stable")
        _, first, own = np.unique(keys[best_first], return_index=True, return_inverse=True)
        sets = np.empty(cohort.n, np.int64)
        sets[best_first] = own
        means = np.array([np.bincount(sets, row) / np.bincount(sets) for row in (cohort.y, *cohort.covariates)])
        averaged = replace(cohort, y=means[0, sets], covariates=means[1:, sets])
        return averaged.subset(np.isin(np.arange(cohort.n), best_first[first]))

    def originals(self, cohort: Cohort) -> Cohort:
        """Return the cohort without the repeats, whatever their classes."""
        return cohort.subset(self.original == np.arange(cohort.n))

    def warn(self, names: Sequence[str], trait: Trait) -> None:
        if len(self.repeats):
            how = "once, or for the tests once in each class" if trait.has_classes else "once, with its mean trait"
            finding = f"{len(self.repeats):,} sample(s) are copies, with another's genotypes or nearly so"
            handling = f"The loci and the heritability count each set {how}; the paper's screen counts them all."
            named = some(f"{names[place]} = {names[self.original[place]]}" for place in self.repeats)
            anonymous = f"{finding}; mixed/copies.tsv names them. {handling}"
            logger.warning("%s: %s. %s", finding, named, handling, extra={"for_report": anonymous})
        if self.crowded:
            logger.warning(
                "%s samples each have the same genotypes as %s others or more. That is too common to mark copies, so "
                "they count as independent. If they are records of one line, enter it once, with their mean.",
                f"{self.crowded:,}",
                NEIGHBOUR,
            )


def find_copies(cohort: Cohort, common: Ints, threads: int) -> Copies:
    """Nearness is judged by each sample's own neighbours, so that a tight population or lineage is no set of copies."""
    alone = np.arange(cohort.n)
    if len(common) < FEWEST_PREDICTORS:
        return Copies(alone)
    distances = distances_on(cohort, common[evenly(len(common), COMPARED_ON)])
    rank = min(NEIGHBOUR, cohort.n // 2)
    values = np.full(cohort.n, np.nan) if cohort.trait.has_classes else cohort.y
    suspects = distances.suspects(rank, (NEAR, NEAR_WITH_ONE_VALUE), values, threads)
    if not len(suspects):
        return Copies(alone)

    def near(rows: Ints) -> tuple[Floats, Ints]:
        block = distances(rows)
        usual = np.nan_to_num(np.partition(block, rank, axis=1)[:, rank], posinf=np.nan)
        limits = np.where(values[rows, None] == values, NEAR_WITH_ONE_VALUE, NEAR) * usual[:, None]
        own, others = np.nonzero(block < limits)
        return usual, np.column_stack([rows[own], others])

    blocks = [suspects[span] for span in spans(len(suspects), min(ROWS_AT_ONCE, CELLS_AT_ONCE // cohort.n))]
    usual, pairs = map(np.concatenate, zip(*thread_map(near, blocks, threads), strict=True))
    crowded = int((usual == 0).sum()) if rank == NEIGHBOUR else 0
    if crowded > CROWDED * cohort.n:
        return Copies(alone, crowded)
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(cohort.n, cohort.n)).tocsr()
    sets = connected_components(graph.multiply(graph.T), directed=False)[1]
    fullest_first = np.argsort(-distances.calls, kind="stable")
    originals = fullest_first[np.unique(sets[fullest_first], return_index=True)[1]]
    return Copies(originals[sets], crowded)
