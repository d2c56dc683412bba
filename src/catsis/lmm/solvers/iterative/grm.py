"""The GRM as a product with its packed predictors, and its low-rank approximation.

    K ~ bulk I + D' excess D        D: [d, n], the leading eigenvectors

They come from randomised power iteration (Halko, Martinsson and Tropp 2011).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.genotypes.products import Genotypes
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.grm import Grm, in_any_unit
from catsis.lmm.limits import HELD_CALLS, KINSHIP_PREDICTORS
from catsis.lmm.solvers.dense.grm import DenseGrm
from catsis.parallel import side_by_side, spans
from catsis.stats.linear import residualise, span_basis
from catsis.stats.splits import Stream, generator

FIRST_DIRECTIONS = 16
MOST_DIRECTIONS = 512
FEWEST_KEPT = 3
POWER_STEPS = 2
STEEP = 1.5
"""More directions are worth finding while the eigenvalues fall by this factor as their number doubles."""
WEIGHTY = 1 / 500
"""They are also worth it while each holds this share of the GRM's trace, as large families do."""
FAINT = 0.5
"""An eigenvalue below this slows nothing."""
ROWS_AT_ONCE = 64


class LowRank(NamedTuple):
    bulk: float
    excess: Floats


class Spectrum(NamedTuple):
    """These are D and D Z', in float32."""

    directions: Floats
    loadings: Floats


def _is_enough(eigenvalues: Floats, last: int, samples: int) -> bool:
    """`eigenvalues` ascend, and the last block of directions has added that many."""
    lowest = eigenvalues[:last]
    if lowest[0] < FAINT:
        return True
    return bool(lowest[-1] < STEEP * lowest[0] and lowest[0] < WEIGHTY * samples)


@dataclass(eq=False)
class ImplicitGrm(Grm):
    seed: int
    formed: DenseGrm | None = None
    """With few samples and many predictors, a product with the matrix itself is ten times as quick."""
    _left_out: dict[Part, Genotypes] = field(default_factory=dict)
    _factors: dict[Part, Floats] = field(default_factory=dict)
    _low_ranks: dict[Part, LowRank] = field(default_factory=dict)

    @cached_property
    def genotypes(self) -> Genotypes:
        held = max(1.05 * KINSHIP_PREDICTORS, HELD_CALLS / self.cohort.n)
        return Genotypes(self.cohort, self.predictors, self.threads, held=held)

    def with_predictors(self, predictors: Ints) -> "ImplicitGrm":
        """This one's first directions serve the other, as they only speed the solver."""
        directions = self.leading[:FIRST_DIRECTIONS]
        vars(self).pop("genotypes", None)  # frees their memory for the other's
        grm = ImplicitGrm(self.cohort, predictors, self.threads, self.seed)
        grm.spectrum = Spectrum(directions, grm.genotypes.products(directions))
        return grm

    def factors(self, group: Part) -> Floats:
        """Return each predictor's weight in that group's GRM: 1 / m, or 0 if it is left out."""
        if group not in self._factors:
            kept = ~np.isin(self.predictors, group.left_out)
            self._factors[group] = (kept / max(kept.sum(), 1)).astype(np.float32)
        return self._factors[group]

    def times_each(self, rows: Floats, groups: Sequence[Part]) -> Floats:
        """Multiply each row by the GRM of its own group, all in one pass."""
        if self.formed is None:
            return self.genotypes.grm_times(rows, np.array([self.factors(group) for group in groups]))
        products = rows.astype(np.float32) @ self.formed.matrix

        def leave_out(group: Part) -> None:
            if group not in self._left_out:
                self._left_out[group] = Genotypes(self.cohort, group.left_out)
            own = [place for place, each in enumerate(groups) if each is group]
            lost = self._left_out[group].grm_times(rows[own], np.ones((len(own), len(group.left_out))))
            products[own] = (len(self.predictors) * products[own] - lost) / (len(self.predictors) - len(group.left_out))

        list(side_by_side(leave_out, [group for group in dict.fromkeys(groups) if len(group.left_out)], self.threads))
        return products

    def times(self, rows: Floats) -> Floats:
        return in_any_unit(lambda scaled: self.times_each(scaled, [WHOLE] * len(rows)), rows)

    @cached_property
    def diagonal(self) -> Floats:
        return self.genotypes.combinations(self.factors(WHOLE)[None], power=2)[0]

    def rows(self, samples: Ints) -> Floats:
        if self.formed:
            return self.formed.rows(samples)
        out = np.empty((len(samples), self.cohort.n), np.float32)
        for span in spans(len(samples), ROWS_AT_ONCE):
            out[span] = self.genotypes.combinations(self.genotypes.of_samples(samples[span]).T * self.factors(WHOLE))
        return out

    def _next_directions(self, known: Floats, count: int, rng: np.random.Generator) -> Floats:
        rows: Floats = rng.standard_normal((count, self.cohort.n), np.float32)
        for _ in range(POWER_STEPS):
            for span in spans(len(rows), ROWS_AT_ONCE):
                rows[span] = self.times_each(rows[span], [WHOLE] * len(rows[span]))
            rows = span_basis(residualise(known, residualise(known, rows)))
        rows = span_basis(residualise(known, rows))  # where K has run out of directions, these were rounding
        return rows[rows.any(axis=1)]

    @cached_property
    def spectrum(self) -> Spectrum:
        """Find directions by power iteration, in blocks that double their number, for as long as that pays."""
        n = self.cohort.n
        rng = generator(self.seed, Stream.MIXED_PROBES)
        most = min(MOST_DIRECTIONS, n // 2, len(self.predictors))
        directions = np.empty((0, n), np.float32)
        loadings = np.empty((0, len(self.predictors)), np.float32)
        eigenvalues = np.empty(0)
        vectors = np.empty((0, 0))
        while len(directions) < most:
            count = min(max(len(directions), FIRST_DIRECTIONS), most - len(directions))
            added = self._next_directions(directions, count, rng)
            if not len(added):
                break
            directions = np.vstack([directions, added])
            loadings = np.vstack([loadings, self.genotypes.products(added)])
            eigenvalues, vectors = np.linalg.eigh((loadings @ loadings.T).astype(np.float64) / len(self.predictors))
            if _is_enough(eigenvalues, len(added), n):
                break
        standing_out = int((eigenvalues > STEEP * eigenvalues.min(initial=np.inf)).sum())
        turn = vectors.T[::-1][: max(standing_out, FEWEST_KEPT)].astype(np.float32)
        return Spectrum(turn @ directions, turn @ loadings)

    @property
    def leading(self) -> Floats:
        return self.spectrum.directions

    def low_rank(self, group: Part) -> LowRank:
        if group not in self._low_ranks:
            loadings = self.spectrum.loadings * np.sqrt(self.factors(group))
            eigenvalues, vectors = np.linalg.eigh((loadings @ loadings.T).astype(np.float64))
            trace = self.cohort.n if len(self.predictors) else 0
            bulk = max(trace - eigenvalues.sum(), 0) / (self.cohort.n - len(eigenvalues))
            self._low_ranks[group] = LowRank(bulk, (vectors * np.maximum(eigenvalues - bulk, 0)) @ vectors.T)
        return self._low_ranks[group]
