"""Quality filters. Those on predictors look across samples, so each held-out fold applies them anew."""

import logging
from functools import partial
from typing import NamedTuple

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.io.allele_scale import DIPLOID
from catsis.io.store.dosages import CONFIDENT
from catsis.parallel import thread_map
from catsis.settings.cohort import FilterSettings

logger = logging.getLogger(__name__)
LEAST_FEMALES = 20


class Dropped(NamedTuple):
    kind: str
    """`sample` or `predictor`."""
    reason: str
    which: Ints


class Drops:
    """The first reason for which each item was dropped."""

    def __init__(self, kind: str, total: int) -> None:
        self.kind = kind
        self.kept = np.ones(total, bool)
        self.dropped: list[Dropped] = []

    def drop(self, which: Bools, reason: str) -> None:
        newly = which & self.kept
        if newly.any():
            self.dropped.append(Dropped(self.kind, reason, np.flatnonzero(newly)))
            self.kept &= ~newly


def _missing_calls(cohort: Cohort, index: Ints, threads: int) -> Floats:
    """Return each sample's count."""
    blocks = cohort.blocks(index)
    missing = thread_map(lambda block: np.isnan(cohort.scores(block)).sum(axis=0), blocks, threads, "Missingness")
    return sum(missing, np.zeros(cohort.n))


def on_y(cohort: Cohort) -> Bools:
    """Flag those of the cohort's predictors that lie on Y."""
    linkage = cohort.matrix.sex_linkage
    return linkage.y.holds(cohort.predictors) if linkage else np.zeros(len(cohort.predictors), bool)


def _with_y(cohort: Cohort, threads: int) -> Bools:
    """Flag the males, and those of unknown sex who have over half of Y's calls."""
    linkage = cohort.matrix.sex_linkage
    index = cohort.predictors[on_y(cohort)]
    if linkage is None or not len(index):
        return np.zeros(cohort.n, bool)
    is_called = _missing_calls(cohort, index, threads) < len(index) / 2
    return linkage.males[cohort.samples] | (is_called & ~linkage.females[cohort.samples])


def sample_missingness(cohort: Cohort, threads: int) -> Floats:
    """Return each sample's share of missing calls. As in PLINK, Y counts in males only."""
    is_y = on_y(cohort)
    has_y = _with_y(cohort, threads)
    missing = _missing_calls(cohort, cohort.predictors[~is_y], threads)
    missing[has_y] += _missing_calls(cohort, cohort.predictors[is_y], threads)[has_y]
    return missing / np.maximum(np.where(has_y, len(is_y), (~is_y).sum()), 1)


def _missing_on_y(cohort: Cohort, threads: int) -> Floats:
    """Return the share of the males that lack each call on Y."""
    index = cohort.predictors[on_y(cohort)]
    males = cohort.subset(_with_y(cohort, threads))
    return males.missing(index) / males.n if males.n else np.ones(len(index))


def _calls_and_frequency(cohort: Cohort, block: Ints) -> Floats:
    """Return rows of the number of calls and the minor allele's frequency."""
    called = cohort.called(block)
    frequency = np.where(called > 0, cohort.frequencies(block), 0)
    minor = np.minimum(frequency, 1 - frequency).round(12)  # so that one at the limit stays, whichever is counted
    return np.array([called, minor])


def _rarer_share(cohort: Cohort, genes: Ints) -> Floats:
    """Return the share of samples that have each gene, or that lack it if those are fewer."""
    scores = cohort.scores(genes)
    present = (scores > 0).sum(axis=1)
    absent = (scores == 0).sum(axis=1)
    return np.minimum(present, absent) / np.maximum(present + absent, 1)


def _equilibrium(cohort: Cohort, index: Ints, threads: int) -> Floats:
    """Return NaN for a predictor that has other scores than those of a diploid's three genotypes."""
    scale = cohort.matrix.allele_scale or DIPLOID

    def test(block: Ints) -> Floats:
        from catsis.cohort.genotypes.kernels import hardy_weinberg

        if scale == DIPLOID:
            return np.where(cohort.matrix.is_wide(block), np.nan, hardy_weinberg(cohort.genotype_counts(block)))
        copies = 2 * scale.shares(cohort.scores(block))
        counts = np.column_stack([(copies == count).sum(axis=1) for count in range(3)])
        return np.where(counts.sum(axis=1) == np.isfinite(copies).sum(axis=1), hardy_weinberg(counts), np.nan)

    return np.concatenate(list(thread_map(test, cohort.blocks(index, expanded=False), threads, "Hardy-Weinberg")))


def _sex_linked_equilibrium(cohort: Cohort, p_values: Floats, threads: int) -> None:
    """Correct the p-values in place: the test holds for diploid calls, so for females on X, and not on Y or MT."""
    linkage = cohort.matrix.sex_linkage
    if linkage is None:
        return
    on_x = linkage.x.holds(cohort.predictors)
    p_values[on_x | linkage.haploid.holds(cohort.predictors)] = np.nan
    if not on_x.any():
        return
    females = cohort.subset(linkage.females[cohort.samples])
    if not females.n:
        logger.warning(
            "filters.hwe passes over the %s variant(s) on X, as none of the %s is known to be female. "
            "The sex is read from a .fam, .psam, .ped or .sample.",
            f"{on_x.sum():,}",
            cohort.trait.presentation.population,
        )
        return
    p_values[on_x] = _equilibrium(females, cohort.predictors[on_x], threads)


def _quality(cohort: Cohort, index: Ints, threads: int) -> Floats:
    assert cohort.dosages
    parts = thread_map(cohort.dosages.quality, cohort.blocks(index, expanded=False), threads, "Imputation quality")
    return np.concatenate([np.empty(0), *parts])


def imputation_quality(cohort: Cohort, threads: int) -> Floats:
    """Return MaCH's r2, or NaN for a predictor of hard calls. A haploid call of 0 or 2 has twice the variance."""
    quality = _quality(cohort, cohort.predictors, threads)
    linkage = cohort.matrix.sex_linkage
    if linkage is None:
        return quality
    quality[linkage.haploid.holds(cohort.predictors)] /= 2
    on_x = linkage.x.holds(cohort.predictors)
    females = cohort.subset(linkage.females[cohort.samples])
    if females.n >= LEAST_FEMALES:
        quality[on_x] = _quality(females, cohort.predictors[on_x], threads)
    elif on_x.any():
        logger.warning(
            "filters.info is lenient on X, by up to a factor of 2, as fewer than %s samples are known to be female.",
            LEAST_FEMALES,
        )
    return quality


def failing_predictors(cohort: Cohort, limits: FilterSettings, threads: int) -> list[Dropped]:
    """Return the predictors that each filter is the first to drop.

    Frequency and Hardy-Weinberg pass over indicators and ordered levels, and scores off the scale.
    A gene has a frequency, but no equilibrium.
    """
    if not limits.limits_predictors or not len(cohort.predictors):
        return []
    blocks = cohort.blocks(cohort.predictors, expanded=False)
    quality = thread_map(partial(_calls_and_frequency, cohort), blocks, threads, "Filters")
    called, frequency = np.hstack(list(quality))
    missing = (cohort.n - called) / cohort.n
    is_gene = cohort.matrix.genes.holds(cohort.predictors)
    is_genotype = ~is_gene & ~np.isin(cohort.predictors, cohort.matrix.text_coded)

    drops = Drops("predictor", len(cohort.predictors))
    if limits.predictor_missing is not None:
        missing[on_y(cohort)] = _missing_on_y(cohort, threads)
        drops.drop(missing > limits.predictor_missing, "filters.predictor_missing")
    shares = thread_map(partial(_rarer_share, cohort), cohort.blocks(cohort.predictors[is_gene]), threads, "Genes")
    frequency[is_gene] = np.concatenate([np.empty(0), *shares])
    scale = cohort.matrix.allele_scale or DIPLOID
    copies = (frequency * called * np.where(is_gene, 1, scale.ploidy)).round(6)
    for key, limit, values in (("maf", limits.maf, frequency), ("mac", limits.mac, copies)):
        if limit is not None:
            drops.drop((is_genotype | is_gene) & (values < limit), f"filters.{key}")
    if limits.info is not None and cohort.dosages:
        drops.drop(imputation_quality(cohort, threads) < limits.info, "filters.info")
    elif limits.info is not None:
        logger.warning("filters.info drops nothing, as no dosages were read. For a VCF's, set cohort.calls: dosage.")
    if limits.hwe is not None and scale.ploidy != 2:
        logger.warning("filters.hwe drops nothing, as its test is for diploids, and the scores are %s.", scale)
    elif limits.hwe is not None:
        population = cohort.subset(cohort.trait.unselected(cohort.y)).rounded(CONFIDENT)
        p_values = _equilibrium(population, cohort.predictors, threads)
        _sex_linked_equilibrium(population, p_values, threads)
        drops.drop(is_genotype & (p_values < limits.hwe), "filters.hwe")
    return [each._replace(which=cohort.predictors[each.which]) for each in drops.dropped]
