"""The share of missing calls, which is often the only sign that a file was misread."""

import logging

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.errors import some
from catsis.files.store.store import Store

logger = logging.getLogger(__name__)
MOST_PREDICTORS = 20_000
MOST_CALLS = 1 << 28
HIGH = 0.1
"""Of all calls."""
HIGH_IN_ONE = 0.3
MANY_PREDICTORS = 0.05


def _evenly_spaced(cohort: Cohort) -> Ints:
    most = min(MOST_PREDICTORS, max(200, MOST_CALLS // cohort.matrix.samples))
    return cohort.predictors[evenly(len(cohort.predictors), most)]


def _missing_shares(cohort: Cohort, index: Ints) -> Floats:
    called = np.concatenate([cohort.called(block) for block in cohort.blocks(index, expanded=False)])
    return (cohort.n - called) / cohort.n


def report_missing_calls(cohort: Cohort, store: Store) -> None:
    if not len(cohort.predictors):
        return
    index = _evenly_spaced(cohort)
    shares = _missing_shares(cohort, index)
    summary = f"Missing calls: {shares.mean():.2%}"
    if len(index) < len(cohort.predictors):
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
