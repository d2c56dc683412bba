"""The iterative solver, as the stage sees it."""

from dataclasses import replace

import numpy as np

from catsis.arrays import Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.associations import Associations
from catsis.lmm.components import Components, Training
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.limits import ITERATIVE
from catsis.lmm.loci import Picks, slack_for
from catsis.lmm.model import FIRST_GUESS, NO_PICKS, LinearProblem, Start
from catsis.lmm.solvers.iterative.fits import (
    Estimate,
    IterativeFit,
    fit_linear,
    fit_weighted,
    linear_estimates,
    with_dispersions,
)
from catsis.lmm.solvers.iterative.kinship import ImplicitKinship
from catsis.lmm.solvers.iterative.null import Fits
from catsis.lmm.solvers.iterative.scan import corrections, random_sums
from catsis.lmm.solvers.iterative.search import forward_loci
from catsis.lmm.solvers.iterative.sets import RoughProjector
from catsis.lmm.solvers.iterative.systems import Design, Frame
from catsis.lmm.solvers.iterative.trainer import Trainer
from catsis.parallel import Progress

FINEST_SLACK = 0.05
"""The probes alone move a share by more."""


class IterativeSolver:
    name = ITERATIVE

    def __init__(self, cohort: Cohort, predictors: Ints, seed: int, threads: int) -> None:
        self.cohort = cohort
        self.kinship = ImplicitKinship(cohort, predictors, seed, threads)
        self.problem = LinearProblem.of(cohort)
        self.threads = threads
        self.scanned: tuple[Fits, Associations] | None = None
        """The fits without picks and their scan, where other jobs have made them."""
        self._slack = max(slack_for(cohort.n), FINEST_SLACK)
        self._linear: dict[bytes, IterativeFit] = {}

    def of(self, cohort: Cohort) -> "IterativeSolver":
        return IterativeSolver(cohort, self.kinship.predictors, self.kinship.seed, self.threads)

    def with_all_predictors(self) -> "IterativeSolver":
        solver = self.of(self.cohort)
        solver.kinship = self.kinship.of_all_predictors()
        return solver

    def release(self) -> None:
        self.kinship.release()

    def linear(self, picks: Ints, start: Start) -> IterativeFit:
        """One run gives the likelihood at every share, so the start is of no use, and each fit is made once."""
        key = picks.astype(np.int64).tobytes()
        if key not in self._linear:
            frame = Frame.of(Design.of(self.kinship, picks), self.problem.weights)
            estimates = linear_estimates(self.problem, frame, [WHOLE], FIRST_GUESS.share)
            (self._linear[key],) = fit_linear(self.problem, frame, [WHOLE], estimates, None)
        return self._linear[key]

    def whole(self, picks: Ints, start: Start) -> IterativeFit:
        if not self.problem.is_weighted:
            return self.linear(picks, start)
        start = replace(start, slack=max(start.slack, FINEST_SLACK))
        return fit_weighted(Design.of(self.kinship, picks), [WHOLE], [start], None, None)[0]

    def _calibrated(self, fits: list[IterativeFit]) -> Fits:
        systems = [fit.system for fit in fits[1:]]
        sums = [random_sums(self.kinship, each.part) for each in systems]
        return Fits(fits[0], with_dispersions(fits[1:]), corrections(systems, sums))

    def null_fits(self, parts: list[Part]) -> Fits:
        """Fit the model without picks. Each part has a share of its own, as a major locus would swell the whole's."""
        progress = Progress("Mixed model, polygenic term", 2)
        every = [WHOLE, *parts]
        design = Design.of(self.kinship, NO_PICKS)
        if self.problem.is_weighted:
            linear = self.linear(NO_PICKS, FIRST_GUESS)
            whole = self.whole(NO_PICKS, Start(linear.share, self.problem.eta, self._slack))
            progress.advance()
            starts = [Start(whole.share, whole.eta, self._slack)] * len(every)
            return self._calibrated(fit_weighted(design, every, starts, None, np.tile(whole.dual, (len(every), 1))))
        frame = Frame.of(design, self.problem.weights)
        estimates = linear_estimates(self.problem, frame, every, FIRST_GUESS.share)
        progress.advance()
        return self._calibrated(fit_linear(self.problem, frame, every, estimates, None))

    def _estimate(self, picks: Ints, before: IterativeFit) -> Estimate:
        design = Design.of(self.kinship, picks)
        if not self.problem.is_weighted:
            return linear_estimates(self.problem, Frame.of(design, self.problem.weights), [WHOLE], before.share)[0]
        start = Start(before.share, before.eta, self._slack)
        return fit_weighted(design, [WHOLE], [start], None, before.dual[None])[0].estimate

    def _refit(self, before: Fits, picks: Ints, firm: Ints | None) -> Fits:
        """With the large effects among the picks, the parts take the whole's share."""
        estimate = before.whole.estimate if firm is None else self._estimate(firm, before.whole)
        design = Design.of(self.kinship, picks)
        parts = [fit.system.part for fit in before.every]
        guesses = np.array([fit.dual for fit in before.every])
        if self.problem.is_weighted:
            starts = [Start(estimate.share, fit.eta, self._slack) for fit in before.every]
            fits = fit_weighted(design, parts, starts, estimate, guesses)
        else:
            frame = Frame.of(design, self.problem.weights)
            fits = fit_linear(self.problem, frame, parts, [estimate] * len(parts), guesses, self._slack)
        if firm is not None:
            return self._calibrated(fits)
        fits = [replace(fit, dispersion=old.dispersion) for fit, old in zip(fits, before.every, strict=True)]
        return Fits(fits[0], fits[1:], before.corrections)

    def loci(self, parts: list[Part], q: float) -> Picks:
        if self.scanned is None:
            fits = self.null_fits(parts)
            first = Associations.untested(len(self.cohort.predictors))
            first.put(*fits.first_scan())
            self.scanned = (fits, first)
        if not self.problem.is_weighted:
            self._linear[NO_PICKS.tobytes()] = self.scanned[0].whole
        return forward_loci(*self.scanned, q, self._refit)

    def projected(self, picks: Ints, start: Start) -> tuple[IterativeFit, RoughProjector]:
        fit = self.linear(picks, start)
        return fit, RoughProjector(fit.system)

    def components(self, task: Training, subsets: list[Ints], picks: Ints) -> list[Components]:
        self.scanned = None
        self._linear.clear()
        return Trainer(task, self.kinship, subsets).fit_all(picks)
