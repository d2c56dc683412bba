"""Fits the predictor's components to one subset of the samples after another, on whitened predictors."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.lmm.components import FIRST_LASSO, LASSO_BACKGROUND, LEAST_NOISE, PENALTIES, Components, Training
from catsis.lmm.limits import pool_size
from catsis.lmm.reml import informative, ratio_of
from catsis.lmm.solvers.dense.kinship import DenseKinship
from catsis.lmm.solvers.dense.lasso import lasso_path
from catsis.lmm.solvers.dense.picks import SampleRows, StoppingRule, forward_picks
from catsis.lmm.solvers.dense.scan import Pool, shortlists, standardised
from catsis.lmm.solvers.dense.whitening import Gls, Whitener
from catsis.paper.screened import screen_size
from catsis.parallel import Progress
from catsis.stats.linear import residualise, span_basis


@dataclass(frozen=True)
class Trainer:
    task: Training
    kinship: DenseKinship

    def fit_all(self, subsets: list[Ints], picks: Ints) -> list[Components]:
        candidates = self._candidates(subsets)
        candidates[0] = np.union1d(candidates[0], picks)
        progress = Progress("Mixed model, predictor", len(subsets))
        fitted = []
        for samples, index in zip(subsets, candidates, strict=True):
            fitted.append(self.fit(samples, index))
            progress.advance()
        return fitted

    def _candidates(self, subsets: list[Ints]) -> list[Ints]:
        """Shortlist for each subset by its own samples' response alone."""
        cohort = self.task.cohort
        if len(cohort.predictors) <= pool_size(cohort.n):
            return [cohort.predictors] * len(subsets)
        duals = np.zeros((len(subsets), cohort.n))
        for dual, samples in zip(duals, subsets, strict=True):
            dual[samples] = self.gls(samples, ratio_of(self.task.background)).dual
        return shortlists(cohort, duals, self.task.threads)

    def gls(self, samples: Ints, ratio: float) -> Gls:
        matrix = self.kinship.matrix
        if len(samples) < len(matrix):
            matrix = matrix.take(samples, axis=0).take(samples, axis=1)
        problem = self.task.problem
        whitener = Whitener.of(matrix, problem.weights[samples], problem.shared[:, samples], ratio, self.task.threads)
        return Gls(whitener, self.task.fixed[:, samples], problem.y[samples])

    def fit(self, samples: Ints, index: Ints) -> Components:
        """`index` holds the candidates for an effect of their own."""
        rows = standardised(self.task.cohort, index, samples)
        ratio = ratio_of(self.task.background)
        polygenic = _complete(self.gls(samples, ratio_of(self.task.heritability)), rows, np.zeros((1, len(index))))

        gls = self.gls(samples, ratio)
        effects = self._pick_effects(gls, Pool.of(gls, index, rows.copy()), samples)
        loci = _complete(gls, rows, effects[None])

        gls = self.gls(samples, LASSO_BACKGROUND * ratio)
        lassos = _complete(gls, rows, _lasso_effects(gls, Pool.of(gls, index, rows.copy()), effects != 0))

        parts = [polygenic, loci, lassos]
        dual = np.zeros((FIRST_LASSO + len(PENALTIES), self.task.cohort.n))
        dual[:, samples] = np.vstack([part.dual for part in parts])
        fixed = np.vstack([part.fixed for part in parts]) - self.task.problem.covariates_only(self.task.fixed, samples)
        effects = np.vstack([part.effects for part in parts])

        used = effects.any(axis=0)
        sparse = effects[:, used] @ standardised(self.task.cohort, index[used])
        return Components(fixed, index, effects, dual, fixed @ self.task.fixed + sparse + self.kinship.times(dual))

    def _pick_effects(self, gls: Gls, pool: Pool, samples: Ints) -> Floats:
        sample_rows = SampleRows(self.task.cohort.subset(np.isin(np.arange(self.task.cohort.n), samples)), gls)
        rule = StoppingRule(self.task.threshold, screen_size(len(samples)), sample_rows)
        places = forward_picks(gls, pool, rule)
        effects = np.zeros(len(pool.index))
        effects[places] = np.linalg.lstsq(pool.rows[places].T.astype(np.float64), gls.residuals)[0]
        return effects


def _lasso_effects(gls: Gls, pool: Pool, picked: Bools) -> Floats:
    """The penalties go by the noise that the picks leave, so that a major locus does not raise them all."""
    if not pool.usable.any():
        return np.zeros((len(PENALTIES), len(pool.index)))
    noise = residualise(span_basis(pool.rows[picked].astype(np.float64)), gls.residuals).std()
    noise *= np.sqrt(len(gls.y) / informative(gls.whitener.weights))
    noise = max(noise, LEAST_NOISE * gls.residuals.std())
    return lasso_path(pool, gls.residuals, PENALTIES * noise * np.sqrt(np.median(pool.squares[pool.usable])))


@dataclass(frozen=True)
class _Part:
    fixed: Floats
    effects: Floats
    dual: Floats


def _complete(gls: Gls, rows: Floats, effects: Floats) -> _Part:
    """Give each row of sparse effects the fixed effects and the polygenic term that best fit what it leaves."""
    used = effects.any(axis=0)
    whitened = gls.whitener.whiten(gls.y - effects[:, used] @ rows[used])
    dual = gls.whitener.ratio * gls.whitener.to_dual(residualise(gls.basis, whitened))
    return _Part(whitened @ gls.solver.T, effects, dual)
