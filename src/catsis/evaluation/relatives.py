"""Whether held-out samples had relatives to learn from."""

from collections.abc import Callable

import numpy as np

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.mixed.kinship import Kinship
from catsis.numerics.linear import outside, squared_lengths, unit_rows
from catsis.parallel import spans

CLOSE = 0.2
"""Half-siblings, at 0.25 on average, mostly pass. Cousins do not."""
BEYOND_CHANCE = 5.0
"""Standard deviations of the typical pair's kinship, which are large where there are few independent predictors."""
NORMAL_MAD = 0.6745
ANCESTRIES = 3
"""This many leading directions are taken for populations, or for batches."""
GAPS_COMPARED_ON = 2000
FEWEST_GAPPED = 50
MANY_GAPS = 0.1
"""A sample that lacks a smaller share of its calls has no pattern to compare."""
LIKE_GAPS = 0.5
Rows = Callable[[Ints], Floats]
"""Gives those samples' covariances with all."""


def _has_close_one(rows: Rows, variances: Floats, folds: Ints, close: float) -> Bools:
    """Flag the samples whose correlation with one of another fold is above `close`, and beyond chance."""
    scale = np.sqrt(np.maximum(variances, 1e-3 * variances.mean() + 1e-30))
    some = evenly(len(folds), 500)
    typical = rows(some) / np.outer(scale[some], scale)
    spread = np.median(np.abs(typical - np.median(typical))) / NORMAL_MAD
    limit = max(close, BEYOND_CHANCE * spread)
    flags = np.empty(len(folds), bool)
    for span in spans(len(folds), 512):
        is_close = rows(np.arange(len(folds))[span]) > limit * np.outer(scale[span], scale)
        flags[span] = (is_close & (folds[span, None] != folds)).any(axis=1)
    return flags


def _ancestries(kinship: Kinship) -> Floats:
    """Return rows A, for which A'A is the kinship along its leading directions."""
    basis = kinship.leading
    values, vectors = np.linalg.eigh(kinship.times(basis) @ basis.T)
    return np.asarray((vectors * np.sqrt(values.clip(0))).T[-ANCESTRIES:] @ basis, np.float32)


def share_with_relatives(kinship: Kinship, folds: Ints) -> float:
    """Return the share of samples that have a close relative in another fold.

    Distant populations spread the typical pair's kinship so wide that even twins are within chance. So relatives are
    sought with and without the leading directions, which in a cohort of a few families are those families.
    """
    matrix = kinship.matrix
    variances = np.diagonal(matrix)
    axes = _ancestries(kinship)
    plain = _has_close_one(lambda some: matrix[some], variances, folds, CLOSE)
    within = _has_close_one(
        lambda some: matrix[some] - axes[:, some].T @ axes, variances - squared_lengths(axes.T), folds, CLOSE
    )
    return float((plain | within).mean())


def share_with_like_gaps(cohort: Cohort, folds: Ints) -> float:
    """Return the share of samples that lack much the same calls as one in another fold.

    A panel of many crosses often has a marker only for the families in which it varies. Missing calls take the mean,
    so the kinship is blind to those families.
    """
    compared = cohort.blocks(cohort.predictors[evenly(len(cohort.predictors), GAPS_COMPARED_ON)])
    gaps = np.vstack([np.isnan(cohort.scores(block)) for block in compared])
    is_gapped = gaps.mean(axis=0) >= MANY_GAPS
    gaps = gaps[:, is_gapped]
    gaps = gaps[gaps.any(axis=1) & ~gaps.all(axis=1)]
    if min(gaps.shape) < FEWEST_GAPPED:
        return 0.0
    patterns = unit_rows(gaps.astype(np.float32)).T
    batches = np.linalg.svd(patterns[evenly(len(patterns), 500)], full_matrices=False)[2][:ANCESTRIES]
    patterns = outside(batches, patterns)
    flags = _has_close_one(
        lambda some: patterns[some] @ patterns.T, squared_lengths(patterns), folds[is_gapped], LIKE_GAPS
    )
    return float(flags.sum() / cohort.n)
