"""Fits the model with one factor of V for each step."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.dispersion import dispersion, probes
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.model import Joint, LinearProblem, Start, fixed_rows
from catsis.lmm.reml import (
    LARGEST_ETA,
    LARGEST_SHARE,
    MAX_STEPS,
    MEAN_TOLERANCE,
    UNSETTLED,
    Stepper,
    damped,
    informative,
    lags_little,
    weighting_at,
)
from catsis.lmm.solvers.dense.kinship import DenseKinship
from catsis.lmm.solvers.dense.whitening import Factors, Gls
from catsis.stats.linear import residualise, span_basis
from catsis.traits.kind import Weighting

logger = logging.getLogger(__name__)
SLOWEST_FALL = 0.7
"""Of the steps towards the mode. If they shrink more slowly, V gets new weights."""
PROBED_FROM = 0.2
"""With this slack, an estimate of the trace is good enough."""


@dataclass(frozen=True)
class DenseFit:
    gls: Gls
    share: float
    share_se: float
    noise_shares: Floats
    weighting: Weighting | None = None
    dispersion: float = 1.0

    @property
    def scale(self) -> float:
        return self.dispersion if self.weighting is not None else self.gls.scale

    @property
    def fixed(self) -> Floats:
        return self.gls.fixed

    @property
    def weights(self) -> Floats:
        return self.gls.whitener.weights

    @property
    def degrees(self) -> int:
        return informative(self.weights) - len(self.fixed)

    def joint(self, picks: int) -> Joint:
        first = len(self.fixed) - picks
        weighted = self.fixed * np.sqrt(self.weights)
        rows = residualise(span_basis(weighted[:first]), weighted[first:])
        covariance = self.scale * self.gls.unscaled_covariance[first:, first:]
        return Joint(self.gls.coefficients[first:], covariance, rows @ rows.T / rows.shape[1])

    @property
    def residuals(self) -> Floats:
        return self.gls.dual / self.weights

    @property
    def eta(self) -> Floats:
        return self.gls.y - self.residuals


def _noise_shares(gls: Gls, start: Start) -> Floats:
    return gls.whitener.noise_shares(roughly=start.slack >= PROBED_FROM)


def _trace(gls: Gls, kinship: DenseKinship, start: Start) -> float:
    """Return tr(P K). As V^-1 V is the identity, tr(V^-1 K) follows from the diagonal of V^-1."""
    whitener = gls.whitener
    shared = whitener.shared
    solved = whitener.to_dual(whitener.whiten(shared))
    if whitener.ratio == 0:
        whole = whitener.weights @ kinship.diagonal - np.vdot(kinship.times(solved), shared * whitener.weights)
    else:
        whole = ((1 - _noise_shares(gls, start)).sum() - np.vdot(solved, shared)) / whitener.ratio
    fixed = whitener.to_dual(gls.basis)
    return float(whole - (kinship.times(fixed) * fixed).sum())


def _score_and_information(gls: Gls, kinship: DenseKinship, start: Start, free_scale: bool) -> tuple[float, float]:
    """Return the restricted likelihood's slope in the ratio, and its average information."""
    if not gls.residuals.any():
        return -1.0, 0.0
    along = residualise(gls.basis, gls.whitener.whiten(kinship.times(gls.dual)))
    explained = float(along @ gls.residuals)
    information = float(along @ along)
    scale = 1.0
    if free_scale:
        scale = gls.scale
        information -= explained**2 / float(gls.residuals @ gls.residuals)
    return (explained / scale - _trace(gls, kinship, start)) / 2, information / scale / 2


def fit_linear(
    problem: LinearProblem, kinship: DenseKinship, factors: Factors, fixed: Floats, start: Start
) -> DenseFit:
    stepper = Stepper(min(start.share, LARGEST_SHARE), unit=1.0)
    for _ in range(MAX_STEPS):
        share = stepper.share
        gls = Gls(factors.of(kinship.matrix, problem.weights, stepper.ratio), fixed, problem.y)
        step = stepper.step(*_score_and_information(gls, kinship, start, free_scale=True))
        if stepper.is_settled(step, start.slack):
            break
        stepper.take(step)
    return DenseFit(gls, share, stepper.se, _noise_shares(gls, start))


def _toward_mode(cohort: Cohort, gls: Gls, eta: Floats, slack: float) -> tuple[Gls, Floats, bool]:
    """Fisher scoring under one V, for as long as its weights serve. The mode is the same under any weights.

    Return the last step's model, the linear predictor to go on from, and whether it is the mode.
    """
    weights = gls.whitener.weights
    moved = math.inf
    while True:
        gls = gls.of_response(eta + weighting_at(cohort, eta).residuals / weights)
        wanted = gls.y - gls.dual / weights
        before = moved
        moved = np.abs(cohort.trait.mean(wanted) - cohort.trait.mean(eta)).max()
        eta = np.clip(damped(eta, wanted), -LARGEST_ETA, LARGEST_ETA)
        serves = lags_little(weights, weighting_at(cohort, eta).weights, slack)
        if not (serves and MEAN_TOLERANCE <= moved < SLOWEST_FALL * before):
            return gls, eta, serves and moved < MEAN_TOLERANCE


def fit_weighted(cohort: Cohort, kinship: DenseKinship, factors: Factors, fixed: Floats, start: Start) -> DenseFit:
    """Fit a trait whose variance follows from its mean."""
    assert start.eta is not None
    stepper = Stepper(start.share, unit=1 / cohort.y.var())
    eta = np.clip(start.eta, -LARGEST_ETA, LARGEST_ETA)
    weights = weighting_at(cohort, eta).weights
    last = factors.last_weights(kinship.matrix)
    if last is not None and lags_little(last, weights, start.slack):
        weights = last
    for _ in range(MAX_STEPS):
        share = stepper.share
        gls = Gls(factors.of(kinship.matrix, weights, stepper.ratio), fixed, eta)
        gls, eta, at_mode = _toward_mode(cohort, gls, eta, start.slack)
        step = stepper.step(*_score_and_information(gls, kinship, start, free_scale=False))
        weighting = weighting_at(cohort, eta)
        if not stepper.is_settled(step, start.slack):
            stepper.take(step)
        elif at_mode:
            break
        weights = weighting.weights
    else:
        logger.warning(UNSETTLED)
    return DenseFit(gls, share, stepper.se, _noise_shares(gls, start), weighting)


class Models:
    """Of one cohort. It keeps the last kinship and the last factor, which the next fit can often use."""

    def __init__(self, cohort: Cohort, kinship: DenseKinship, threads: int) -> None:
        self.cohort = cohort
        self.kinship = kinship
        self.threads = threads
        self.problem = LinearProblem.of(cohort)
        self.release()

    def release(self) -> None:
        self._factors = Factors(self.problem.shared, self.threads)
        self._part = WHOLE
        self._of_part = self.kinship

    def linear(self, picks: Ints, start: Start) -> DenseFit:
        """Fit the trait as numbers, under the whole kinship."""
        return fit_linear(self.problem, self.kinship, self._factors, fixed_rows(self.cohort, picks), start)

    def fit(self, part: Part, picks: Ints, start: Start) -> DenseFit:
        """Fit the model for the tests of that part. Taking a binary trait for numbers would give no valid ones."""
        if part is not self._part:
            self._part = part
            self._of_part = self.kinship.without(self.cohort, part.left_out, self.threads)
        fixed = fixed_rows(self.cohort, picks)
        if not self.problem.is_weighted:
            return fit_linear(self.problem, self._of_part, self._factors, fixed, start)
        fit = fit_weighted(self.cohort, self._of_part, self._factors, fixed, start)
        if not len(part.left_out):
            return fit
        rows = probes(self.cohort, self.kinship.predictors, part)
        return replace(fit, dispersion=dispersion(fit.gls.dual, fit.weights, rows, fit.gls.duals(rows)))
