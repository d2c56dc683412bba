"""Henderson's equations for the records y of lines i in environments j:

    y = environment_j + line_i + interaction_ij + blocks + noise_j

The environments are fixed. Each other term is random with a variance of its own, and so is each environment's noise.

The lines and the interactions are absorbed, which leaves the precision Q = R^-1 - A'A, with R the noise and A sparse.
With Z the incidence of the environments and blocks, and D the blocks' inverse variances, the equations for those are

    H b = Z'Q y,    H = Z'Q Z + D.

Factors of H fill in, so they are solved by conjugate gradients, in a time that is linear in the records.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from catsis.arrays import Floats, Ints, numbered
from catsis.parallel import spans

LINES, INTERACTION, FIRST_BLOCK = range(3)
"""Places among the variances. After those of the blocks come those of the noise."""
OWN_NOISE_FROM = 20
"""Records. Smaller environments share one variance."""
TOLERANCE = 1e-9
COLUMNS_AT_ONCE = 64


def incidence(levels: Ints) -> sparse.csr_array:
    """Return [record, level]."""
    return sparse.csr_array((np.ones(len(levels)), (np.arange(len(levels)), levels)))


@dataclass(frozen=True)
class Layout:
    """Each array has a level for each record. Levels count from 0, without gaps."""

    lines: Ints
    environments: Ints
    blocks: Sequence[Ints]

    @cached_property
    def cells(self) -> Ints:
        """A line in an environment."""
        return numbered(self.lines, self.environments)

    @cached_property
    def noise_classes(self) -> Ints:
        is_large = np.bincount(self.environments)[self.environments] >= OWN_NOISE_FROM
        return numbered(np.where(is_large, self.environments, -1))

    @property
    def first_noise(self) -> int:
        return FIRST_BLOCK + len(self.blocks)

    @cached_property
    def design(self) -> sparse.csr_array:
        """Z."""
        return sparse.hstack([incidence(term) for term in (self.environments, *self.blocks)], format="csr")

    @cached_property
    def level_counts(self) -> list[int]:
        """Of Z's terms."""
        return [int(term.max()) + 1 for term in (self.environments, *self.blocks)]

    def probes(self, most: Sequence[int]) -> Floats:
        """Return S, as [level of Z, probe], for which S S' is the identity on average.

        Each term has up to that many probes of its own. One with more levels has them overlaid, with random signs.
        """
        rng = np.random.default_rng(0)
        parts = [incidence(np.arange(count) % own) for count, own in zip(self.level_counts, most, strict=True)]
        return np.asarray(sparse.block_diag(parts).toarray() * rng.choice([-1, 1], (self.design.shape[1], 1)))


class Equations:
    def __init__(self, layout: Layout, variances: Floats) -> None:
        self.layout = layout
        self.variances = variances
        of_noise = 1 / variances[layout.first_noise + layout.noise_classes]
        interaction = variances[INTERACTION]
        shrinkage = 1 / (1 + interaction * np.bincount(layout.cells, of_noise))[layout.cells]
        weights = of_noise * shrinkage
        is_repeated = np.bincount(layout.cells) > 1
        self.precisions = np.where(is_repeated[layout.cells], of_noise, weights)
        """The diagonal of R^-1. The interaction of a line with one plot in an environment is just more noise."""
        self.line_precisions = np.bincount(layout.lines, weights) + 1 / variances[LINES]
        self.averaging = incidence(layout.lines).T * (weights / self.line_precisions[layout.lines])
        """[line, record]. It turns records, less their environments and blocks, into the lines' effects."""
        of_cells = incidence(layout.cells)[:, is_repeated].T * (of_noise * np.sqrt(interaction * shrinkage))
        of_lines = self.averaging * np.sqrt(self.line_precisions)[:, None]
        self.absorbed = sparse.vstack([of_cells, of_lines], format="csr")
        """A."""

        design = layout.design
        penalties = np.repeat([0.0, *(1 / variances[FIRST_BLOCK : layout.first_noise])], layout.level_counts)
        self._plain = sparse.csc_array((design.T * self.precisions) @ design + sparse.diags_array(penalties))
        self._lost = self.absorbed @ design
        self._preconditioner = splu(self._plain, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)

    def absorb(self, columns: Floats) -> Floats:
        """Multiply [record, column] by Q."""
        return np.asarray(self.precisions[:, None] * columns - self.absorbed.T @ (self.absorbed @ columns))

    def absorbed_diagonal(self, term: sparse.csr_array) -> Floats:
        """Return that of T'Q T, for an incidence T."""
        return np.asarray(term.T @ self.precisions - (self.absorbed @ term).power(2).sum(axis=0))

    def solve(self, targets: Floats) -> Floats:
        """Multiply [level, column] by H^-1."""
        return np.hstack([self._solve(targets[:, span]) for span in spans(targets.shape[1], COLUMNS_AT_ONCE)])

    def _solve(self, targets: Floats) -> Floats:
        def times(flat: Floats) -> Floats:
            columns = flat.reshape(targets.shape)
            return np.ravel(self._plain @ columns - self._lost.T @ (self._lost @ columns))

        def precondition(flat: Floats) -> Floats:
            return np.ravel(self._preconditioner.solve(flat.reshape(targets.shape)))

        shape = (targets.size, targets.size)
        system = LinearOperator(shape, times, dtype=float)
        solution, _ = cg(system, targets.ravel(), rtol=TOLERANCE, M=LinearOperator(shape, precondition, dtype=float))
        return np.reshape(solution, targets.shape)

    def adjusted(self, y: Floats) -> Floats:
        """Return y - Z b."""
        design = self.layout.design
        return np.asarray(y - design @ self.solve(design.T @ self.absorb(y[:, None]))[:, 0])

    def projected(self, y: Floats) -> Floats:
        """Return P y, which is each record's residual over its noise's variance."""
        return self.absorb(self.adjusted(y)[:, None])[:, 0]
