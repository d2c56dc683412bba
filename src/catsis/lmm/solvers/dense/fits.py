"""Fits the model with one factor of V for each step. As V^-1 V is the identity, REML's trace needs only diag(V^-1):

ratio tr(V^-1 K) = n - tr(V^-1 diag(1 / weights)) - tr(U V^-1 U')
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.genotypes.products import Genotypes
from catsis.lmm.dispersion import dispersion, dispersion_probes
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.model import FIRST_GUESS, NO_LEADS, Fit, Start, fixed_rows, informative
from catsis.lmm.reml import Forms, Stepper, lags_little, pql, reml
from catsis.lmm.selection import slack_for
from catsis.lmm.solver import Solver
from catsis.lmm.solvers.dense.gls import Gls, Whitener
from catsis.lmm.solvers.dense.grm import DenseGrm
from catsis.stats.linear import residualise, squared_lengths

PROBED_FROM = 0.2
"""With this slack, an estimate of the trace is good enough."""
KEPT_CELLS = 1 << 25
"""Of the LOCO groups' GRMs, which a search visits again and again."""


@dataclass(frozen=True, kw_only=True)
class DenseFit(Fit):
    gls: Gls
    fractions: Floats

    @property
    def noise_fractions(self) -> Floats:
        return self.fractions

    def joint(self, count: int) -> tuple[Floats, Floats]:
        to_effects = self.gls.to_coefficients[-count:]
        return self.gls.coefficients(self.y)[-count:], self.scale * to_effects @ to_effects.T

    def project(self, rows: Floats, lead: int) -> tuple[Floats, Floats]:
        whitened = self.gls.whitener.whiten_in_place(rows.copy())
        left = residualise(self.gls.basis.astype(np.float32), whitened)
        return whitened @ self.gls.to_coefficients[lead], squared_lengths(left)

    def p_times(self, rows: Floats) -> Floats:
        return self.gls.p_times(rows)

    def gram(self, x: Genotypes) -> Floats:
        whitened = self.gls.residuals(x.of_samples(np.arange(x.n)))
        return whitened @ whitened.T


class _WorkingModel:
    """One model at the latest step of REML or PQL."""

    is_factored = True

    def __init__(self, solver: "DenseFitter", grm: DenseGrm, fixed: Floats, slack: float) -> None:
        self.solver = solver
        self.grm = grm
        self.fixed = fixed
        self.slack = slack
        self.is_first = True

    def factor(self, weights: Floats, ratio: float) -> None:
        self.ratio = ratio
        self.gls = Gls(self.solver.whitener(self.grm, weights, ratio), self.fixed)

    def reweigh(self, weights: Floats, ratios: list[float]) -> Floats:
        """A model that has just gained a lead variant can often go on with the last one's factor."""
        last = self.solver.last_weights(self.grm) if self.is_first else None
        self.is_first = False
        self.factor(last if last is not None and lags_little(last, weights[0], self.slack) else weights[0], ratios[0])
        return self.gls.whitener.weights[None]

    def fitted(self, responses: Floats) -> Floats:
        (self.y,) = responses
        self.residuals = self.gls.residuals(self.y)
        self.py = self.gls.whitener.back(self.residuals)
        return responses - self.py / self.gls.whitener.weights

    @property
    def fractions(self) -> Floats:
        is_probed = self.slack >= PROBED_FROM and self.ratio and not len(self.solver.problem.shared)
        return self.gls.whitener.probed_noise_fractions if is_probed else self.gls.whitener.noise_fractions

    @property
    def degrees(self) -> int:
        return informative(self.gls.whitener.weights) - len(self.gls.basis)

    def _trace_pk(self) -> float:
        whitener = self.gls.whitener
        shared = self.solver.problem.shared
        solved = whitener.back(whitener.whiten(shared))
        if self.ratio == 0:
            whole = whitener.weights @ self.grm.diagonal - np.vdot(self.grm.times(solved), shared * whitener.weights)
        else:
            whole = ((1 - self.fractions).sum() - np.vdot(solved, shared)) / self.ratio
        fixed = whitener.back(self.gls.basis)
        return float(whole - (self.grm.times(fixed) * fixed).sum())

    def forms(self) -> list[Forms]:
        residuals = self.residuals
        along = residualise(self.gls.basis, self.gls.whitener.whiten(self.grm.times(self.py)))
        ypy, ypkpy, ypkpkpy = np.vecdot([residuals, along, along], [residuals, residuals, along])
        return [Forms(ypy, ypkpy, ypkpkpy, self._trace_pk(), self.degrees)]

    def as_fit(self, stepper: Stepper, mode: Floats | None = None) -> DenseFit:
        return DenseFit(
            cohort=self.solver.cohort,
            h2=stepper.h2,
            h2_se=stepper.se,
            ratio=self.ratio,
            y=self.y,
            py=self.py,
            weights=self.gls.whitener.weights,
            fixed=self.fixed,
            degrees=self.degrees,
            mode=mode,
            gls=self.gls,
            fractions=self.fractions,
        )


class DenseFitter(Solver):
    """It keeps the last LOCO groups' GRMs and the last factor, which the next fit can often use."""

    grm: DenseGrm

    def release(self) -> None:
        grm = self.grm
        self._grm_of = lru_cache(max(KEPT_CELLS // grm.matrix.size, 1))(lambda group: grm.without(group.left_out))
        self._factored: tuple[DenseGrm, float, Whitener] | None = None

    def last_weights(self, grm: DenseGrm) -> Floats | None:
        return self._factored[2].weights if self._factored and self._factored[0] is grm else None

    def whitener(self, grm: DenseGrm, weights: Floats, ratio: float) -> Whitener:
        if not self._factored or self._factored[:2] != (grm, ratio) or self._factored[2].weights is not weights:
            self._factored = None  # frees its memory for the next
            self._factored = (grm, ratio, Whitener.of(grm.matrix, weights, self.problem.shared, ratio, self.threads))
        return self._factored[2]

    def by_reml(self, grm: DenseGrm, fixed: Floats, y: Floats, start: Start) -> DenseFit:
        model = _WorkingModel(self, grm, fixed, start.slack)

        def forms_at(ratio: float) -> Forms:
            model.factor(self.problem.weights, ratio)
            model.fitted(y[None])
            return model.forms()[0]

        return model.as_fit(reml(forms_at, start))

    def for_tests(self, grm: DenseGrm, fixed: Floats, start: Start) -> DenseFit:
        """A binary trait on its observed scale would give no valid tests, so it is fitted by PQL."""
        if not self.problem.needs_pql:
            return self.by_reml(grm, fixed, self.problem.y, start)
        model = _WorkingModel(self, grm, fixed, start.slack)
        (stepper,), (mode,) = pql(self.cohort, model, [start])
        return model.as_fit(stepper, mode)

    def lmm(self, leads: Ints, start: Start) -> DenseFit:
        return self.by_reml(self.grm, fixed_rows(self.cohort, leads), self.problem.y, start)

    def glmm(self, leads: Ints, start: Start, group: Part = WHOLE) -> DenseFit:
        fit = self.for_tests(self._grm_of(group), fixed_rows(self.cohort, leads), start)
        if fit.mode is None or not len(group.left_out):
            return fit
        probes = dispersion_probes(self.grm, group)
        return replace(fit, dispersion=dispersion(fit, probes, fit.gls.p_times(probes)))

    @cached_property
    def null_start(self) -> Start:
        """Each LOCO group's null model starts from that of the whole GRM."""
        whole = self.glmm(NO_LEADS, Start(self.lmm(NO_LEADS, FIRST_GUESS).h2, self.problem.eta))
        return Start(whole.h2, whole.eta, slack_for(self.cohort.n))

    def null_fit(self, groups: list[Part], number: int) -> DenseFit:
        self.release()  # so that the fit is the same whichever went before it
        return self.glmm(NO_LEADS, self.null_start, groups[number])
