"""Fits the model under the whole GRM and under those of some LOCO groups, all in the same passes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.genotypes.products import Genotypes
from catsis.lmm.dispersion import dispersion, dispersion_probes
from catsis.lmm.genome import Part
from catsis.lmm.grm import in_any_unit
from catsis.lmm.model import NO_LEADS, Fit, Start, variance_ratio
from catsis.lmm.reml import Forms, Stepper, lags_little, pql, reml
from catsis.lmm.solvers.iterative.conjugate import calibrations, p_times
from catsis.lmm.solvers.iterative.lanczos import Likelihood, likelihoods
from catsis.lmm.solvers.iterative.probing import solved_grams
from catsis.lmm.solvers.iterative.systems import Design, System, WeightedDesign

TOLERANCE = 5e-3
"""This error in Py moves a z by about half as much."""
LEFT_OUT_SLACK = 0.06
"""For a slack of 1, the search allows this error where the tested predictors are outside the GRM."""
PROBE_TOLERANCE = 0.02
LEAST_NOISE_FRACTION = 1e-3


class Estimate(NamedTuple):
    h2: float
    se: float
    mean_noise_fraction: float

    @classmethod
    def of(cls, stepper: Stepper, likelihood: Likelihood) -> "Estimate":
        left = likelihood.weighted.dimension - stepper.ratio * likelihood.trace_pk(stepper.ratio)
        return cls(stepper.h2, stepper.se, max(left / len(likelihood.weighted.weights), LEAST_NOISE_FRACTION))


@dataclass(frozen=True, kw_only=True)
class IterativeFit(Fit):
    system: System
    estimate: Estimate

    @classmethod
    def of(
        cls, system: System, estimate: Estimate, y: Floats, py: Floats, mode: Floats | None = None
    ) -> "IterativeFit":
        return cls(
            cohort=system.design.cohort,
            h2=estimate.h2,
            h2_se=estimate.se,
            ratio=system.ratio,
            y=y,
            py=py,
            weights=system.weighted.weights,
            fixed=system.design.covariates,
            degrees=system.weighted.degrees,
            mode=mode,
            system=system,
            estimate=estimate,
        )

    @cached_property
    def noise_fractions(self) -> Floats:
        """Their mean comes from the probes, and how they differ from the low-rank GRM."""
        fractions = np.maximum(1 - self.system.weighted.leverages(self.ratio), LEAST_NOISE_FRACTION)
        return np.minimum(fractions * self.estimate.mean_noise_fraction / fractions.mean(), 1)

    @cached_property
    def effects(self) -> Floats:
        """The lead variants' effects are those that fit what the random terms leave of the linear predictor."""
        weighted = self.system.weighted
        design = weighted.design
        polygenic = in_any_unit(lambda rows: design.grm.times_each(rows, [self.system.group]), self.py[None])
        fixed_part = self.eta - self.ratio * polygenic - (design.shared @ self.py) @ design.shared
        effects = in_any_unit(lambda rows: weighted.along(rows).fixed, fixed_part)[0] @ weighted.to_basis.T
        return effects[len(design.covariates) :]

    @cached_property
    def _covariance(self) -> Floats:
        (precision,) = solved_grams([(self.system.with_leads(NO_LEADS), self.system.design.leads)])
        return self.scale * np.linalg.pinv(precision, hermitian=True)

    def joint(self, count: int) -> tuple[Floats, Floats]:
        return self.effects, self._covariance

    def project(self, rows: Floats, lead: int) -> tuple[Floats, Floats]:
        weighted = self.system.weighted
        along = weighted.along(rows)
        fixed = along.fixed - along.leading @ self.system.woodbury @ weighted.leading_in_basis
        xpx = self.system.approximate_xpx(np.vecdot(np.square(rows), self.weights), along)
        return fixed @ weighted.to_basis[lead], xpx

    def p_times(self, rows: Floats) -> Floats:
        return p_times([self.system] * len(rows), rows, TOLERANCE)

    def gram(self, x: Genotypes) -> Floats:
        return solved_grams([(self.system, x)])[0]

    def calibration(self, rows: Floats) -> float:
        return float(calibrations([self.system], [rows])[0])


def _tolerances(groups: Sequence[Part], slack: float) -> Floats:
    return np.array([max(TOLERANCE, LEFT_OUT_SLACK * slack) if len(each.left_out) else TOLERANCE for each in groups])


def reml_estimates(weighted: WeightedDesign, y: Floats, groups: Sequence[Part], start: Start) -> list[Estimate]:
    """Return each group's. The first group is the whole."""
    systems = [System(weighted, group, 0.0) for group in groups]
    found = likelihoods(systems, np.tile(y, (len(groups), 1)), lambda _, each: reml(each.forms, start).ratio)
    return [Estimate.of(reml(each.forms, start), each) for each in found]


def linear_fits(
    weighted: WeightedDesign,
    y: Floats,
    estimates: dict[Part, Estimate],
    guesses: Floats | None = None,
    slack: float = 0,
) -> list[IterativeFit]:
    systems = [System(weighted, group, variance_ratio(each.h2)) for group, each in estimates.items()]
    py = p_times(systems, np.broadcast_to(y, (len(systems), len(y))), _tolerances(list(estimates), slack), guesses)
    return [IterativeFit.of(system, estimates[system.group], y, own) for system, own in zip(systems, py, strict=True)]


class _WorkingModels:
    """The groups' models at the latest step of PQL."""

    is_factored = False

    def __init__(self, design: Design, groups: Sequence[Part], guesses: Floats | None, slack: float) -> None:
        self.design = design
        self.groups = groups
        self.py = guesses
        self.slack = slack

    def reweigh(self, weights: Floats, ratios: list[float]) -> Floats:
        """A group takes the whole's weights where its own are much the same."""
        whole = self.design.weighted(weights[0])
        each = [whole if lags_little(weights[0], own, self.slack) else self.design.weighted(own) for own in weights]
        self.systems = list(map(System, each, self.groups, ratios))
        self.weights = np.array([own.weights for own in each])
        return self.weights

    def fitted(self, responses: Floats) -> Floats:
        unsolved = np.empty(responses.shape)
        self.responses = responses
        self.py = p_times(self.systems, responses, _tolerances(self.groups, self.slack), self.py, unsolved=unsolved)
        return responses - self.py / self.weights - unsolved  # else each sample would chase its own part of the error

    def forms(self) -> list[Forms]:
        self.likelihoods = likelihoods(self.systems, self.responses, lambda system, _: system.ratio)
        return [each.forms(system.ratio) for each, system in zip(self.likelihoods, self.systems, strict=True)]


def pql_fits(
    design: Design, groups: Sequence[Part], starts: list[Start], given: Estimate | None, guesses: Floats | None
) -> list[IterativeFit]:
    """Each group's h2 is estimated, unless one is `given`."""
    models = _WorkingModels(design, groups, guesses, starts[0].slack if given else 0)
    steppers, modes = pql(design.cohort, models, starts, hold_h2=given is not None)
    estimates = [given] * len(groups) if given else list(map(Estimate.of, steppers, models.likelihoods))
    assert models.py is not None
    return list(map(IterativeFit.of, models.systems, estimates, models.responses, models.py, modes))


def with_dispersions(fits: list[IterativeFit]) -> list[IterativeFit]:
    """Give each fit its own, if it is by PQL and its GRM lacks a group."""
    places = [place for place, fit in enumerate(fits) if fit.mode is not None and len(fit.system.group.left_out)]
    if not places:
        return fits
    probes = [dispersion_probes(fits[place].system.design.grm, fits[place].system.group) for place in places]
    systems = [fits[place].system for place in places for _ in probes[0]]
    solved = np.split(p_times(systems, np.vstack(probes), PROBE_TOLERANCE), len(places))
    found = {place: dispersion(fits[place], *own) for place, *own in zip(places, probes, solved, strict=True)}
    return [replace(fit, dispersion=found.get(place, 1.0)) for place, fit in enumerate(fits)]
