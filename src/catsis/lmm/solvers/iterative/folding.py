"""X P X' for many predictors, from far fewer solutions than predictors.

The rough Gram matrix makes the predictors nearly orthonormal under P. Several are then added, with random signs, into
one column to solve for. A member's product with that solution is its own entry, and the others add only as much as the
rough matrix is wrong about unlinked predictors, which falls with the root of the samples. Products with the other
columns measure that error. While it is too large there are more columns, and in the end one for each predictor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import connected_components

from catsis.arrays import Floats
from catsis.cohort.genotypes.products import Genotypes
from catsis.lmm.solvers.iterative.conjugate import duals
from catsis.lmm.solvers.iterative.systems import System
from catsis.stats.splits import Stream, generator

LINKED = 0.1
"""Predictors with this correlation go into different columns."""
FIRST_COLUMNS = 16
NOISE = 0.015
"""The largest standard error of an entry, as a share of the diagonal."""
TOLERANCE = 0.015
LEFT_OUT_TOLERANCE = 0.04
"""Predictors outside the kinship all converge alike, so an entry's error is nearer to the square of this."""
JITTER = 1e-5


@dataclass(frozen=True)
class Rough:
    system: System
    genotypes: Genotypes
    gram: Floats


def correlation_of(gram: Floats) -> Floats:
    lengths = np.sqrt(np.maximum(np.diagonal(gram), 1e-300))
    return gram / np.outer(lengths, lengths)


class _Folding:
    def __init__(self, rough: Rough, columns: int) -> None:
        self.rough = rough
        count = len(rough.gram)
        groups = connected_components(np.abs(correlation_of(rough.gram)) >= LINKED, directed=False)[1]
        self.together = groups[:, None] == groups
        self.rank = np.argsort(np.argsort(groups, kind="stable"))
        self.columns = min(max(columns, int(np.bincount(groups).max()) + 1), count)
        seed = rough.system.frame.design.kinship.seed
        self.signs = generator(seed, Stream.MIXED_PROBES).choice([-1.0, 1.0], count)
        eigenvalues, vectors = np.linalg.eigh(rough.gram)
        floor = JITTER * max(eigenvalues[-1], 1e-300)
        self.root = np.linalg.cholesky((vectors * np.maximum(eigenvalues, floor)) @ vectors.T)
        self.gram: Floats | None = None

    @property
    def members(self) -> Floats:
        """[column, predictor]: its sign, or 0."""
        return (self.rank % self.columns == np.arange(self.columns)[:, None]) * self.signs

    def rows(self) -> Floats:
        return self.rough.genotypes.combinations(solve_triangular(self.root, self.members.T, lower=True, trans=1).T)

    def take(self, solutions: Floats) -> None:
        """Settle on the Gram matrix, or else on more columns."""
        count = len(self.root)
        products = solve_triangular(self.root, self.rough.genotypes.products(solutions).T, lower=True)
        inner = products[:, self.rank % self.columns] * self.signs
        if self.columns < count:
            is_stranger = self.together @ np.abs(self.members.T) == 0
            noise = np.sqrt(np.mean(products[is_stranger] ** 2)) / max(np.diagonal(inner).mean(), 1e-300)
            if noise > NOISE:
                self.columns = min(math.ceil(1.5 * self.columns * (noise / NOISE) ** 2), count)
                return
            inner *= self.together
        self.gram = self.root @ ((inner + inner.T) / 2) @ self.root.T


def refined(roughs: Sequence[Rough]) -> list[Floats]:
    """Return the Gram matrix of each set of predictors. The systems have one design, and no set is empty."""
    total = sum(len(rough.gram) for rough in roughs)
    foldings = [_Folding(rough, FIRST_COLUMNS * len(rough.gram) // total) for rough in roughs]
    while open_ones := [each for each in foldings if each.gram is None]:
        systems = [each.rough.system for each in open_ones for _ in range(each.columns)]
        tolerances = np.array([LEFT_OUT_TOLERANCE if len(each.part.left_out) else TOLERANCE for each in systems])
        solutions = duals(systems, np.vstack([each.rows() for each in open_ones]), tolerances)
        ends = np.cumsum([each.columns for each in open_ones])
        for each, own in zip(open_ones, np.split(solutions, ends[:-1]), strict=True):
            each.take(own)
    return [each.gram for each in foldings if each.gram is not None]
