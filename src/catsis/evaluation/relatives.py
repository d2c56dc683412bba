"""Whether held-out samples had relatives to learn from."""

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.parallel import spans

CLOSE = 0.2
"""Half-siblings, at 0.25 on average, mostly pass. Cousins do not."""
BEYOND_CHANCE = 5.0
"""Standard deviations of the typical pair's kinship, which are large where there are few independent predictors."""
NORMAL_MAD = 0.6745


def share_with_relatives(kinship: Floats, folds: Ints) -> float:
    """Return the share of samples that have a close relative in another fold."""
    scale = np.sqrt(np.maximum(np.diagonal(kinship), 1e-12))
    some = evenly(len(folds), 500)
    typical = kinship[some] / np.outer(scale[some], scale)
    spread = np.median(np.abs(typical - np.median(typical))) / NORMAL_MAD
    limit = max(CLOSE, BEYOND_CHANCE * spread)
    related = 0
    for span in spans(len(folds), 512):
        close = kinship[span] > limit * np.outer(scale[span], scale)
        related += int((close & (folds[span, None] != folds)).any(axis=1).sum())
    return related / len(folds)
