"""The restricted likelihood at every variance ratio from one run of Lanczos's iteration (Border and Becker 2019).

    I + ratio K  ->  I + ratio T        tr(PK) ~ dimension * mean of z'T (I + ratio T)^-1 z

The Krylov space is the same for every ratio, and in it K is a small tridiagonal T. The probes z are random signs. The
whole GRM gets many. A LOCO group gets a few of the same, which need only tell how its trace differs from the whole's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from catsis.arrays import Floats
from catsis.lmm.reml import Forms
from catsis.lmm.solvers.iterative import conjugate
from catsis.lmm.solvers.iterative.systems import Batch, System, WeightedDesign
from catsis.stats.splits import Stream, generator

FEWEST_STEPS = 4
TOLERANCE = 5e-4
"""Of a quadratic form, as a bound on its relative error."""
EXHAUSTED = 1e-5
"""A new direction this short, beside the product that it is left of, is rounding."""
PROBES_BY_SAMPLES = ((16_000, 15), (4000, 31), (0, 63))
"""With the response, they fill the lanes. 15 move the heritability by a quarter of its standard error."""


def probe_counts(samples: int) -> tuple[int, int]:
    """Return the number for the whole GRM, and that for a LOCO group."""
    count = next(count for least, count in PROBES_BY_SAMPLES if samples >= least)
    return count, count // 8


@dataclass(frozen=True)
class _Tridiagonals:
    """T, for each of some rows of length 1."""

    diagonal: Floats
    beside: Floats
    """The last is the length of the direction that would come next."""

    def __getitem__(self, rows: slice) -> "_Tridiagonals":
        return _Tridiagonals(self.diagonal[rows], self.beside[rows])

    def times(self, vectors: Floats) -> Floats:
        products = self.diagonal * vectors
        products[:, :-1] += self.beside[:, :-1] * vectors[:, 1:]
        products[:, 1:] += self.beside[:, :-1] * vectors[:, :-1]
        return products

    def solve(self, ratio: float, targets: Floats | None = None) -> Floats:
        """Multiply by the inverse of I + ratio T. The targets are the rows themselves, unless others are given."""
        if targets is None:
            targets = np.zeros(self.diagonal.shape)
            targets[:, 0] = 1
        below = ratio * self.beside
        below[:, -1] = 0
        bands = np.array([1 + ratio * self.diagonal.ravel(), below.ravel()])
        try:
            return np.asarray(solveh_banded(bands, targets.ravel(), lower=True)).reshape(targets.shape)
        except (np.linalg.LinAlgError, ValueError):
            raise conjugate.not_converged() from None

    def has_converged(self, ratio: float) -> bool:
        solved = self.solve(ratio)
        return bool(((ratio * self.beside[:, -1] * solved[:, -1]) ** 2 <= TOLERANCE * solved[:, 0]).all())

    def mean_trace(self, ratio: float) -> float:
        """Return the mean of z'T(I + ratio T)^-1 z."""
        return float(self.times(self.solve(ratio))[:, 0].mean())


@dataclass(frozen=True)
class Likelihood:
    response: _Tridiagonals
    length: float
    """Of the response."""
    weighted: WeightedDesign
    probes: _Tridiagonals
    whole: _Tridiagonals
    """All the probes under the whole GRM. The first are those of `probes`."""

    def has_converged(self, ratio: float) -> bool:
        return all(each.has_converged(ratio) for each in (self.response, self.probes, self.whole))

    def trace_pk(self, ratio: float) -> float:
        same = self.whole[: len(self.probes.diagonal)]
        mean = self.whole.mean_trace(ratio) + self.probes.mean_trace(ratio) - same.mean_trace(ratio)
        return self.weighted.dimension * mean

    def forms(self, ratio: float) -> Forms:
        py = self.response.solve(ratio)
        kpy = self.response.times(py)
        forms = np.array([py[0, 0], np.vdot(py, kpy), np.vdot(kpy, self.response.solve(ratio, kpy))])
        ypy, ypkpy, ypkpkpy = self.length**2 * forms
        return Forms(ypy, ypkpy, ypkpkpy, self.trace_pk(ratio), self.weighted.degrees)


class _Lanczos:
    def __init__(self, batch: Batch, rows: Floats) -> None:
        self.batch = batch
        self.current, self.lengths = batch.prepared(rows)
        self.previous = np.zeros_like(self.current)
        self.diagonal: list[Floats] = []
        self.beside: list[Floats] = [np.zeros(len(rows), np.float32)]

    def step(self) -> None:
        weighted = self.batch.systems[0].weighted  # where errors are shared, all have this one
        moved = weighted.decorrelate(self.batch.grm_times(weighted.decorrelate(self.current)))
        size = np.sqrt(np.vecdot(moved, moved))
        moved -= self.beside[-1][:, None] * self.previous
        self.diagonal.append(np.vecdot(moved, self.current))
        moved = self.batch.project(moved - self.diagonal[-1][:, None] * self.current)
        length = np.sqrt(np.vecdot(moved, moved))
        length[length <= EXHAUSTED * size] = 0
        self.beside.append(length)
        self.previous = self.current
        self.current = moved / np.where(length > 0, length, np.inf)[:, None]

    @property
    def tridiagonals(self) -> _Tridiagonals:
        return _Tridiagonals(np.array(self.diagonal, np.float64).T, np.array(self.beside[1:], np.float64).T)


def likelihoods(
    systems: Sequence[System], responses: Floats, ratio_wanted: Callable[[System, Likelihood], float]
) -> list[Likelihood]:
    """Iterate until each is right at the ratio that is wanted of it. The first system is the whole GRM's."""
    design = systems[0].design
    many, few = probe_counts(design.cohort.n)
    signs = generator(design.grm.seed, Stream.MIXED_PROBES).choice(np.array([-1, 1], np.int8), (many, design.cohort.n))
    counts = [many] + [few] * (len(systems) - 1)
    rows = []
    for system, response, count in zip(systems, responses, counts, strict=True):
        root = system.weighted.root
        rows += [system.weighted.decorrelate(response * root) / root, *(signs[:count] / root)]
    of_rows = [system for system, count in zip(systems, counts, strict=True) for _ in range(count + 1)]
    lanczos = _Lanczos(Batch(of_rows), np.array(rows))
    del rows
    firsts = np.cumsum([0] + [count + 1 for count in counts])

    def likelihood(place: int, found: _Tridiagonals) -> Likelihood:
        first = firsts[place]
        probes = found[first + 1 : firsts[place + 1]]
        weighted = systems[place].weighted
        return Likelihood(found[first : first + 1], lanczos.lengths[first], weighted, probes, found[1 : firsts[1]])

    for step in range(1, conjugate.MAX_PASSES + 1):
        lanczos.step()
        if step >= FEWEST_STEPS:
            found = lanczos.tridiagonals
            each = [likelihood(place, found) for place in range(len(systems))]
            if all(own.has_converged(ratio_wanted(system, own)) for system, own in zip(systems, each, strict=True)):
                return each
    raise conjugate.not_converged()
