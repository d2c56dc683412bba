"""Fits the model under the whole kinship and under those of some parts, all in the same passes."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.lmm.dispersion import dispersion, probes
from catsis.lmm.genome import Part
from catsis.lmm.model import Joint, LinearProblem, Start
from catsis.lmm.reml import (
    LARGEST_ETA,
    LARGEST_SHARE,
    MAX_STEPS,
    MEAN_TOLERANCE,
    UNSETTLED,
    Stepper,
    damped,
    lags_little,
    ratio_of,
    weighting_at,
)
from catsis.lmm.solvers.iterative.conjugate import duals
from catsis.lmm.solvers.iterative.folding import Rough, refined
from catsis.lmm.solvers.iterative.lanczos import Likelihood, likelihoods
from catsis.lmm.solvers.iterative.systems import Design, Frame, System
from catsis.traits.kind import Weighting

logger = logging.getLogger(__name__)
TOLERANCE = 5e-3
"""Of P y. It moves a z by about half of this."""
LEFT_OUT_SLACK = 0.06
"""For a slack of 1: the same in the search, where the tested predictors are outside the kinship."""
NEAR_MODE = 0.1
"""The share takes a step once no sample's mean has moved by more."""
MEAN_SLACK = 0.04
"""For a slack of 1: how far a sample's mean may still move at the end."""
LEAST_SHARE = 1e-3
PROBE_TOLERANCE = 0.02


@dataclass(frozen=True)
class Estimate:
    share: float
    se: float
    noise_share: float
    """The mean over the samples."""

    @classmethod
    def of(cls, stepper: Stepper, likelihood: Likelihood, samples: int) -> "Estimate":
        left = likelihood.frame.dimension - stepper.ratio * likelihood.trace(stepper.ratio)
        return cls(stepper.share, stepper.se, max(left / samples, LEAST_SHARE))


@dataclass(frozen=True)
class IterativeFit:
    system: System
    estimate: Estimate
    y: Floats
    """The response, or the working one."""
    dual: Floats
    """P y."""
    mode: Floats | None = None
    """Where the variance follows from the mean: the linear predictor that the samples' model is taken at."""
    dispersion: float = 1.0

    @property
    def cohort(self) -> Cohort:
        return self.system.frame.design.kinship.cohort

    @property
    def share(self) -> float:
        return self.estimate.share

    @property
    def share_se(self) -> float:
        return self.estimate.se

    @property
    def degrees(self) -> int:
        return self.system.frame.degrees

    @property
    def scale(self) -> float:
        if self.mode is not None:
            return self.dispersion
        return max(float(self.y @ self.dual), 0.0) / max(self.degrees, 1)

    @property
    def weights(self) -> Floats:
        return self.system.frame.weights

    @property
    def weighting(self) -> Weighting | None:
        return None if self.mode is None else weighting_at(self.cohort, self.mode)

    @property
    def fixed(self) -> Floats:
        return self.system.frame.design.covariates.astype(np.float64)

    @property
    def residuals(self) -> Floats:
        return self.dual / self.weights

    @property
    def eta(self) -> Floats:
        return self.y - self.residuals if self.mode is None else self.mode

    @cached_property
    def noise_shares(self) -> Floats:
        """Their mean is the probes', and how they differ is the outline's."""
        shares = np.maximum(1 - self.system.frame.leverages(self.system.ratio), LEAST_SHARE)
        return np.minimum(shares * self.estimate.noise_share / shares.mean(), 1)

    def joint(self, picks: int) -> Joint:
        return self._joint if picks else Joint(np.empty(0), np.empty((0, 0)), np.empty((0, 0)))

    @property
    def effects(self) -> Floats:
        """Of the picks."""
        frame = self.system.frame
        size = np.abs(self.dual).max() or 1.0  # the trait's units must not overflow float32
        polygenic = frame.design.kinship.times_each(self.dual[None] / size, [self.system.part])[0].astype(np.float64)
        shared = frame.design.shared
        fixed_part = self.eta - self.system.ratio * size * polygenic - (shared @ self.dual) @ shared
        size = np.abs(fixed_part).max() or 1.0
        effects = size * frame.along((fixed_part / size)[None]).fixed[0] @ frame.to_basis.T
        return np.asarray(effects[len(frame.design.covariates) :])

    @cached_property
    def _joint(self) -> Joint:
        frame = self.system.frame
        design = frame.design
        first = len(design.covariates)
        without = Frame.of(Design.of(design.kinship, design.picks.index[:0]), frame.weights)
        system = replace(self.system, frame=without)
        (precision,) = refined([Rough(system, design.picks, system.rough_gram(design.picks))])
        along = frame.gram[first : len(design), :first] @ without.to_basis
        gram = frame.gram[first : len(design), first : len(design)] - along @ along.T
        covariance = self.scale * np.linalg.pinv(precision, hermitian=True)
        return Joint(self.effects, covariance, gram / self.cohort.n)


def _maximised(likelihood: Likelihood, share: float) -> Stepper:
    stepper = Stepper(min(share, LARGEST_SHARE), unit=1.0)
    for _ in range(MAX_STEPS):
        step = stepper.step(*likelihood.score_and_information(stepper.ratio, free_scale=True))
        if stepper.is_settled(step, slack=0):
            break
        stepper.take(step)
    return stepper


def linear_estimates(problem: LinearProblem, frame: Frame, parts: Sequence[Part], share: float) -> list[Estimate]:
    """Each part's, from that start. The first part is the whole."""
    systems = [System(frame, part, 0.0) for part in parts]
    responses = np.broadcast_to(problem.y, (len(parts), len(problem.y)))
    found = likelihoods(systems, responses, lambda _, likelihood: _maximised(likelihood, share).ratio)
    return [Estimate.of(_maximised(likelihood, share), likelihood, len(problem.y)) for likelihood in found]


def _tolerances(parts: Sequence[Part], slack: float) -> Floats:
    return np.array([max(TOLERANCE, LEFT_OUT_SLACK * slack) if len(part.left_out) else TOLERANCE for part in parts])


def fit_linear(
    problem: LinearProblem,
    frame: Frame,
    parts: Sequence[Part],
    estimates: Sequence[Estimate],
    guesses: Floats | None,
    slack: float = 0.0,
) -> list[IterativeFit]:
    systems = [System(frame, part, ratio_of(each.share)) for part, each in zip(parts, estimates, strict=True)]
    responses = np.broadcast_to(problem.y, (len(parts), len(problem.y)))
    solved = duals(systems, responses, _tolerances(parts, slack), guesses)
    return [
        IterativeFit(system, each, problem.y, dual)
        for system, each, dual in zip(systems, estimates, solved, strict=True)
    ]


def _frames(design: Design, weights: list[Floats], slack: float) -> list[Frame]:
    """A part takes the whole's where its weights are much the same. The mode is the same under any weights."""
    whole = Frame.of(design, weights[0])
    return [whole] + [whole if lags_little(weights[0], own, slack) else Frame.of(design, own) for own in weights[1:]]


def fit_weighted(
    design: Design, parts: Sequence[Part], starts: Sequence[Start], given: Estimate | None, guesses: Floats | None
) -> list[IterativeFit]:
    """Fit a trait whose variance follows from its mean. Each part's share is estimated, unless one is `given`."""
    cohort = design.kinship.cohort
    slack = starts[0].slack
    steppers = [Stepper((given or start).share, unit=1 / cohort.y.var()) for start in starts]
    estimates = [given or Estimate(start.share, np.nan, 1.0) for start in starts]
    etas = np.clip(np.array([start.eta for start in starts]), -LARGEST_ETA, LARGEST_ETA)
    is_settled = given is not None
    given_slack = slack if given else 0
    for _ in range(MAX_STEPS):
        weightings = [weighting_at(cohort, eta) for eta in etas]
        frames = _frames(design, [each.weights for each in weightings], given_slack)
        systems = list(map(System, frames, parts, [stepper.ratio for stepper in steppers]))
        weights = np.array([frame.weights for frame in frames])
        responses = etas + np.array([each.residuals for each in weightings]) / weights
        unsolved = np.empty(responses.shape)
        solved = duals(systems, responses, _tolerances(parts, given_slack), guesses, unsolved=unsolved)
        guesses = solved
        wanted = responses - solved / weights - unsolved  # else each sample would chase its own share of the error
        moved = np.abs(cohort.trait.mean(wanted) - cohort.trait.mean(etas)).max()
        etas = np.clip([damped(eta, own) for eta, own in zip(etas, wanted, strict=True)], -LARGEST_ETA, LARGEST_ETA)
        if moved < NEAR_MODE and not is_settled:
            found = likelihoods(systems, responses, lambda system, _: system.ratio)
            is_settled = True
            for place, (stepper, likelihood) in enumerate(zip(steppers, found, strict=True)):
                step = stepper.step(*likelihood.score_and_information(stepper.ratio, free_scale=False))
                estimates[place] = Estimate.of(stepper, likelihood, cohort.n)
                if not stepper.is_settled(step, slack):
                    stepper.take(step)
                    is_settled = False
        if is_settled and moved < MEAN_TOLERANCE + MEAN_SLACK * slack:
            break
    else:
        logger.warning(UNSETTLED)
    return [IterativeFit(*each) for each in zip(systems, estimates, responses, solved, etas, strict=True)]


def with_dispersions(fits: list[IterativeFit]) -> list[IterativeFit]:
    """Give each its own, if its variance follows from its mean and its kinship lacks a part."""
    places = [place for place, fit in enumerate(fits) if fit.mode is not None and len(fit.system.part.left_out)]
    if not places:
        return fits
    kinship = fits[0].system.frame.design.kinship
    rows = [probes(kinship.cohort, kinship.predictors, fits[place].system.part) for place in places]
    systems = [fits[place].system for place in places for _ in rows[0]]
    solved = np.split(duals(systems, np.vstack(rows), PROBE_TOLERANCE), len(places))
    out = list(fits)
    for place, own, own_solved in zip(places, rows, solved, strict=True):
        fit = fits[place]
        out[place] = replace(fit, dispersion=dispersion(fit.dual, fit.weights, own, own_solved))
    return out
