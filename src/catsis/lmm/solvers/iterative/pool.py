"""Forward picks and the lasso within a pool of predictors, from a rough Gram matrix and exact gradients.

Each call takes the effects one step on, as far as that matrix can tell. The trainer then solves for the new gradient.
"""

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.caches import kernel
from catsis.cohort.genotypes.products import Genotypes, weighted_gram
from catsis.lmm.loci import TIE
from catsis.lmm.solvers.iterative.systems import Frame, System
from catsis.paper.forward import TAIL_ALLOWANCE, chisq_p
from catsis.paper.screened import screen_size
from catsis.parallel import spans
from catsis.stats.linear import MIN_VARIANCE_LEFT
from catsis.stats.saddlepoint import CHECKED_FROM, Draws

MAX_SWEEPS = 100
TOLERANCE = 1e-2
"""Of the largest fall in the sum of squares within a sweep, in units of the residuals' variance."""
NEGLIGIBLE = 0.05
"""A change that lowers it by less than this share of the tolerance is not worth a pass over the pool."""
TRUSTED_SHARE = 0.5
"""The rough matrix is trusted until new picks have explained this share of what was left."""
ROWS_AT_ONCE = 512


class Pool:
    def __init__(self, frame: Frame, index: Ints) -> None:
        self.frame = frame
        self.index = index
        genotypes = Genotypes(frame.design.kinship.cohort, index)
        self.gram = weighted_gram(genotypes.of_samples, len(index), frame.weights, dtype=np.float32)
        floors = MIN_VARIANCE_LEFT * np.diagonal(self.gram)
        fixed, self.leading = (each.astype(np.float32) for each in frame.along_predictors(genotypes))
        self._subtract(fixed, fixed)
        self.usable = np.diagonal(self.gram) > floors
        self._core: Floats = np.zeros((self.leading.shape[1],) * 2)
        self._factor = 1.0

    def _subtract(self, left: Floats, right: Floats) -> None:
        for span in spans(len(left), ROWS_AT_ONCE):
            self.gram[span] -= left[span] @ right.T

    def turn_to(self, system: System, correction: float) -> None:
        """Make `gram` the rough X P X' of that system, in place."""
        factor = correction / system.level
        self.gram *= np.float32(factor / self._factor)
        self._subtract(self.leading @ (factor * (system.core - self._core)).astype(np.float32), self.leading)
        self._core = system.core
        self._factor = factor
        self.usable &= np.diagonal(self.gram) > 0


class Forward:
    def __init__(self, pool: Pool, threshold: float) -> None:
        self.pool = pool
        self.threshold = threshold
        """q / p."""
        self.samples = np.flatnonzero(pool.frame.weights)
        self.places: list[int] = []
        self.factor = np.empty((0, len(pool.index)), np.float32)
        """Rows of the Gram matrix's Cholesky factor, with the picks first. It has room for more."""
        self.left = np.diagonal(pool.gram).astype(np.float64)
        self.floors = np.where(pool.usable, MIN_VARIANCE_LEFT * self.left, np.inf)

    def _p(self, place: int, z: float, draws: Draws) -> float:
        plain = chisq_p(z * z)
        if z * z <= CHECKED_FROM:
            return plain
        frame = self.pool.frame
        x = (frame.given(self.pool.index[place : place + 1]) * frame.root)[:, self.samples]
        checked = float(10 ** -draws.neg_log10_p(x, np.array([z]))[0])
        return checked if checked > TAIL_ALLOWANCE * plain else plain

    def _best(self, products: Floats, scale: float, draws: Draws) -> int | None:
        limit = self.threshold * (len(self.places) + 1)
        z = products / np.sqrt(scale * np.where(self.left > self.floors, self.left, np.inf))
        chisq = z**2
        while chisq.any() and chisq_p(chisq.max()) <= limit:
            tied = chisq >= chisq.max() * (1 - TIE)
            place = int(np.argmax(tied))
            if self._p(place, z[place], draws) <= limit:
                return place
            chisq[tied] = 0
        return None

    def _add(self, place: int) -> None:
        count = len(self.places)
        if count == len(self.factor):
            self.factor = np.vstack([self.factor, np.empty((count + 16, len(self.left)), np.float32)])
        known = self.factor[:count]
        self.factor[count] = (self.pool.gram[place] - known[:, place] @ known) / np.sqrt(self.left[place])
        self.left -= np.square(self.factor[count], dtype=np.float64)
        self.left[place] = 0
        self.places.append(place)

    def step(self, gradient: Floats, squares: float, dual: Floats) -> Floats:
        """Return the change in the effects, with any new picks. `squares` is the residuals' r'Pr, and `dual` P r."""
        change = np.zeros(len(gradient))
        residuals = dual[self.samples] / self.pool.frame.root[self.samples]
        if not (squares > 0 and np.ptp(residuals)):
            return change
        draws = Draws.resampled(residuals)
        products = gradient.copy()
        along: list[float] = []
        left = squares
        while len(along) < screen_size(len(self.samples)):
            if len(along) == len(self.places):
                scale = left / max(self.pool.frame.degrees - len(along), 1)
                place = self._best(products, scale, draws) if left > (1 - TRUSTED_SHARE) * squares else None
                if place is None:
                    break
                self._add(place)
            row = self.factor[len(along)]
            place = self.places[len(along)]
            along.append(products[place] / row[place])
            products -= along[-1] * row
            left -= along[-1] ** 2
        upper = np.triu(self.factor[: len(along), self.places]).astype(np.float64)
        change[self.places] = np.linalg.solve(upper, along)
        return change


@kernel(fastmath=True)
def _descend(gram: Floats, usable: Ints, gradient: Floats, beta: Floats, penalty: float, tolerance: float) -> None:
    for _ in range(MAX_SWEEPS):
        largest = 0.0
        for j in usable:
            square = gram[j, j]
            free = gradient[j] + square * beta[j]
            shrunk = np.sign(free) * max(abs(free) - penalty, 0.0) / square
            change = np.float32(shrunk - beta[j])
            fall = change * change * square
            if fall > NEGLIGIBLE * tolerance or (shrunk == 0 and change != 0):
                row = gram[j]
                for i in range(len(row)):
                    gradient[i] -= change * row[i]
                beta[j] = shrunk
                largest = max(largest, fall)
        if largest <= tolerance:
            break


def lasso_step(pool: Pool, gradient: Floats, beta: Floats, start: Floats, penalty: float, noise: float) -> Floats:
    """Return the rough problem's optimum, searched from `start`. `gradient` is at `beta`, and `noise` is a spread."""
    found = start / noise
    moved = (gradient - (start - beta).astype(np.float32) @ pool.gram) / noise
    _descend(pool.gram, np.flatnonzero(pool.usable), moved.astype(np.float32), found, penalty / noise, TOLERANCE)
    return found * noise
