"""Which calls are missing can tell the trait, and any kernel that is not linear picks some of that up.

Where each family has calls only at the markers that segregate in it, that is worth learning, and the calls themselves
may not tell the families apart. Where the cases were typed apart from the controls, it is a trap.
"""

import logging

import numpy as np
from scipy.special import chdtrc

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.mixed.limits import LANDMARKS
from catsis.mixed.model import fixed_rows
from catsis.models.similarity import SAME_GAPS, View
from catsis.numerics.linear import outside, span_basis

logger = logging.getLogger(__name__)
FEWEST = 0.01
"""Of all calls, for blocks; and of the predictors, for a warning."""
FALSE_DISCOVERIES = 0.05


def _has_blocks(view: View, cohort: Cohort) -> bool:
    some = cohort.subset(np.isin(np.arange(cohort.n), evenly(cohort.n, LANDMARKS)))
    distances = view.between(some, some).distances
    np.fill_diagonal(distances, np.inf)
    return bool(distances.min(axis=1).mean() < SAME_GAPS)


def view_of_gaps(cohort: Cohort, markers: Ints) -> View:
    """It is empty without blocks. So it is for a binary trait, where they are too often the trap."""
    shares = 1 - cohort.called(markers) / cohort.n
    view = View.of_missing(markers, shares)
    are_many = shares.sum() > FEWEST * len(markers)
    if cohort.trait.has_classes or not are_many or not _has_blocks(view, cohort):
        return View.of_missing(markers[:0], shares[:0])
    logger.warning(
        "The missing calls come in blocks, so the non-additive predictor also learns from which calls a sample lacks. "
        "If the blocks are batches and not families, its accuracy includes what differs between the batches: make the "
        "batch a covariate. Do not impute the samples that it is to predict."
    )
    return view


def _gaps_p(cohort: Cohort, index: Ints, residuals: Floats) -> Floats:
    """By the score test of each predictor's gaps."""
    gaps = np.isnan(cohort.scores(index))
    variances = gaps.var(axis=1) * (residuals @ residuals)
    return np.asarray(chdtrc(1, (gaps @ residuals) ** 2 / variances))


def with_telling_gaps(cohort: Cohort, index: Ints) -> Ints:
    """Return the predictors whose missing calls go with the trait, given the covariates."""
    called = cohort.called(index)
    tested = index[(called > 0) & (called < cohort.n)]
    residuals = outside(span_basis(fixed_rows(cohort)), cohort.y)
    if not len(tested) or not residuals.any():
        return index[:0]
    from scipy.stats import false_discovery_control  # slow to import

    p = np.concatenate([_gaps_p(cohort, block, residuals) for block in cohort.blocks(tested)])
    telling: Ints = tested[false_discovery_control(p) <= FALSE_DISCOVERIES]
    if len(telling) > FEWEST * len(index):
        logger.warning(
            "Whether a call is missing goes with the trait at %s of the kernels' %s predictors, as it does if samples "
            "were typed in batches that differ in the trait. The non-additive predictor leaves those out of its "
            "kernels. If there are such batches, make the batch a covariate.",
            f"{len(telling):,}",
            f"{len(index):,}",
        )
    return telling
