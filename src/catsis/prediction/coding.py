"""Whether a new cohort is coded as the training cohort was."""

import logging

import numpy as np

from catsis.arrays import Ints, evenly
from catsis.errors import some
from catsis.files.allele_scale import DIPLOID, AlleleScale
from catsis.prediction.scoring import ROUNDING, Matched

logger = logging.getLogger(__name__)
SURVEYED = 500
MOST_CELLS = 1 << 23
EXPECTED = 20
"""If training's frequencies promise the top score so often, its absence is no chance."""
SHIFT = 0.2
"""Of the scale, on average."""
ADVICE = "Check that the files are coded as the training cohort's were, or the predictions are wrong."


def _against_scale(matched: Matched, scale: AlleleScale, part: Ints) -> str | None:
    trained = scale.shares(matched.means[part])
    on_scale = (trained >= 0) & (trained <= 1)
    scores = matched.scores(part[on_scale])
    shares = scale.shares(scores)
    is_off = (shares < -ROUNDING) | (shares > 1 + ROUNDING)
    if 2 * is_off.any(axis=1).sum() > len(shares) or (is_off.any() and scores[is_off].min() < scale.none):
        values = some((f"{value:g}" for value in np.unique(scores[is_off])), 3)
        return f"holds {values}, which training never saw among its calls ({scale})"
    expected = np.isfinite(shares).sum(axis=1) @ trained[on_scale] ** scale.ploidy
    if expected >= EXPECTED and np.nanmax(shares) <= 1 / 2 + ROUNDING:
        return f"has no score above {np.nanmax(scores):g}, where training's were {scale}"
    return None


def _against_means(matched: Matched, scale: AlleleScale, part: Ints) -> str | None:
    """For a model that does not say how it was coded."""
    differences = matched.scores(part) - matched.means[part, None]
    shift = differences[np.isfinite(differences)].sum() / max(np.isfinite(differences).sum(), 1)
    if scale == DIPLOID or abs(shift) < SHIFT * (scale.full - scale.none):
        return None
    return f"has scores that are {scale}, and differ from the training means by {shift:+.2g} on average"


def check_coding(matched: Matched, source: str) -> None:
    own = matched.cohort.matrix.allele_scale
    if matched.is_rescaled:
        logger.warning(
            "%s: its scores are %s, but training's were %s. They were put on the model's scale. If that is not how "
            "they are coded, recode them.",
            source,
            own,
            matched.trained_scale,
        )
    found = matched.found
    part = found[evenly(len(found), min(SURVEYED, MOST_CELLS // matched.cohort.n + 1))]
    part = part[matched.may_count_alleles(part)]
    problem = None
    if len(part) and matched.trained_scale:
        problem = _against_scale(matched, matched.trained_scale, part)
    elif len(part) and own:
        problem = _against_means(matched, own, part)
    if problem:
        logger.warning("%s: %s. %s", source, problem, ADVICE)
