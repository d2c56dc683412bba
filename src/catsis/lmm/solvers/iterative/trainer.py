"""Fits the predictor's components to all subsets of the samples at once. Each is a column of the same products.

A component minimises r'Pr / 2 + penalty |b|, for r = y - X'b. Its steps come from a rough Gram matrix, and P r is
solved for after each. So they end at the true optimum, and the polygenic term fits the effects wherever they stop.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.genotypes.products import Genotypes, products_with
from catsis.lmm.associations import best_places
from catsis.lmm.components import DENSEST, LASSO_BACKGROUND, LEAST_NOISE, PENALTIES, Components, Training
from catsis.lmm.genome import WHOLE
from catsis.lmm.limits import SMALLEST_POOL
from catsis.lmm.model import NO_PICKS
from catsis.lmm.reml import ratio_of
from catsis.lmm.solvers.iterative.conjugate import duals
from catsis.lmm.solvers.iterative.kinship import ImplicitKinship
from catsis.lmm.solvers.iterative.pool import Forward, Pool, lasso_step
from catsis.lmm.solvers.iterative.scan import corrections, random_sums
from catsis.lmm.solvers.iterative.systems import Design, Frame, System
from catsis.parallel import Progress, side_by_side

TOLERANCE = 0.015
"""It bounds the error of the polygenic term, as a share of the residuals' spread."""
MAX_STEPS = 12
SMALL_FALL = 5e-4
"""The steps end when none lowers its objective by this share."""


@dataclass
class _Columns:
    """Some components of each subset, a row for each."""

    systems: list[System]
    effects: Floats
    """Of the predictors of all the pools."""
    duals: Floats
    squares: Floats
    """r'Pr."""


class Trainer:
    def __init__(self, task: Training, kinship: ImplicitKinship, subsets: list[Ints]) -> None:
        self.task = task
        self.kinship = kinship
        self.subsets = subsets
        self.size = float(task.problem.y.std()) or 1.0
        self.y = task.problem.y / self.size
        self.least_squares = LEAST_NOISE**2 * task.cohort.n
        """What is left of a trait that the effects explain wholly."""
        design = Design.of(kinship, NO_PICKS)
        everyone = np.arange(task.cohort.n)
        self.frames = [Frame.of(design, task.problem.weights * np.isin(everyone, samples)) for samples in subsets]
        self.progress = Progress("Mixed model, predictor", 5)

    def _systems(self, ratio: float) -> list[System]:
        return [System(frame, WHOLE, ratio) for frame in self.frames]

    def _pools(self, background: Floats, picks: Ints) -> list[Pool]:
        """Shortlist for each subset by its own samples' response alone."""
        cohort = self.task.cohort
        scores = np.abs(products_with(cohort, background, cohort.predictors, self.task.threads))
        indices = [cohort.predictors[best_places(row, SMALLEST_POOL)] for row in scores]
        indices[0] = np.union1d(indices[0], picks)
        return list(
            side_by_side(lambda each: Pool(*each), list(zip(self.frames, indices, strict=True)), self.task.threads)
        )

    def _descend(self, columns: _Columns, penalties: Floats, propose: Callable[[Floats], Floats]) -> None:
        """`propose` turns the gradients into changes. A change that overshoots is cut short."""
        for _ in range(MAX_STEPS):
            gradients = self.genotypes.products(columns.duals).astype(np.float64)
            changes = propose(gradients)
            slopes = np.vecdot(gradients, changes)
            growth = np.abs(columns.effects + changes).sum(axis=1) - np.abs(columns.effects).sum(axis=1)
            gains = slopes - penalties * growth
            going = np.flatnonzero(gains > SMALL_FALL * np.maximum(columns.squares, self.least_squares))
            if not len(going):
                return
            moves = self.genotypes.combinations(changes[going])
            solved = duals([columns.systems[row] for row in going], moves, TOLERANCE, sizes=columns.squares[going])
            steps = gains[going] / np.maximum(np.vecdot(moves, solved), gains[going])
            columns.effects[going] += steps[:, None] * changes[going]
            columns.duals[going] -= steps[:, None] * solved
            fitted = self.genotypes.combinations(columns.effects[going])
            columns.squares[going] = np.vecdot(self.y - fitted, columns.duals[going])

    def _columns(self, systems: list[System], effects: Floats, solved: Floats | None = None) -> _Columns:
        residuals = self.y - self.genotypes.combinations(effects)
        if solved is None:
            solved = duals(systems, residuals, TOLERANCE)
        return _Columns(systems, effects, solved, np.vecdot(residuals, solved))

    def _fit_loci(self, columns: _Columns) -> None:
        forwards = [Forward(pool, self.task.threshold) for pool in self.pools]

        def propose(gradients: Floats) -> Floats:
            changes = np.zeros(gradients.shape)

            def work(row: int) -> None:
                squares = columns.squares[row] if columns.squares[row] > self.least_squares else 0.0
                own = self.places[row]
                changes[row, own] = forwards[row].step(gradients[row, own], squares, columns.duals[row])

            list(side_by_side(work, range(len(forwards)), self.task.threads))
            return changes

        self._descend(columns, np.zeros(len(forwards)), propose)

    def _fit_lassos(self, start: _Columns) -> _Columns:
        """The penalties go by the noise that the picks leave, so that a major locus does not raise them all."""
        count = len(PENALTIES)
        systems = [system for system in start.systems for _ in PENALTIES]
        repeated = (np.repeat(each, count, axis=0) for each in (start.effects, start.duals, start.squares))
        columns = _Columns(systems, *repeated)
        noises = np.sqrt(np.maximum(start.squares / [len(samples) for samples in self.subsets], LEAST_NOISE**2))
        typical = [np.median(np.diagonal(pool.gram)[pool.usable]) if pool.usable.any() else 0 for pool in self.pools]
        penalties = np.outer(noises * np.sqrt(np.array(typical)), PENALTIES).ravel()
        is_first = True

        def propose(gradients: Floats) -> Floats:
            nonlocal is_first
            changes = np.zeros(gradients.shape)

            def work(subset: int) -> None:
                own = self.places[subset]
                found = columns.effects[subset * count, own]
                for row in range(subset * count, (subset + 1) * count):
                    beta = columns.effects[row, own]
                    if is_first and row % count and np.count_nonzero(found) >= DENSEST * len(self.subsets[subset]):
                        penalties[row] = penalties[row - 1]
                    begin = found if is_first else beta
                    found = lasso_step(
                        self.pools[subset], gradients[row, own], beta, begin, penalties[row], noises[subset]
                    )
                    changes[row, own] = found - beta

            list(side_by_side(work, range(len(self.pools)), self.task.threads))
            is_first = False
            return changes

        self._descend(columns, penalties, propose)
        return columns

    def _turn_pools(self, systems: list[System], factors: Floats) -> None:
        work = list(zip(self.pools, systems, factors, strict=True))
        list(side_by_side(lambda each: Pool.turn_to(*each), work, self.task.threads))

    def _components(self, subset: int, effects: Floats, dual: Floats, polygenic: Floats) -> Components:
        """Give each the fixed effects that best fit what its other terms leave."""
        task = self.task
        samples = self.subsets[subset]
        genetic = self.genotypes.combinations(effects) + polygenic
        root = np.sqrt(task.problem.weights[samples])
        fixed = -np.linalg.lstsq((task.fixed[:, samples] * root).T, (genetic[:, samples] * root).T)[0].T
        predictions = fixed @ task.fixed + genetic
        size = self.size
        return Components(size * fixed, self.genotypes.index, size * effects, size * dual, size * predictions)

    def fit_all(self, picks: Ints) -> list[Components]:
        task = self.task
        count = len(self.subsets)
        polygenic = self._systems(ratio_of(task.heritability))
        background = self._systems(ratio_of(task.background))
        lasso = self._systems(LASSO_BACKGROUND * ratio_of(task.background))
        first = duals(polygenic + background, np.broadcast_to(self.y, (2 * count, len(self.y))), TOLERANCE)
        factors = corrections(background + lasso, [random_sums(self.kinship, WHOLE)] * (2 * count))
        self.progress.advance()

        self.pools = self._pools(first[count:], picks)
        index = np.unique(np.concatenate([pool.index for pool in self.pools]))
        self.places = [np.searchsorted(index, pool.index) for pool in self.pools]
        self.genotypes = Genotypes(task.cohort, index, task.threads)
        self.progress.advance()

        self._turn_pools(background, factors[:count])
        loci = self._columns(background, np.zeros((count, len(index))), first[count:])
        self._fit_loci(loci)
        self.progress.advance()

        self._turn_pools(lasso, factors[count:])
        lassos = self._fit_lassos(self._columns(lasso, loci.effects))
        del self.pools
        self.progress.advance()

        fitted = []
        for subset in range(count):
            own = slice(subset * len(PENALTIES), (subset + 1) * len(PENALTIES))
            effects = np.vstack([np.zeros(len(index)), loci.effects[subset], lassos.effects[own]])
            ratios = [each.ratio for each in (polygenic[subset], background[subset], *lassos.systems[own])]
            dual = np.vstack([first[subset], loci.duals[subset], lassos.duals[own]]) * np.array(ratios)[:, None]
            fitted.append(self._components(subset, effects, dual, self.kinship.times(dual)))
        self.progress.advance()
        return fitted
