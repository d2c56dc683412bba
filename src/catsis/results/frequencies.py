"""How common each predictor's effect allele is."""

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.files.labels import NA
from catsis.files.store.store import Store
from catsis.files.tables.column_coding import is_text_coded

SURVEYED = 500


def _counts_two_copies(cohort: Cohort, store: Store) -> bool:
    """A table of numbers that never reach 2 codes haploids, or inbred lines, as 0 and 1."""
    surveyed = cohort.predictors[evenly(len(cohort.predictors), SURVEYED)]
    if any(label.effect_allele != NA for label in store.labels(surveyed)):
        return True
    return any((cohort.scores(block) > 1).any() for block in cohort.blocks(surveyed))


def frequencies(cohort: Cohort, store: Store) -> Floats:
    """Return one for each of `cohort.predictors`.

    That of a gene or an indicator is the share of samples that have it. Ordered levels and other scores have none.
    """
    index = cohort.predictors
    codings = {row: coding for row, coding in store.contents.codings.items() if is_text_coded(coding)}
    is_ordered = np.isin(index, [row for row, coding in codings.items() if "scores" in coding])
    is_presence = cohort.matrix.genes.holds(index) | np.isin(index, list(codings))
    shares = cohort.moments(index).means / (2 if _counts_two_copies(cohort, store) else 1)
    shares[is_presence] = _share_present(cohort, index[is_presence])
    shares[is_ordered | (cohort.matrix.is_wide(index) & ~is_presence)] = np.nan
    return shares


def _share_present(cohort: Cohort, index: Ints) -> Floats:
    present = [
        (cohort.scores(block) > 0).sum(axis=1) / np.maximum(cohort.called(block), 1) for block in cohort.blocks(index)
    ]
    return np.concatenate([np.empty(0), *present])
