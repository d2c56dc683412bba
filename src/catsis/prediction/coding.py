"""Whether a new cohort's scores are on the scale of the training cohort's."""

import logging

import numpy as np

from catsis.arrays import Ints
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import DIPLOID
from catsis.prediction.scoring import ROUNDING, Matched, is_off_scale

logger = logging.getLogger(__name__)
EXPECTED = 20
"""If training's allele frequencies promise the top score this often, its absence is no chance."""
SHIFT = 0.2
"""The mean difference from training, as a share of the scale, that shows another coding."""
FEWEST_COLUMNS = 3
"""So many columns must have a code below the scale. Fewer may be ratings among the variants."""
TRUST = "If you know that the files are coded as training's were, add --trust-coding."


def _shift(matched: Matched, part: Ints) -> float:
    """Return the mean difference from the training means."""
    differences = matched.scores(part) - matched.means[part, None]
    return float(np.nansum(differences) / max(np.isfinite(differences).sum(), 1))


def _against_scale(matched: Matched, part: Ints) -> str | None:
    """A table may hold counts and measurements too, which are passed over as they leave the scale in training."""
    scale = matched.scale
    frequencies = scale.shares(matched.means)
    part = part[(frequencies[part] >= 0) & (frequencies[part] <= 1)]
    scores = matched.scores(part)
    shares = scale.shares(scores)
    is_off = is_off_scale(shares)
    is_shifted = abs(_shift(matched, part)) >= SHIFT * (scale.full - scale.none)
    has_code = (shares < -ROUNDING).any(axis=1) & ~(is_off & (scores % 1 != 0)).any(axis=1)
    if (is_shifted and 2 * is_off.any(axis=1).sum() > len(part)) or has_code.sum() >= FEWEST_COLUMNS:
        values = some((f"{value:g}" for value in np.unique(scores[is_off])), 3)
        return f"holds {values}, which training never saw among its calls ({scale})"
    expected = np.isfinite(shares).sum(axis=1) @ frequencies[part] ** scale.ploidy
    is_table = matched.store.contents.files[0].format == "table"
    if is_table and expected >= EXPECTED and np.nanmax(shares) <= 1 / 2 + ROUNDING:
        return f"has no score above {np.nanmax(scores):g}, where training's were {scale}"
    return None


def _against_means(matched: Matched, part: Ints) -> str | None:
    """This serves a model that records no scale."""
    scale = matched.own_scale or DIPLOID
    shift = _shift(matched, part)
    if scale == DIPLOID or abs(shift) < SHIFT * (scale.full - scale.none):
        return None
    return f"has scores that are {scale}, and differ from the training means by {shift:+.2g} on average"


def check_coding(matched: Matched) -> None:
    if matched.is_rescaled:
        scales = f"its scores are {matched.own_scale}, but training's were {matched.scale}"
        advice = "They were put on the model's scale. If that is not how they are coded, recode them."
        logger.warning("%s: %s. %s", matched.source, scales, advice)
    part = matched.surveyed(matched.found)
    part = part[matched.may_count_alleles(part)]
    problem = _against_scale(matched, part) if matched.trained_scale else _against_means(matched, part)
    if problem:
        raise CatsisError(f"{matched.source}: {problem}. Recode it as the training cohort was. {TRUST}")
