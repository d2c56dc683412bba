"""How much of the trait the loci and the polygenic background explain."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.mixed.kinship import Kinship
from catsis.mixed.model import FIRST_GUESS, NO_PICKS, Fit, Joint, Start, fixed_rows
from catsis.mixed.notes import AT_ONE, AT_ZERO, TOO_VAGUE
from catsis.mixed.reml import LARGEST_SHARE, SHARE_TOLERANCE
from catsis.mixed.solver import Solver
from catsis.numerics.linear import span_basis

logger = logging.getLogger(__name__)
OVERSTATED = 0.2
HUGE_ERROR = 0.25
"""The 95% interval is then as wide as all that a share can be."""


@dataclass(frozen=True)
class Share:
    """Of the variance that the covariates leave."""

    share: float
    se: float
    note: str | None = None
    """Why it must not be quoted."""
    by_noise: float = math.nan
    """Where it is overstated, the share that the noise leaves."""


@dataclass(frozen=True)
class Variance:
    heritability: Share
    """The polygenic term's, in the model without loci."""
    loci: Share
    background: Share


def variance_left(kinship: Kinship, weights: Floats, fixed: Floats) -> float:
    """Return the variance that those fixed effects leave of a term with covariance K: tr(M K) / (n - c)."""
    root = np.sqrt(weights)
    basis = span_basis(fixed * root)
    along = basis * root
    trace = weights @ kinship.diagonal - (kinship.times(along) * along).sum()
    return max(float(trace), 0.0) / max(len(weights) - int(basis.any(axis=1).sum()), 1)


def polygenic_share(fit: Fit, kinship_variance: float) -> Share:
    """The covariates take up a part of the polygenic term, and leave it `kinship_variance` of what h says."""
    h = fit.share
    total = h * kinship_variance + 1 - h
    se = fit.share_se * kinship_variance / total**2
    note = None
    if not se <= HUGE_ERROR:
        note = TOO_VAGUE
    elif h > LARGEST_SHARE - 2 * SHARE_TOLERANCE:
        note = AT_ONE
    elif h < 2 * SHARE_TOLERANCE:
        note = AT_ZERO
    return Share(h * kinship_variance / total, se, note)


def checked_by_noise(heritability: Share, fit: Fit, y: Floats) -> Share:
    """The heritability is a share of the variance that the model implies, which need not be the trait's own.

    `y` is what the covariates leave of the trait.
    """
    if heritability.note:
        return heritability
    explained = max(1 - fit.scale * max(fit.degrees, 1) / float(fit.weights @ y**2), 0)
    if heritability.share - explained <= max(OVERSTATED, 3 * heritability.se):
        return heritability
    logger.warning(
        "The heritability of %.2f overstates what the predictors explain here, which is about %.2f by the noise "
        "that the model leaves. The kinship fits the trait badly, as where effects differ between families.",
        heritability.share,
        explained,
    )
    return replace(heritability, by_noise=explained)


def _of_loci(joint: Joint) -> tuple[float, float]:
    """Return the variance of the picks' joint effect, less what their estimates' noise adds to it, and its error."""
    variance = joint.effects @ joint.gram @ joint.effects - np.vdot(joint.gram, joint.covariance)
    slope = 2 * joint.gram @ joint.effects
    return max(float(variance), 0.0), float(np.sqrt(slope @ joint.covariance @ slope))


def variance_columns(variance: Variance) -> dict[str, Any]:
    parts = vars(variance)
    return {
        "part": list(parts),
        "share": [part.share for part in parts.values()],
        "se": [part.se for part in parts.values()],
        "note": [part.note for part in parts.values()],
        "by_noise": [part.by_noise for part in parts.values()],
    }


def divide_variance(heritability: Share, given: Fit, picks: int, kinship_variance: float) -> Variance:
    """`given` is the trait as numbers, with the picks as its last fixed effects."""
    variance, error = _of_loci(given.joint(picks))
    rest = polygenic_share(given, kinship_variance)
    total = variance + given.scale / (1 - rest.share)
    share = variance / total if total else 0.0
    of_rest = share * math.sqrt(2 / max(given.degrees, 1))
    se = (1 - share) * math.hypot(error / total, of_rest) if total else 0.0
    return Variance(heritability, Share(share, se), Share((1 - share) * rest.share, (1 - share) * rest.se, rest.note))


def variance_of(solver: Solver, picks: Ints) -> Variance:
    left = variance_left(solver.kinship, solver.problem.weights, fixed_rows(solver.cohort))
    without_picks = solver.linear(NO_PICKS, FIRST_GUESS)
    heritability = checked_by_noise(polygenic_share(without_picks, left), without_picks, solver.problem.y)
    start = Start(without_picks.share)
    del without_picks  # it may hold a factor of V
    given = solver.linear(picks, start)
    return divide_variance(heritability, given, len(picks), left)
