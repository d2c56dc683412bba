"""The size of the polygenic term, by restricted maximum likelihood with average-information steps.

A response with a free scale has its scale profiled out. One whose variance follows from its mean is fitted by
penalised quasi-likelihood, as in GMMAT (Chen et al. 2016): the weights and the working response move with each step.
"""

import logging
import math
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.mixed.kinship import Kinship
from catsis.mixed.whitening import Gls, Whitener
from catsis.numerics.linear import outside
from catsis.traits.kind import Weighting

logger = logging.getLogger(__name__)
LARGEST_SHARE = 0.995
"""The polygenic term's. Some noise must remain, or a singular kinship would leave V singular."""
SHARE_TOLERANCE = 5e-4
MEAN_TOLERANCE = 2e-3
MAX_STEPS = 50
LARGEST_MOVE = 3.0
LARGEST_ETA = 12.0
"""Holds the log-odds where a locus or a covariate separates the classes."""


@dataclass(frozen=True)
class MixedFit:
    gls: Gls
    share: float
    """h, the polygenic term's share of the variance that the fixed effects leave."""
    share_se: float
    weighting: Weighting | None = None
    """Where the scale is known: the samples' model, with the polygenic term in it."""

    @property
    def scale(self) -> float:
        return 1.0 if self.weighting is not None else self.gls.scale

    @property
    def eta(self) -> Floats:
        """The fixed effects and the polygenic term together."""
        return self.gls.y - self.gls.dual / self.gls.whitener.weights


def ratio_of(share: float) -> float:
    return share / (1 - share)


def _trace(gls: Gls, kinship: Kinship) -> float:
    """Return tr(P K). As V^-1 V is the identity, tr(V^-1 K) follows from the diagonal of V^-1."""
    whitener = gls.whitener
    if whitener.ratio == 0:
        whole = whitener.weights @ np.diagonal(kinship.matrix)
    else:
        diagonal = np.einsum("ij,ij->j", whitener.inverse_factor, whitener.inverse_factor)
        whole = (1 - diagonal / whitener.weights).sum() / whitener.ratio
    fixed = whitener.to_dual(gls.basis)
    return float(whole - (kinship.times(fixed) * fixed).sum())


def _score_and_information(gls: Gls, kinship: Kinship, free_scale: bool) -> tuple[float, float]:
    """Return the restricted likelihood's slope in the ratio, and its average information."""
    if not gls.residuals.any():
        return -1.0, 0.0
    along = outside(gls.basis, gls.whitener.whiten(kinship.times(gls.dual)))
    explained = float(along @ gls.residuals)
    information = float(along @ along)
    scale = 1.0
    if free_scale:
        scale = gls.scale
        information -= explained**2 / float(gls.residuals @ gls.residuals)
    return (explained / scale - _trace(gls, kinship)) / 2, information / scale / 2


@dataclass
class _Stepper:
    """Newton's steps for the share. They are damped once they swing, as the average information can be too small."""

    share: float
    unit: float
    """The ratio at a share of one half."""
    se: float = math.nan
    last_step: float = 0.0
    damping: float = 1.0

    @property
    def ratio(self) -> float:
        return self.unit * ratio_of(self.share)

    def step(self, score: float, information: float) -> float:
        """Return the move that the slope asks for, and take note of the standard error."""
        slope = self.unit / (1 - self.share) ** 2  # of the ratio in the share
        if information * slope**2 < 1e-9:  # the kinship tells the samples apart no better than the noise does
            self.se = math.nan
            return -self.share
        self.se = 1 / (slope * math.sqrt(information))
        wanted = self.share + self.damping * score / (information * slope)
        highest = min(LARGEST_SHARE, 1 - (1 - self.share) / 5)
        return min(max(wanted, 0.0), highest) - self.share

    def take(self, step: float) -> None:
        if step * self.last_step < 0 and abs(step) > abs(self.last_step) / 2:
            self.damping /= 2
            step /= 2
        self.last_step = step
        self.share = max(self.share + step, 0.0)


@dataclass(frozen=True)
class LinearProblem:
    """The trait as numbers. Where covariates make its variance differ, it is their working response, with weights."""

    y: Floats
    weights: Floats
    """Their mean is 1."""

    @classmethod
    def of(cls, cohort: Cohort) -> "LinearProblem":
        eta = cohort.trait.regress(cohort.covariates, cohort.y).eta(cohort.covariates)
        weighting = cohort.trait.weighting(cohort.y, np.clip(eta, -LARGEST_ETA, LARGEST_ETA))
        if weighting is None:
            return cls(cohort.y - eta, np.ones(cohort.n))
        return cls(weighting.residuals / weighting.weights, weighting.weights / weighting.weights.mean())


def fit_linear(problem: LinearProblem, kinship: Kinship, fixed: Floats, start: float, threads: int) -> MixedFit:
    stepper = _Stepper(start, unit=1.0)
    for _ in range(MAX_STEPS):
        share = stepper.share
        gls = Gls(Whitener.of(kinship.matrix, problem.weights, stepper.ratio, threads), fixed, problem.y)
        step = stepper.step(*_score_and_information(gls, kinship, free_scale=True))
        if abs(step) < SHARE_TOLERANCE:
            break
        stepper.take(step)
    return MixedFit(gls, share, stepper.se)


def fit_weighted(cohort: Cohort, kinship: Kinship, fixed: Floats, eta: Floats, start: float, threads: int) -> MixedFit:
    """Fit a trait whose variance follows from its mean, starting from the linear predictor `eta`."""
    trait = cohort.trait
    stepper = _Stepper(start, unit=1 / cohort.y.var())
    for _ in range(MAX_STEPS):
        eta = np.clip(eta, -LARGEST_ETA, LARGEST_ETA)
        weighting = trait.weighting(cohort.y, eta)
        assert weighting is not None
        working = eta + weighting.residuals / weighting.weights
        gls = Gls(Whitener.of(kinship.matrix, weighting.weights, stepper.ratio, threads), fixed, working)
        step = stepper.step(*_score_and_information(gls, kinship, free_scale=False))
        fit = MixedFit(gls, stepper.share, stepper.se, weighting)
        moved = np.abs(trait.mean(fit.eta) - trait.mean(eta)).max()
        if abs(step) < SHARE_TOLERANCE and moved < MEAN_TOLERANCE:
            return fit
        stepper.take(step)
        eta = _damped(eta, fit.eta)
    logger.warning("The mixed model's weights did not settle in %s steps, so its tests are approximate.", MAX_STEPS)
    return fit


def _damped(eta: Floats, wanted: Floats) -> Floats:
    """A full step overshoots where cases are rare. Only samples that are moved towards the middle can do harm."""
    inward = np.where(eta * (wanted - eta) < 0, np.abs(wanted - eta), 0).max()
    return eta + (wanted - eta) * min(1.0, LARGEST_MOVE / max(inward, 1e-300))
