"""Forward selection and the lasso within a pool of predictors X [m, n], which both lower

    r'Pr / 2 + penalty |b|,    r = y - X'b.

They need only the gradient X P r [m] and the Gram matrix X P X' [m, m], which a solver may approximate. The lasso is
coordinate descent over a working set (Friedman, Hastie and Tibshirani 2010). glmnet would want float64 copies of the
pool and a hundred lambdas, where eight rough ones in float32 serve.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.caches import kernel
from catsis.cohort.cohort import Cohort
from catsis.lmm.model import fixed_rows, informative
from catsis.lmm.selection import TIE, Rule
from catsis.paper.screened import screen_size
from catsis.stats.linear import MIN_VARIANCE_LEFT, residualise, span_basis
from catsis.stats.saddlepoint import Draws, SpaCheck, chisq_p

TRUSTED = 0.5
"""The Gram matrix is trusted until new effects have explained this fraction of what was left."""
NEGLIGIBLE = 0.05
"""A change that lowers the sum of squares by less than this fraction of the tolerance is not worth making."""
JOINING = 1.02
"""A predictor joins the working set once its gradient is this far above the penalty."""
MAX_SWEEPS = 200
MAX_ROUNDS = 8
NEWCOMERS = 500


class Predictors(Protocol):
    def products(self, rows: Floats, /) -> Floats:
        """Return rows @ X'."""

    def combinations(self, effects: Floats, /) -> Floats:
        """Return effects @ X."""


class Pool(Protocol):
    """This is the Gram matrix. A predictor that the fixed effects explain has an `xpx` of 0."""

    xpx: Floats

    def row(self, place: int) -> Floats: ...

    def times(self, effects: Floats) -> Floats: ...

    def among(self, places: Ints) -> tuple[Ints, Floats]:
        """Return those places, or more, and their part of the matrix."""


class Model(NamedTuple):
    """It names one P, by the number of its training set and by its variance ratio."""

    number: int
    ratio: float


class TrainingSets(Protocol):
    is_exact: bool
    pool_size: int
    at_once: int
    """The solver does best with this many sets side by side."""

    def solve(self, models: list[Model], rows: Floats, sizes: Floats | None = None) -> Floats:
        """Return P x for each row, with 0 outside its set. An error matters only beside x'Px, or beside `sizes`."""

    def predictors(self, index: Ints) -> Predictors: ...

    def pools(self, x: Predictors, indices: dict[int, Ints], ratios: list[float]) -> Iterator[list[Pool]]:
        """Yield those sets' pools at each ratio in turn. `x` holds the predictors of them all."""


class Forward:
    """Selects by the score test and the stopping rule, within a cohort of one training set."""

    def __init__(self, cohort: Cohort, weights: Floats, index: Ints, pool: Pool, rule: Rule) -> None:
        self.cohort = cohort
        self.index = index
        self.pool = pool
        self.rule = rule
        self.root = np.sqrt(weights)
        self.basis = span_basis(fixed_rows(cohort) * self.root)
        self.degrees = informative(weights) - self.basis.any(axis=1).sum()
        self.places: list[int] = []
        self.cholesky: list[Floats] = []
        """The Gram matrix's Cholesky factor has one of these rows for each selected predictor."""
        self.xpx = pool.xpx.copy()

    def _best(self, gradient: Floats, scale: float, spa: SpaCheck) -> int | None:
        limit = self.rule.limit(len(self.places))
        chisq = gradient**2 / np.where(self.xpx > MIN_VARIANCE_LEFT * self.pool.xpx, self.xpx, np.inf) / scale
        while chisq.any() and chisq_p(chisq.max()) <= limit:
            tied = chisq >= chisq.max() * (1 - TIE)
            place = int(np.argmax(tied))
            x = residualise(self.basis, self.cohort.standardised(self.index[place : place + 1])[0] * self.root)
            if spa.p(x, chisq[place]) <= limit:
                return place
            chisq[tied] = 0
        return None

    def _add(self, place: int) -> None:
        row = self.pool.row(place).astype(np.float32)
        for earlier in self.cholesky:
            row -= earlier[place] * earlier
        row /= np.sqrt(self.xpx[place])
        self.xpx -= np.square(row, dtype=np.float64)
        self.xpx[place] = 0
        self.places.append(place)
        self.cholesky.append(row)

    def step(self, gradient: Floats, pr: Floats, rpr: float) -> Floats:
        """Return the change in the effects, with those of any newly selected predictors."""
        change = np.zeros(len(gradient))
        residuals = pr / self.root
        if not np.ptp(residuals):
            return change
        spa = SpaCheck(residuals, Draws.resampled(residuals))
        along: list[float] = []
        left = rpr
        for count in range(screen_size(self.cohort.n)):
            if count == len(self.places):
                scale = left / max(self.degrees - count, 1)
                place = self._best(gradient, scale, spa) if left > (1 - TRUSTED) * rpr else None
                if place is None:
                    break
                self._add(place)
            along.append(gradient[self.places[count]] / self.cholesky[count][self.places[count]])
            gradient = gradient - along[-1] * self.cholesky[count]
            left -= along[-1] ** 2
        if along:
            change[self.places] = np.linalg.solve(np.triu([row[self.places] for row in self.cholesky]), along)
        return change


@kernel(fastmath=True)
def _descend(gram: Floats, usable: Bools, gradient: Floats, effects: Floats, penalty: float, tolerance: float) -> None:
    for _ in range(MAX_SWEEPS):
        largest = 0.0
        for j, row in enumerate(gram):
            if not usable[j]:
                continue
            free = gradient[j] + row[j] * effects[j]
            shrunk = np.sign(free) * max(abs(free) - penalty, 0.0) / row[j]
            change = np.float32(shrunk - effects[j])
            fall = change * change * row[j]
            if fall > NEGLIGIBLE * tolerance or (shrunk == 0 and change != 0):
                for i in range(len(row)):
                    gradient[i] -= change * row[i]
                effects[j] = shrunk
                largest = max(largest, fall)
        if largest <= tolerance:
            break


def lasso(pool: Pool, gradient: Floats, effects: Floats, penalty: float, tolerance: float) -> None:
    """Move the effects and their gradient in place, until no step lowers the sum of squares by `tolerance`."""
    usable = pool.xpx > 0
    for attempt in range(MAX_ROUNDS):
        pull = np.abs(gradient) * (usable & (effects == 0))
        newcomers = np.flatnonzero(pull > JOINING * penalty)
        if attempt and not len(newcomers):
            return
        newcomers = newcomers[np.argsort(-pull[newcomers], kind="stable")[:NEWCOMERS]]
        places, gram = pool.among(np.append(np.flatnonzero(effects), newcomers))
        before = effects.copy()
        found = effects[places]
        _descend(gram, usable[places], gradient[places].astype(np.float32), found, penalty, tolerance)
        effects[places] = found
        gradient -= pool.times(effects - before)
