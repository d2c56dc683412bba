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
from catsis.prediction.coding import TRUST
from catsis.stats.correlation import SMALLEST_FOLD
from catsis.stats.estimates import Estimate, Z
from catsis.traits.kind import HeldOut, Trait

logger = logging.getLogger(__name__)
BACKWARDS_Z = 3.5


def _accuracy(trait: Trait, y: Floats, eta: Floats) -> Estimate | None:
    """Return None where the known responses are too few for one."""
    known = ~np.isnan(y)
    y = y[known]
    if len(np.unique(y)) < 2 or not (trait.has_classes or len(y) >= SMALLEST_FOLD):
        return None
    return trait.accuracy(HeldOut(y, np.ones(len(y), np.int64), None, np.full(len(y), y.mean())), eta[known])


def _standard_error(estimate: Estimate) -> float:
    """No sample trained the model, so there is no allowance for folds."""
    return float(np.linalg.norm(estimate.influence))


def _interval(trait: Trait, accuracy: Estimate, z: float = Z) -> tuple[float, float]:
    """It is never narrower than normal data would give, as influences are noisy in small cohorts."""
    chance = trait.presentation.chance
    span = 1 - chance
    n = len(accuracy.influence)
    r = float(np.clip((accuracy.value - chance) / span, -1 + 1 / n**2, 1 - 1 / n**2))
    half = z * max(_standard_error(accuracy) / span / (1 - r**2), 1 / math.sqrt(max(n - 3, 0.1)))
    low, high = chance + span * np.tanh(math.atanh(r) + np.array([-half, half]))
    return min(low, accuracy.value), max(high, accuracy.value)


def _with_interval(trait: Trait, accuracy: Estimate) -> str:
    low, high = _interval(trait, accuracy)
    return f"{trait.presentation.accuracy.terminal_heading} {accuracy.value:.3f} ({low:.3f} to {high:.3f})"


def tell_accuracy(applied: Applied, y: Floats, who: str) -> None:
    trait = applied.model.trait
    whole = _accuracy(trait, y, applied.eta)
    alone = _accuracy(trait, y, applied.baseline)
    if whole is None or alone is None:
        return
    known = ~np.isnan(y)
    logger.info(
        "On the %s %s: %s.", f"{known.sum():,}", who, trait.presentation.new_accuracy(y[known], applied.eta[known])
    )
    figures = [_with_interval(trait, whole)]
    if applied.model.covariates:
        gain = whole - alone
        margin = Z * _standard_error(gain)
        figures.append(f"the covariates alone, {_with_interval(trait, alone)}")
        figures.append(f"the gain over them, {gain.value:.3f} ({gain.value - margin:.3f} to {gain.value + margin:.3f})")
    logger.info("With 95%% intervals: %s.", "; ".join(figures))


def refuse_backwards(applied: Applied, source: str) -> None:
    """Where neither alleles nor means show which allele is counted, as in a cross, the response still may."""
    trait = applied.model.trait
    accuracy = None if applied.y is None else _accuracy(trait, applied.y, applied.genetic)
    if accuracy and _interval(trait, accuracy, BACKWARDS_Z)[1] < trait.presentation.chance:
        raise CatsisError(
            f"{source}: its coding seems to count the other allele than training's, as the genetic score predicts "
            f"the response backwards: {_with_interval(trait, accuracy)}. Recode the columns. {TRUST}"
        )
    logger.warning(
        "%s: neither alleles nor the training means show which allele it counts. Taken to be training's.", source
    )
