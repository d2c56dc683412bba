"""How common each predictor's effect allele is."""

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.io.store.store import Store
from catsis.io.tables.coded_columns import is_text_coded


def frequencies(cohort: Cohort, store: Store) -> Floats:
    """Return one for each of `cohort.predictors`.

    That of a gene or an indicator is the share of samples that have it. Ordered levels and other scores have none.
    """
    index = cohort.predictors
    codings = {row: coding for row, coding in store.contents.codings.items() if is_text_coded(coding)}
    is_ordered = np.isin(index, [row for row, coding in codings.items() if "scores" in coding])
    is_presence = cohort.matrix.genes.holds(index) | np.isin(index, list(codings))
    shares = np.concatenate([np.empty(0), *map(cohort.frequencies, cohort.blocks(index, expanded=False))])
    shares[is_presence] = _share_present(cohort, index[is_presence])
    shares[is_ordered] = np.nan
    return shares


def _share_present(cohort: Cohort, index: Ints) -> Floats:
    present = [
        (cohort.scores(block) > 0).sum(axis=1) / np.maximum(cohort.called(block), 1) for block in cohort.blocks(index)
    ]
    return np.concatenate([np.empty(0), *present])
