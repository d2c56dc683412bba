"""Quality filters. Those on predictors look across samples, so each held-out fold applies them anew."""

import logging
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.kernels import hardy_weinberg
from catsis.parallel import thread_map

logger = logging.getLogger(__name__)
PREDICTOR_FILTERS = ("predictor_missing", "maf", "hwe")


class Dropped(NamedTuple):
    kind: str
    """`sample` or `predictor`."""
    reason: str
    which: Ints


class Drops:
    """The first reason for which each item was dropped."""

    def __init__(self, kind: str, total: int) -> None:
        self.kind, self.kept = kind, np.ones(total, bool)
        self.dropped: list[Dropped] = []

    def drop(self, which: Bools, reason: str) -> None:
        if (newly := which & self.kept).any():
            self.dropped.append(Dropped(self.kind, reason, np.flatnonzero(newly)))
            self.kept &= ~newly


def sample_missingness(cohort: Cohort, threads: int) -> Floats:
    missing = thread_map(
        lambda block: np.isnan(cohort.scores(block)).sum(axis=0),
        cohort.blocks(cohort.predictors),
        threads,
        "Missingness",
    )
    return sum(missing, np.zeros(cohort.n)) / max(1, len(cohort.predictors))


def _quality(cohort: Cohort, block: Ints, test_equilibrium: bool) -> Floats:
    """Return rows for `PREDICTOR_FILTERS`, NaN where a filter does not apply."""
    out = np.full((3, len(block)), np.nan)
    for where, tables in cohort.tables(block):
        out[0, where] = tables.counts[:, -1].sum(axis=1) / cohort.n
        if cohort.matrix.is_wide(block[where][:1])[0]:
            continue
        totals = tables.counts[:, :3].sum(axis=2)
        copies, alleles = totals @ np.arange(3), 2 * totals.sum(axis=1)
        out[1, where] = np.minimum(copies, alleles - copies) / np.maximum(alleles, 1)
        if test_equilibrium:
            out[2, where] = hardy_weinberg(np.ascontiguousarray(tables.counts[:, :3, 0]))
    return out


def _sex_linked_equilibrium(cohort: Cohort, p_values: Floats, threads: int) -> None:
    """Correct the p-values in place: the test holds for diploid calls, so for females on X, and not on Y or MT."""
    linkage = cohort.matrix.sex_linkage
    if linkage is None:
        return
    on_x = linkage.x.holds(cohort.predictors)
    p_values[on_x | linkage.haploid.holds(cohort.predictors)] = np.nan
    if not on_x.any():
        return
    females = cohort.subset(linkage.females[cohort.samples] & (cohort.y == cohort.y.min()))
    if not females.n:
        logger.warning(
            "filters.hwe passes over the %s variant(s) on X, as no control is known to be female. "
            "The sex is read from a .fam, .psam or .ped.",
            f"{on_x.sum():,}",
        )
        return
    blocks = females.blocks(cohort.predictors[on_x], expanded=False)
    tested = thread_map(lambda block: _quality(females, block, test_equilibrium=True)[2], blocks, threads)
    p_values[on_x] = np.concatenate(list(tested))


def failing_predictors(
    cohort: Cohort, limits: Mapping[str, float | None], text_coded: Ints, threads: int
) -> list[Dropped]:
    """Return the predictors that each filter is the first to drop.

    Allele frequency and Hardy-Weinberg pass over indicators and ordered levels (`text_coded`), and scores above 2.
    """
    if all(limits[key] is None for key in PREDICTOR_FILTERS) or not len(cohort.predictors):
        return []
    blocks = cohort.blocks(cohort.predictors, expanded=False)
    quality = thread_map(lambda block: _quality(cohort, block, limits["hwe"] is not None), blocks, threads, "Filters")
    values = np.concatenate(list(quality), axis=1)
    if limits["hwe"] is not None:
        _sex_linked_equilibrium(cohort, values[2], threads)
    values[1:, np.isin(cohort.predictors, text_coded)] = np.nan
    drops = Drops("predictor", len(cohort.predictors))
    for key, value in zip(PREDICTOR_FILTERS, values, strict=True):
        if (limit := limits[key]) is not None:
            drops.drop(value > limit if key == "predictor_missing" else value < limit, f"filters.{key}")
    return [each._replace(which=cohort.predictors[each.which]) for each in drops.dropped]
