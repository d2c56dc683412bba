"""What the stage says of its own findings: where a figure means less than it seems to."""

import logging

import numpy as np
from scipy.special import chdtri

from catsis.mixed import limits
from catsis.mixed.mapping import Loci

logger = logging.getLogger(__name__)
MANY_WEAK = 20
WEAK_SHARE = 0.05
"""That many weak loci, with this share of the variance, distort its division."""
THINNED = 1.2
"""The kinship is thinned if it is about full, and there are this many times its predictors."""


def _on_the_kinship(loci: Loci, used: int, loco: bool | None) -> None:
    if loci.division.fallback:
        level = logging.WARNING if loco else logging.INFO
        logger.log(level, "mixed.loco: no chromosome is left out of the kinship, as %s.", loci.division.fallback)
    if not used:
        logger.warning("No predictor is common enough for a kinship, so the model does not allow for relatives.")
    if THINNED * used > limits.KINSHIP_PREDICTORS and loci.rule.usable > THINNED * used:
        logger.warning(
            "The kinship has %s of the %s predictors, and the heritability is what those explain. All of them may "
            "explain more. Every predictor is tested.",
            f"{used:,}",
            f"{loci.rule.usable:,}",
        )


def _on_weak_loci(loci: Loci) -> None:
    weak = loci.p[loci.p > loci.rule.limit(0)]
    if len(weak) >= MANY_WEAK and np.sum(chdtri(1, weak)) >= WEAK_SHARE * len(loci.samples):
        logger.warning(
            "%s of the %s loci are weak, and were chosen partly for their noise. So the loci's share of the variance "
            "is too high, and the background's too low. The held-out figures are not affected.",
            f"{len(weak):,}",
            f"{len(loci.p):,}",
        )


def remark(loci: Loci, kinship_predictors: int, loco: bool | None) -> None:
    _on_the_kinship(loci, kinship_predictors, loco)
    _on_weak_loci(loci)
    narrowed = sum(len(each.predictors) > 0 for each in loci.sets)
    logger.info("Loci: %s, of which %s with a credible set.", len(loci.picks), narrowed)
