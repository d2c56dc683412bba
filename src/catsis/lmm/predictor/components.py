"""Linear predictors that each suit one genetic architecture, fitted to several sets of training samples.

    polygenic   the polygenic term alone, which is GBLUP (VanRaden 2008)
    loci        the effects of forward selection, unshrunk, and the polygenic term that they leave
    lasso       a lasso beside a quarter of that term, as in LMM-Lasso (Rakitsch et al. 2013); one for each penalty

Each predicts F'fixed + X'effects + K alpha, with alpha = ratio P r for r = y - X'effects. `pool` proposes the steps,
and P r is solved for after each. So they end at the true optimum, even where the pool's Gram matrix is approximate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.genotypes.products import products_with
from catsis.lmm.model import fixed_rows, informative, variance_ratio
from catsis.lmm.predictor.pool import Forward, Model, Pool, lasso
from catsis.lmm.selection import Rule, shortlist
from catsis.lmm.solver import Solver
from catsis.parallel import Progress, side_by_side, spans

POLYGENIC, LOCI, FIRST_LASSO = range(3)
STRICT_LASSO = FIRST_LASSO + 2
PENALTIES = np.array([4.0, 3.3, 2.7, 2.2, 1.8, 1.45, 1.15, 0.9])
"""They are in standard deviations of a typical predictor's score."""
LASSO_BACKGROUND = 0.25
LEAST_NOISE = 1e-3
"""A trait that the effects explain wholly keeps this fraction of its standard deviation."""
DENSEST = 1 / 3
"""The path stops at this many predictors for each sample. Denser fits are slow, and are the polygenic term's job."""
MAX_STEPS = 12
SMALL_FALL = 5e-4
"""The steps end when none lowers its objective by this fraction."""


@dataclass(frozen=True)
class Components:
    """Each array has a row for each component, and holds what it adds to the covariates alone."""

    fixed: Floats
    index: Ints
    effects: Floats
    alpha: Floats
    predictions: Floats


@dataclass(frozen=True)
class _Fits:
    """Each array has a row for each model."""

    models: list[Model]
    effects: Floats
    pr: Floats
    rpr: Floats


class Trainer:
    """`is_training` is [set, sample]. The first set has all the samples, and only it may know of the lead variants."""

    def __init__(self, solver: Solver, is_training: Bools, rule: Rule) -> None:
        self.solver = solver
        self.is_training = is_training
        self.rule = rule
        self.sets = solver.training_sets(is_training)
        self.unit = float(solver.problem.y.std()) or 1.0
        self.y = solver.problem.y / self.unit

    def _shortlists(self, py: Floats, leads: Ints) -> list[Ints]:
        """Choose each set's pool by its own samples' trait alone."""
        cohort = self.solver.cohort
        if len(cohort.predictors) <= self.sets.pool_size:
            return [cohort.predictors] * len(py)
        scores = np.abs(products_with(cohort, py, cohort.predictors, self.solver.threads))
        first, *others = (cohort.predictors[shortlist(row, self.sets.pool_size)] for row in scores)
        return [np.union1d(first, leads), *others]

    def _start(self, models: list[Model], effects: Floats, pr: Floats | None = None) -> _Fits:
        residuals = self.y - self.x.combinations(effects)
        pr = self.sets.solve(models, residuals) if pr is None else pr
        return _Fits(models, effects, pr, np.vecdot(residuals, pr))

    def _step(self, fits: _Fits, penalties: Floats, propose: Callable[[int, Floats], Floats]) -> bool:
        """Tell whether any fit moved. `propose` turns one set's gradients into changes; an overshoot is cut short."""
        gradients = self.x.products(fits.pr).astype(np.float64)
        changes = np.zeros(gradients.shape)
        rows = spans(len(changes), len(changes) // len(self.places))

        def work(own: int) -> None:
            changes[rows[own], self.places[own]] = propose(own, gradients[rows[own], self.places[own]])

        list(side_by_side(work, range(len(rows)), self.solver.threads))
        growth = np.abs(fits.effects + changes).sum(axis=1) - np.abs(fits.effects).sum(axis=1)
        gains = np.vecdot(gradients, changes) - penalties * growth
        going = np.flatnonzero(gains > SMALL_FALL * np.maximum(fits.rpr, LEAST_NOISE**2 * len(self.y)))
        if not len(going):
            return False
        moves = self.x.combinations(changes[going])
        solved = self.sets.solve([fits.models[row] for row in going], moves, fits.rpr[going])
        sizes = gains[going] / np.maximum(np.vecdot(moves, solved), gains[going])
        fits.effects[going] += sizes[:, None] * changes[going]
        fits.pr[going] -= sizes[:, None] * solved
        fits.rpr[going] = np.vecdot(self.y - self.x.combinations(fits.effects[going]), fits.pr[going])
        return True

    def _fit_loci(self, fits: _Fits, pools: list[Pool]) -> None:
        members = [self.is_training[model.number] for model in fits.models]
        forwards = [
            Forward(
                self.solver.cohort.subset(own), self.solver.problem.weights[own], self.index[places], pool, self.rule
            )
            for own, places, pool in zip(members, self.places, pools, strict=True)
        ]

        def propose(own: int, gradients: Floats) -> Floats:
            if fits.rpr[own] <= LEAST_NOISE**2 * len(self.y):
                return np.zeros(gradients.shape)
            return forwards[own].step(gradients[0], fits.pr[own, members[own]], fits.rpr[own])

        for _ in range(MAX_STEPS):
            if not self._step(fits, np.zeros(len(pools)), propose):
                return

    def _fit_lassos(self, start: _Fits, pools: list[Pool]) -> _Fits:
        """The penalties go by the noise that the loci leave, so that a major locus does not raise them all."""
        count = len(PENALTIES)
        repeated = (np.repeat(each, count, axis=0) for each in (start.effects, start.pr, start.rpr))
        fits = _Fits([model for model in start.models for _ in PENALTIES], *repeated)
        members = [self.is_training[model.number] for model in start.models]
        noises = np.maximum(
            start.rpr / [informative(self.solver.problem.weights[own]) for own in members], LEAST_NOISE**2
        )
        typical = np.array([np.median(pool.xpx[pool.xpx > 0]) if pool.xpx.any() else 0 for pool in pools])
        penalties = np.outer(np.sqrt(noises * typical), PENALTIES)
        tolerances = noises * (1e-3 if self.sets.is_exact else 1e-2)

        def propose(own: int, gradients: Floats) -> Floats:
            before = fits.effects[own * count : (own + 1) * count, self.places[own]]
            effects = before.copy()
            for row in range(count):
                if row and not step:  # the first step follows the path, from each penalty's optimum to the next
                    effects[row] = effects[row - 1]
                    gradients[row] = gradients[row - 1]
                    if np.count_nonzero(effects[row]) >= DENSEST * members[own].sum():
                        penalties[own, row] = penalties[own, row - 1]
                        continue
                lasso(pools[own], gradients[row], effects[row], penalties[own, row], tolerances[own])
            return effects - before

        step = 0
        while step < (1 if self.sets.is_exact else MAX_STEPS) and self._step(fits, penalties.ravel(), propose):
            step += 1
        return fits

    def _components(self, number: int, ratios: Floats, effects: Floats, pr: Floats) -> Components:
        """Give each component the fixed effects that best fit what its other terms leave."""
        problem = self.solver.problem
        rows = fixed_rows(self.solver.cohort)
        alpha = ratios[:, None] * pr
        genetic = self.x.combinations(effects) + self.solver.grm.times(alpha)
        fixed = -problem.least_squares(rows, genetic + pr @ problem.shared.T @ problem.shared, self.is_training[number])
        unit = self.unit
        return Components(unit * fixed, self.index, unit * effects, unit * alpha, unit * (fixed @ rows + genetic))

    def fit(self, h2: float, background_h2: float, leads: Ints) -> list[Components]:
        """`background_h2` is what the lead variants leave."""
        count = len(self.is_training)
        progress = Progress("Mixed model, predictor", 2 * count)
        background = variance_ratio(background_h2)
        ratios = np.array([variance_ratio(h2), background, *[LASSO_BACKGROUND * background] * len(PENALTIES)])
        models = [[Model(number, ratio) for number in range(count)] for ratio in ratios]
        first = self.sets.solve(models[POLYGENIC] + models[LOCI], np.broadcast_to(self.y, (2 * count, len(self.y))))
        polygenic_py, background_py = np.split(first, 2)
        shortlists = self._shortlists(background_py, leads)
        fitted = []
        for span in spans(count, self.sets.at_once):
            indices = dict(enumerate(shortlists[span], span.start))
            self.index = np.unique(np.concatenate(shortlists[span]))
            self.places = [np.searchsorted(self.index, index) for index in indices.values()]
            self.x = self.sets.predictors(self.index)
            pools = self.sets.pools(self.x, indices, [background, ratios[FIRST_LASSO]])
            loci = self._start(models[LOCI][span], np.zeros((len(indices), len(self.index))), background_py[span])
            self._fit_loci(loci, next(pools))
            progress.advance(len(indices))
            lassos = self._fit_lassos(self._start(models[FIRST_LASSO][span], loci.effects), next(pools))
            del pools
            for own, (number, path) in enumerate(zip(indices, spans(len(lassos.pr), len(PENALTIES)), strict=True)):
                effects = np.vstack([np.zeros(len(self.index)), loci.effects[own], lassos.effects[path]])
                pr = np.vstack([polygenic_py[number], loci.pr[own], lassos.pr[path]])
                fitted.append(self._components(number, ratios, effects, pr))
                progress.advance()
        return fitted
