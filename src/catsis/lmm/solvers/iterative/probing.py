"""X P X' for k predictors, by random probing (Bekas, Kokiopoulou and Saad 2007), from far fewer than k solves.

The approximate Gram matrix makes the predictors nearly orthonormal under P. Several are then added, with random signs,
into one column to solve for. A member's product with that solution is its own entry, and the others add only as much as
the approximation is wrong about predictors out of LD, which falls with the root of n. Products with the other columns
measure that error. While it is too large there are more columns, and in the end one for each predictor.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import connected_components

from catsis.arrays import Floats
from catsis.cohort.genotypes.products import Genotypes
from catsis.lmm.solvers.iterative.conjugate import p_times
from catsis.lmm.solvers.iterative.systems import System
from catsis.parallel import side_by_side
from catsis.stats.splits import Stream, generator

LINKED = 0.1
"""Predictors with this correlation go into different columns."""
FIRST_COLUMNS = 16
NOISE = 0.015
"""The largest standard error of an entry, as a share of the diagonal."""
TOLERANCE = 0.015
LEFT_OUT_TOLERANCE = 0.04
"""Predictors outside the GRM all converge alike, so an entry's error is nearer to the square of this."""
JITTER = 1e-5


def correlation_of(gram: Floats) -> Floats:
    lengths = np.sqrt(np.maximum(np.diagonal(gram), 1e-300))
    return gram / np.outer(lengths, lengths)


class _Probing:
    def __init__(self, system: System, x: Genotypes, columns: int) -> None:
        self.system = system
        self.x = x
        approximate = system.approximate_gram(x)
        count = len(approximate)
        groups = connected_components(np.abs(correlation_of(approximate)) >= LINKED, directed=False)[1]
        self.together = groups[:, None] == groups
        self.rank = np.argsort(np.argsort(groups, kind="stable"))
        self.columns = min(max(columns, int(np.bincount(groups).max()) + 1), count)
        self.signs = generator(system.design.grm.seed, Stream.MIXED_PROBES).choice([-1.0, 1.0], count)
        eigenvalues, vectors = np.linalg.eigh(approximate)
        floor = JITTER * max(eigenvalues[-1], 1e-300)
        self.root = np.linalg.cholesky((vectors * np.maximum(eigenvalues, floor)) @ vectors.T)
        self.gram: Floats | None = None

    @property
    def members(self) -> Floats:
        """[column, predictor]: its sign, or 0."""
        return (self.rank % self.columns == np.arange(self.columns)[:, None]) * self.signs

    def rows(self) -> Floats:
        return self.x.combinations(solve_triangular(self.root, self.members.T, lower=True, trans=1).T)

    def take(self, solutions: Floats) -> None:
        """Settle on the Gram matrix, or else on more columns."""
        count = len(self.root)
        products = solve_triangular(self.root, self.x.products(solutions).T, lower=True)
        inner = products[:, self.rank % self.columns] * self.signs
        if self.columns < count:
            is_stranger = self.together @ np.abs(self.members.T) == 0
            noise = np.sqrt(np.mean(products[is_stranger] ** 2)) / max(np.diagonal(inner).mean(), 1e-300)
            if noise > NOISE:
                self.columns = min(math.ceil(1.5 * self.columns * (noise / NOISE) ** 2), count)
                return
            inner *= self.together
        self.gram = self.root @ ((inner + inner.T) / 2) @ self.root.T


def solved_grams(sets: Sequence[tuple[System, Genotypes]]) -> list[Floats]:
    """Return each set's Gram matrix. The systems have the same fixed effects, and no set is empty."""
    total = sum(len(x) for _, x in sets)
    threads = sets[0][0].design.grm.threads
    probings = list(
        side_by_side(lambda each: _Probing(each[0], each[1], FIRST_COLUMNS * len(each[1]) // total), sets, threads)
    )
    while open_ones := [each for each in probings if each.gram is None]:
        systems = [each.system for each in open_ones for _ in range(each.columns)]
        tolerances = np.array([LEFT_OUT_TOLERANCE if len(each.group.left_out) else TOLERANCE for each in systems])
        solutions = p_times(systems, np.vstack([each.rows() for each in open_ones]), tolerances)
        ends = np.cumsum([each.columns for each in open_ones])
        for each, own in zip(open_ones, np.split(solutions, ends[:-1]), strict=True):
            each.take(own)
    return [each.gram for each in probings if each.gram is not None]
