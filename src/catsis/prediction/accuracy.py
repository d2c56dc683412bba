"""A model's accuracy in a new cohort, beside that of its covariates alone.

Standard errors come from each sample's influence: DeLong's for an AUC, and the jackknife's for r. An accuracy's
interval is symmetric on Fisher's scale, which for an AUC is the logit. The gain is a paired difference.
"""

import logging
import math

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError
from catsis.prediction.applying import Applied
from catsis.stats.correlation import SMALLEST_FOLD
from catsis.stats.estimates import Estimate, Z
from catsis.traits.kind import HeldOut, Trait

logger = logging.getLogger(__name__)


def _accuracy(trait: Trait, y: Floats, eta: Floats) -> Estimate | None:
    """Return None where the known responses are too few for one."""
    known = ~np.isnan(y)
    y = y[known]
    if len(np.unique(y)) < 2 or len(y) < SMALLEST_FOLD:
        return None
    try:
        return trait.accuracy(HeldOut(y, np.ones(len(y), np.int64), None, trait.baseline(y)), eta[..., known])
    except CatsisError:
        return None


def _with_interval(trait: Trait, accuracy: Estimate) -> str:
    """The interval is never narrower than normal data would give, as influences are noisy in small cohorts."""
    chance = trait.presentation.chance
    span = 1 - chance
    n = len(accuracy.influence)
    r = float(np.clip((accuracy.value - chance) / span, -1 + 1 / n**2, 1 - 1 / n**2))
    se = max(math.hypot(*accuracy.influence) / span / (1 - r**2), 1 / math.sqrt(max(n - 3, 0.1)))
    low, high = chance + span * np.tanh(math.atanh(r) + np.array([-Z * se, Z * se]))
    interval = f"{min(low, accuracy.value):.3f} to {max(high, accuracy.value):.3f}"
    return f"{trait.presentation.accuracy.terminal_heading} {accuracy.value:.3f} ({interval})"


def tell_accuracy(applied: Applied, y: Floats, who: str) -> None:
    trait = applied.model.trait
    whole = _accuracy(trait, y, applied.eta)
    alone = _accuracy(trait, y, trait.graded(applied.baseline, applied.model.grading))
    if whole is None or alone is None:
        return
    known = ~np.isnan(y)
    logger.info(
        "On the %s %s: %s.", f"{known.sum():,}", who, trait.presentation.new_accuracy(y[known], applied.eta[..., known])
    )
    figures = [_with_interval(trait, whole)]
    if applied.model.covariates:
        gain = whole - alone
        margin = Z * math.hypot(*gain.influence)
        figures.append(f"the covariates alone, {_with_interval(trait, alone)}")
        figures.append(f"the gain over them, {gain.value:.3f} ({gain.value - margin:.3f} to {gain.value + margin:.3f})")
    logger.info("With 95%% intervals: %s.", "; ".join(figures))
