"""Whether held-out samples had relatives to learn from."""

import numpy as np

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.cohort.common import common_among
from catsis.lmm.grm import Grm
from catsis.parallel import spans
from catsis.stats.linear import squared_lengths

CLOSE = 0.2
"""Half-siblings, at 0.25 on average, mostly pass. Cousins do not."""
BEYOND_CHANCE = 5.0
"""Standard deviations of the typical pair's kinship, which are large where there are few independent predictors."""
NORMAL_MAD = 0.6745
ANCESTRIES = 3
"""This many leading directions are taken for populations."""
SURVEYED_PAIRS = 1 << 25
FEWEST_SURVEYED = 500
TYPICAL_ON = 6000


def _surveyed(samples: int) -> Ints:
    """Return those whose relatives are sought. In a large cohort a few tell the share well enough."""
    return evenly(samples, max(SURVEYED_PAIRS // samples, FEWEST_SURVEYED))


def _has_close_one(covariances: Floats, variances: Floats, folds: Ints) -> Bools:
    """Flag the surveyed samples whose correlation with one of another fold is above `CLOSE`, and beyond chance."""
    surveyed = _surveyed(len(folds))
    scale = np.sqrt(np.maximum(variances, 1e-3 * variances.mean() + 1e-30))
    rows = evenly(len(surveyed), FEWEST_SURVEYED)
    columns = evenly(len(folds), TYPICAL_ON)
    typical = covariances[np.ix_(rows, columns)] / np.outer(scale[surveyed[rows]], scale[columns])
    spread = np.median(np.abs(typical - np.median(typical))) / NORMAL_MAD
    limit = max(CLOSE, BEYOND_CHANCE * spread)
    flags = np.empty(len(surveyed), bool)
    for span in spans(len(surveyed), 64):
        is_close = covariances[span] > limit * np.outer(scale[surveyed[span]], scale)
        flags[span] = (is_close & (folds[surveyed[span], None] != folds)).any(axis=1)
    return flags


def _ancestries(grm: Grm) -> Floats:
    """Return rows A, for which A'A is the kinship along its leading directions."""
    basis = grm.leading
    values, vectors = np.linalg.eigh(grm.times(basis) @ basis.T)
    return np.asarray((vectors * np.sqrt(values.clip(0))).T[-ANCESTRIES:] @ basis, np.float32)


def share_with_relatives(grm: Grm, folds: Ints) -> float:
    """Return the share of samples that have a close relative in another fold.

    Distant populations spread the typical pair's kinship so wide that even twins are within chance. So relatives are
    sought with and without the leading directions, which in a cohort of a few families are those families.
    Where it holds rare predictors, as of words, two samples are close by sharing one, and that is no kinship.
    """
    if len(common_among(grm.cohort, grm.predictors, grm.threads)) < len(grm.predictors):
        return 0.0
    surveyed = _surveyed(len(folds))
    covariances = grm.rows(surveyed)
    plain = _has_close_one(covariances, grm.diagonal, folds)
    axes = _ancestries(grm)
    for span in spans(len(surveyed), 64):
        covariances[span] -= axes[:, surveyed[span]].T @ axes
    within = _has_close_one(covariances, grm.diagonal - squared_lengths(axes.T), folds)
    return float((plain | within).mean())
