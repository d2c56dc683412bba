"""How much of the trait the loci and the polygenic background explain."""

import math
from dataclasses import dataclass

import numpy as np

from catsis.mixed.reml import MixedFit
from catsis.mixed.whitening import Gls
from catsis.numerics.linear import outside, span_basis


@dataclass(frozen=True)
class Share:
    """Of the variance that the covariates leave."""

    share: float
    se: float


@dataclass(frozen=True)
class Variance:
    heritability: Share
    """The polygenic term's, in the model without loci."""
    loci: Share
    background: Share


def _of_loci(gls: Gls, picks: int) -> tuple[float, float]:
    """Return the variance of the picks' joint effect, less what their estimates' noise adds to it, and its error."""
    first = len(gls.fixed) - picks
    weighted = gls.fixed * np.sqrt(gls.whitener.weights)
    rows = outside(span_basis(weighted[:first]), weighted[first:])
    gram = rows @ rows.T / rows.shape[1]
    effects = gls.coefficients[first:]
    covariance = gls.scale * gls.unscaled_covariance[first:, first:]
    variance = effects @ gram @ effects - np.trace(gram @ covariance)
    slope = 2 * gram @ effects
    return max(float(variance), 0.0), float(np.sqrt(slope @ covariance @ slope))


def divide_variance(heritability: Share, given: MixedFit, picks: int) -> Variance:
    """`given` is the trait as numbers, with the picks as its last fixed effects."""
    variance, error = _of_loci(given.gls, picks)
    total = variance + given.gls.scale / (1 - given.share)
    share = variance / total if total else 0.0
    of_rest = share * math.sqrt(2 / max(given.gls.degrees, 1))
    se = (1 - share) * math.hypot(error / total, of_rest) if total else 0.0
    return Variance(heritability, Share(share, se), Share((1 - share) * given.share, (1 - share) * given.share_se))
