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
from catsis.mixed.whitening import Factors, Gls
from catsis.numerics.linear import outside
from catsis.traits.kind import Weighting

logger = logging.getLogger(__name__)
LARGEST_SHARE = 0.995
"""The polygenic term's. Some noise must remain, or a singular kinship would leave V singular."""
SHARE_TOLERANCE = 5e-4
MEAN_TOLERANCE = 2e-3
MAX_STEPS = 50
SLOWEST_FALL = 0.7
"""Of the steps towards the mode. If they shrink more slowly, V gets new weights."""
LARGEST_MOVE = 3.0
LARGEST_ETA = 12.0
"""Holds the log-odds where a locus or a covariate separates the classes."""
PROBED_FROM = 0.2
"""With this slack, an estimate of the trace is good enough."""
LAG = 0.6
"""For a slack of 1: the root mean square of the log of the true weights over those in V."""


@dataclass(frozen=True)
class MixedFit:
    """The statistics read its fields and properties, and leave `gls` to the solver."""

    gls: Gls
    share: float
    """h, which gives the polygenic term the covariance h K, beside noise of 1 - h."""
    share_se: float
    noise_shares: Floats
    """How much of its own noise the polygenic term leaves each sample."""
    weighting: Weighting | None = None
    """Where the scale is known: the samples' model, with the polygenic term in it."""

    @property
    def scale(self) -> float:
        return 1.0 if self.weighting is not None else self.gls.scale

    @property
    def fixed(self) -> Floats:
        return self.gls.fixed

    @property
    def weights(self) -> Floats:
        """Those in V. They can lag a little behind the weighting's."""
        return self.gls.whitener.weights

    @property
    def coefficients(self) -> Floats:
        return self.gls.coefficients

    @property
    def covariance(self) -> Floats:
        """Of the coefficients."""
        return self.scale * self.gls.unscaled_covariance

    @property
    def residuals(self) -> Floats:
        """What the fixed effects and the polygenic term leave of the response."""
        return self.gls.dual / self.weights

    @property
    def eta(self) -> Floats:
        """The fixed effects and the polygenic term together."""
        return self.gls.y - self.residuals


@dataclass(frozen=True)
class Start:
    """Where a fit begins, and how near to the optimum it must end."""

    share: float
    eta: Floats | None = None
    slack: float = 0.0
    """In standard errors of the share. It lets the weights in V lag, too."""

    def noise_shares(self, gls: Gls) -> Floats:
        return gls.whitener.noise_shares(roughly=self.slack >= PROBED_FROM)


FIRST_GUESS = Start(share=0.3)


def ratio_of(share: float) -> float:
    return share / (1 - share)


def _trace(gls: Gls, kinship: Kinship, start: Start) -> float:
    """Return tr(P K). As V^-1 V is the identity, tr(V^-1 K) follows from the diagonal of V^-1."""
    whitener = gls.whitener
    if whitener.ratio == 0:
        whole = whitener.weights @ np.diagonal(kinship.matrix)
    else:
        whole = (1 - start.noise_shares(gls)).sum() / whitener.ratio
    fixed = whitener.to_dual(gls.basis)
    return float(whole - (kinship.times(fixed) * fixed).sum())


def _score_and_information(gls: Gls, kinship: Kinship, start: Start, free_scale: bool) -> tuple[float, float]:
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
    return (explained / scale - _trace(gls, kinship, start)) / 2, information / scale / 2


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

    def is_settled(self, step: float, slack: float) -> bool:
        return abs(step) < SHARE_TOLERANCE or abs(step) < slack * self.se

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
    eta: Floats
    """Of the covariates alone."""
    is_weighted: bool
    """The trait's variance follows from its mean."""

    @classmethod
    def of(cls, cohort: Cohort) -> "LinearProblem":
        eta = cohort.trait.regress(cohort.covariates, cohort.y).eta(cohort.covariates)
        weighting = cohort.trait.weighting(cohort.y, np.clip(eta, -LARGEST_ETA, LARGEST_ETA))
        if weighting is None:
            return cls(cohort.y - eta, np.ones(cohort.n), eta, is_weighted=False)
        weights = weighting.weights
        return cls(weighting.residuals / weights, weights / weights.mean(), eta, is_weighted=True)


def fit_linear(problem: LinearProblem, kinship: Kinship, factors: Factors, fixed: Floats, start: Start) -> MixedFit:
    stepper = _Stepper(min(start.share, LARGEST_SHARE), unit=1.0)
    for _ in range(MAX_STEPS):
        share = stepper.share
        gls = Gls(factors.of(kinship.matrix, problem.weights, stepper.ratio), fixed, problem.y)
        step = stepper.step(*_score_and_information(gls, kinship, start, free_scale=True))
        if stepper.is_settled(step, start.slack):
            break
        stepper.take(step)
    return MixedFit(gls, share, stepper.se, start.noise_shares(gls))


def _weighting(cohort: Cohort, eta: Floats) -> Weighting:
    weighting = cohort.trait.weighting(cohort.y, eta)
    assert weighting is not None
    return weighting


def _lags_little(used: Floats, true: Floats, slack: float) -> bool:
    lag = np.sqrt(np.average(np.log(true / used) ** 2, weights=true + used))
    return bool(lag <= LAG * slack + MEAN_TOLERANCE)


def _toward_mode(cohort: Cohort, gls: Gls, eta: Floats, slack: float) -> tuple[Gls, Floats, bool]:
    """Fisher scoring under one V, for as long as its weights serve. The mode is the same under any weights.

    Return the last step's model, the linear predictor to go on from, and whether it is the mode.
    """
    weights = gls.whitener.weights
    moved = math.inf
    while True:
        gls = gls.of_response(eta + _weighting(cohort, eta).residuals / weights)
        wanted = gls.y - gls.dual / weights
        before = moved
        moved = np.abs(cohort.trait.mean(wanted) - cohort.trait.mean(eta)).max()
        eta = np.clip(_damped(eta, wanted), -LARGEST_ETA, LARGEST_ETA)
        serves = _lags_little(weights, _weighting(cohort, eta).weights, slack)
        if not (serves and MEAN_TOLERANCE <= moved < SLOWEST_FALL * before):
            return gls, eta, serves and moved < MEAN_TOLERANCE


def fit_weighted(cohort: Cohort, kinship: Kinship, factors: Factors, fixed: Floats, start: Start) -> MixedFit:
    """Fit a trait whose variance follows from its mean."""
    assert start.eta is not None
    stepper = _Stepper(start.share, unit=1 / cohort.y.var())
    eta = np.clip(start.eta, -LARGEST_ETA, LARGEST_ETA)
    weights = _weighting(cohort, eta).weights
    last = factors.last_weights(kinship.matrix)
    if last is not None and _lags_little(last, weights, start.slack):
        weights = last
    for _ in range(MAX_STEPS):
        share = stepper.share
        gls = Gls(factors.of(kinship.matrix, weights, stepper.ratio), fixed, eta)
        gls, eta, at_mode = _toward_mode(cohort, gls, eta, start.slack)
        step = stepper.step(*_score_and_information(gls, kinship, start, free_scale=False))
        weighting = _weighting(cohort, eta)
        if not stepper.is_settled(step, start.slack):
            stepper.take(step)
        elif at_mode:
            break
        weights = weighting.weights
    else:
        logger.warning("The mixed model's weights did not settle in %s steps, so its tests are approximate.", MAX_STEPS)
    return MixedFit(gls, share, stepper.se, start.noise_shares(gls), weighting)


def _damped(eta: Floats, wanted: Floats) -> Floats:
    """A full step overshoots where cases are rare. Only samples that are moved towards the middle can do harm."""
    inward = np.where(eta * (wanted - eta) < 0, np.abs(wanted - eta), 0).max()
    return eta + (wanted - eta) * min(1.0, LARGEST_MOVE / max(inward, 1e-300))
