"""Predictors whose missing calls go with the trait. Any kernel that is not linear would learn the trait from those."""

import numpy as np
from scipy.special import chdtrc

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.model import fixed_rows
from catsis.stats.linear import residualise, span_basis

FALSE_DISCOVERIES = 0.05


def _missing_p(cohort: Cohort, index: Ints, residuals: Floats) -> Floats:
    """By the score test of each predictor's being missing."""
    missing = np.isnan(cohort.scores(index))
    variances = missing.var(axis=1) * (residuals @ residuals)
    return np.asarray(chdtrc(1, (missing @ residuals) ** 2 / variances))


def missing_with_trait(cohort: Cohort, index: Ints) -> Ints:
    """Return the predictors whose missing calls go with the trait, given the covariates, by Benjamini and Hochberg."""
    called = cohort.called(index)
    tested = index[(called > 0) & (called < cohort.n)]
    residuals = residualise(span_basis(fixed_rows(cohort)), cohort.y)
    if not len(tested) or not residuals.any():
        return index[:0]
    p = np.concatenate([_missing_p(cohort, block, residuals) for block in cohort.blocks(tested)])
    ranked = np.sort(p)
    passing = ranked[ranked <= FALSE_DISCOVERIES * np.arange(1, len(p) + 1) / len(p)]
    return tested[p <= passing.max(initial=-1)]
