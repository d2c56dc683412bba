"""The share of missing calls, which is often the only sign that a file was misread."""

import logging

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.filters import on_y
from catsis.errors import CatsisError, some
from catsis.io.store.store import Store

logger = logging.getLogger(__name__)
MOST_PREDICTORS = 20_000
MOST_CALLS = 1 << 28
HIGH = 0.1
"""Of all calls."""
HIGH_IN_ONE = 0.3
MANY_PREDICTORS = 0.05
FEWEST_JUDGED = 10
"""Samples, and variants with missing calls."""
NEARLY_ALL = 0.9


def _evenly_spaced(cohort: Cohort) -> Ints:
    """Leave out Y, which females lack."""
    predictors = cohort.predictors[~on_y(cohort)]
    most = min(MOST_PREDICTORS, max(200, MOST_CALLS // cohort.matrix.samples))
    return predictors[evenly(len(predictors), most)]


def _missing_shares(cohort: Cohort, index: Ints) -> Floats:
    called = np.concatenate([cohort.called(block) for block in cohort.blocks(index, expanded=False)])
    return (cohort.n - called) / cohort.n


def lacks_reference_calls(cohort: Cohort, index: Ints, counts_alt: bool) -> bool:
    """Tell whether non-carriers have no call, as after a merge of VCFs that list only each sample's variants.

    Unless the ALT allele is known to be the counted one, either homozygote may be the one that is absent. So it is in
    a backcross, which has few missing calls, and no more heterozygotes than homozygotes.
    """
    counts = cohort.genotype_counts(index[~cohort.matrix.is_wide(index)])
    called = counts.sum(axis=1)
    none, one, two = counts[(called > 0) & (called < cohort.n)].T
    if min(cohort.n, len(none)) < FEWEST_JUDGED:
        return False
    missing = 1 - (none + one + two).mean() / cohort.n
    if counts_alt:
        return bool((none == 0).mean() >= NEARLY_ALL and missing > HIGH)
    lack_one = (np.minimum(none, two) == 0).mean() >= NEARLY_ALL
    return bool(lack_one and missing > HIGH_IN_ONE and one.sum() > 1.5 * (none + two).sum())


def refuse_merged_calls(cohort: Cohort, store: Store) -> None:
    index = _evenly_spaced(cohort)
    counts_alt = bool(store.stating_reference.holds(index).all())
    if store.contents.allele_scale and lacks_reference_calls(cohort, index, counts_alt):
        raise CatsisError(
            f"{store.contents.files[0].path}: next to no call is homozygous reference, and many are missing, as when "
            "single-sample VCFs are merged. Set tables.missing_calls: reference to read the VCF's ./. as 0/0, or "
            "tables.missing_calls: missing if those calls are unknown."
        )


def report_missing_calls(cohort: Cohort, store: Store) -> None:
    index = _evenly_spaced(cohort)
    if not len(index):
        return
    shares = _missing_shares(cohort, index)
    summary = f"Missing calls: {shares.mean():.2%}"
    if len(index) < (~on_y(cohort)).sum():
        summary += f", in {len(index):,} evenly spaced predictors of {len(cohort.predictors):,}"
    if round(shares.mean(), 4) <= HIGH and (shares > HIGH_IN_ONE).mean() < MANY_PREDICTORS:
        logger.info("%s.", summary)
        return
    worst = [row for row in np.argsort(-shares, kind="stable")[:3] if shares[row]]
    examples = ", ".join(
        f"{some([name])} {round(shares[row] * cohort.n):,} of {cohort.n:,}"
        for name, row in zip(store.names(index[worst]), worst, strict=True)
    )
    advice = "filters.predictor_missing and filters.sample_missing drop the worst."
    scale = store.contents.allele_scale
    if any(file.format == "table" for file in store.contents.files) and not (scale and scale.ploidy > 1):
        advice += ' If an empty cell or "." means absent, set tables.kinds: {"*": presence}.'
    logger.warning("%s. Much of the data is missing (%s); %s", summary, examples, advice)
