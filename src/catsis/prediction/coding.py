"""Whether a new cohort is coded as the training cohort was."""

import logging

import numpy as np

from catsis.arrays import Ints, evenly
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import DIPLOID, AlleleScale
from catsis.prediction.scoring import ROUNDING, Matched

logger = logging.getLogger(__name__)
SURVEYED = 500
MOST_CELLS = 1 << 23
EXPECTED = 20
"""If training's frequencies promise the top score so often, its absence is no chance."""
SHIFT = 0.2
"""Of the scale, on average."""
FEWEST_COLUMNS = 3
"""With a code below the scale. Fewer may be ratings among the variants."""
TRUST = "If you know that the files are coded as training's were, add --trust-coding."


def _shift(matched: Matched, scale: AlleleScale, part: Ints) -> float:
    """Return the mean difference from the training means, as a share of the scale."""
    differences = matched.scores(part) - matched.means[part, None]
    return float(np.nansum(differences) / max(np.isfinite(differences).sum(), 1) / (scale.full - scale.none))


def _against_scale(matched: Matched, scale: AlleleScale, part: Ints, is_table: bool) -> str | None:
    """A table may hold counts and measurements too, which leave the scale in training as well."""
    trained = scale.shares(matched.means[part])
    on_scale = (trained >= 0) & (trained <= 1)
    scores = matched.scores(part[on_scale])
    shares = scale.shares(scores)
    is_off = (shares < -ROUNDING) | (shares > 1 + ROUNDING)
    is_shifted = 2 * is_off.any(axis=1).sum() > len(shares) and abs(_shift(matched, scale, part[on_scale])) >= SHIFT
    has_code = (shares < -ROUNDING).any(axis=1) & ~(is_off & (scores % 1 != 0)).any(axis=1)
    if is_shifted or has_code.sum() >= FEWEST_COLUMNS:
        values = some((f"{value:g}" for value in np.unique(scores[is_off])), 3)
        return f"holds {values}, which training never saw among its calls ({scale})"
    expected = np.isfinite(shares).sum(axis=1) @ trained[on_scale] ** scale.ploidy
    if is_table and expected >= EXPECTED and np.nanmax(shares) <= 1 / 2 + ROUNDING:
        return f"has no score above {np.nanmax(scores):g}, where training's were {scale}"
    return None


def _against_means(matched: Matched, scale: AlleleScale, part: Ints) -> str | None:
    """For a model that does not say how it was coded."""
    shift = _shift(matched, scale, part)
    if scale == DIPLOID or abs(shift) < SHIFT:
        return None
    difference = shift * (scale.full - scale.none)
    return f"has scores that are {scale}, and differ from the training means by {difference:+.2g} on average"


def check_coding(matched: Matched, source: str, is_table: bool) -> None:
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
        problem = _against_scale(matched, matched.trained_scale, part, is_table)
    elif len(part) and own:
        problem = _against_means(matched, own, part)
    if problem:
        raise CatsisError(f"{source}: {problem}. Recode it as the training cohort was. {TRUST}")
