"""The iterative solver, as the statistics see it."""

from dataclasses import replace

import numpy as np

from catsis.arrays import Bools, Ints
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.model import FIRST_GUESS, NO_LEADS, Start
from catsis.lmm.score_test import Associations
from catsis.lmm.selection import Selection, slack_for
from catsis.lmm.solver import Solver
from catsis.lmm.solvers.iterative.fits import Estimate, IterativeFit, linear_fits, pql_fits, reml_estimates
from catsis.lmm.solvers.iterative.grm import ImplicitGrm
from catsis.lmm.solvers.iterative.pool import IterativeSets
from catsis.lmm.solvers.iterative.scan import LocoFits
from catsis.lmm.solvers.iterative.search import select_leads
from catsis.lmm.solvers.iterative.systems import Design
from catsis.parallel import Progress

FINEST_SLACK = 0.05
"""The probes alone move h2 by more."""


class IterativeSolver(Solver):
    grm: ImplicitGrm

    def release(self) -> None:
        self.nulls: LocoFits | None = None
        self.scan: Associations | None = None
        """Other jobs may have made the null fits and their scan."""
        self._lmms: dict[tuple[int, ...], IterativeFit] = {}

    def _design(self, leads: Ints) -> Design:
        return Design.of(self.cohort, self.grm, leads)

    def _start(self, fit: IterativeFit) -> Start:
        return Start(fit.h2, fit.eta, max(slack_for(self.cohort.n), FINEST_SLACK))

    def _by_reml(self, leads: Ints, groups: list[Part]) -> list[IterativeFit]:
        weighted = self._design(leads).weighted(self.problem.weights)
        estimates = reml_estimates(weighted, self.problem.y, groups, FIRST_GUESS)
        return linear_fits(weighted, self.problem.y, dict(zip(groups, estimates, strict=True)))

    def lmm(self, leads: Ints, start: Start) -> IterativeFit:
        """One run gives the likelihood at every h2, so the start is of no use, and each fit is made once."""
        if tuple(leads) not in self._lmms:
            (self._lmms[tuple(leads)],) = self._by_reml(leads, [WHOLE])
        return self._lmms[tuple(leads)]

    def glmm(self, leads: Ints, start: Start) -> IterativeFit:
        if not self.problem.needs_pql:
            return self.lmm(leads, start)
        start = replace(start, slack=max(start.slack, FINEST_SLACK))
        return pql_fits(self._design(leads), [WHOLE], [start], None, None)[0]

    def null_fits(self, groups: list[Part]) -> LocoFits:
        self.nulls = self.nulls or self._fit_nulls(groups)
        return self.nulls

    def null_fit(self, groups: list[Part], number: int) -> IterativeFit:
        return self.null_fits(groups).of_groups[number]

    def _fit_nulls(self, groups: list[Part]) -> LocoFits:
        """Each group has an h2 of its own, as a major locus would swell the whole's."""
        every = [WHOLE, *groups]
        if not self.problem.needs_pql:
            return LocoFits.calibrated(self._by_reml(NO_LEADS, every))
        progress = Progress("Mixed model, polygenic term", 2)
        whole = self.glmm(NO_LEADS, replace(self._start(self.lmm(NO_LEADS, FIRST_GUESS)), eta=self.problem.eta))
        progress.advance()
        starts = [self._start(whole)] * len(every)
        return LocoFits.calibrated(
            pql_fits(whole.system.design, every, starts, None, np.tile(whole.py, (len(every), 1)))
        )

    def _estimate(self, leads: Ints, before: IterativeFit) -> Estimate:
        design = self._design(leads)
        if self.problem.needs_pql:
            return pql_fits(design, [WHOLE], [self._start(before)], None, before.py[None])[0].estimate
        return reml_estimates(design.weighted(self.problem.weights), self.problem.y, [WHOLE], Start(before.h2))[0]

    def _refit(self, before: LocoFits, leads: Ints, firm: Ints | None) -> LocoFits:
        """With the large effects among the lead variants, all groups take the whole's h2."""
        estimate = before.whole.estimate if firm is None else self._estimate(firm, before.whole)
        design = self._design(leads)
        groups = [fit.system.group for fit in before.every]
        guesses = np.array([fit.py for fit in before.every])
        starts = [replace(self._start(fit), h2=estimate.h2) for fit in before.every]
        if self.problem.needs_pql:
            fits = pql_fits(design, groups, starts, estimate, guesses)
        else:
            weighted = design.weighted(self.problem.weights)
            fits = linear_fits(weighted, self.problem.y, dict.fromkeys(groups, estimate), guesses, starts[0].slack)
        if firm is not None:
            return LocoFits.calibrated(fits)
        fits = [replace(fit, dispersion=old.dispersion) for fit, old in zip(fits, before.every, strict=True)]
        return LocoFits(fits[0], fits[1:], before.calibrations)

    def select(self, groups: list[Part], q: float) -> Selection:
        fits = self.null_fits(groups)
        self.scan = self.scan or fits.first_scan()[1]
        if not self.problem.needs_pql:
            self._lmms[()] = fits.whole
        return select_leads(fits, self.scan, q, self._refit)

    def training_sets(self, is_training: Bools) -> IterativeSets:
        return IterativeSets(self._design(NO_LEADS), self.problem.weights * is_training)
