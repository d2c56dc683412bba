"""The score test (x'Py)^2 / x'Px of many predictors. The numerator is exact, and the denominator is the rough one.

That is scaled so as to be right for a random sum of the part's predictors. Of the picks it allows for the part's own
alone, as the others take next to nothing from a predictor.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.genotypes.products import BLOCK, Genotypes
from catsis.lmm.associations import Associations, Scores, tested
from catsis.lmm.genome import Part
from catsis.lmm.solvers.iterative.conjugate import duals
from catsis.lmm.solvers.iterative.fits import IterativeFit
from catsis.lmm.solvers.iterative.kinship import ImplicitKinship
from catsis.lmm.solvers.iterative.lanczos import PART_SHARE, probe_count
from catsis.lmm.solvers.iterative.systems import System
from catsis.lmm.tails import Tails
from catsis.stats.linear import MIN_VARIANCE_LEFT, squared_lengths
from catsis.stats.splits import Stream, generator

CALIBRATED_ON = 256
TOLERANCE = 0.05
"""Of the solutions for a quadratic form, whose own error is at most the square of this."""


def random_sums(kinship: ImplicitKinship, part: Part) -> Floats:
    """Return a few sums of the part's predictors, with random signs. They are common ones, if it has any."""
    cohort = kinship.cohort
    own = cohort.predictors[part.places] if len(part.places) else cohort.predictors
    common = np.intersect1d(own, kinship.predictors, assume_unique=True)
    index = common if len(common) else own
    index = index[evenly(len(index), CALIBRATED_ON)]
    shape = (probe_count(cohort.n) // PART_SHARE, len(index))
    return Genotypes(cohort, index).combinations(generator(kinship.seed, Stream.MIXED_PROBES).choice([-1, 1], shape))


def corrections(systems: Sequence[System], samples: Sequence[Floats]) -> Floats:
    """Return, for each system, x'Px over its rough value, in the sum over its own sample of variables x."""
    of_rows = [system for system, rows in zip(systems, samples, strict=True) for _ in rows]
    stacked = np.vstack(samples)
    exact = np.split(np.vecdot(stacked, duals(of_rows, stacked, TOLERANCE)), np.cumsum([len(rows) for rows in samples]))
    out = np.ones(len(systems))
    for place, (system, rows) in enumerate(zip(systems, samples, strict=True)):
        rough = system.rough_squares(np.square(rows) @ system.frame.weights, system.frame.along(rows)).sum()
        if rough > 0 and exact[place].sum() > 0:
            out[place] = exact[place].sum() / rough
    return out


def blocks_of(places: Ints) -> list[Ints]:
    """The pieces of a scan. A result depends on its piece in the last digit, so shards take whole ones."""
    return np.split(places, range(BLOCK, len(places), BLOCK))


class Scanner:
    """Tests the predictors of one part, under its fit."""

    def __init__(self, fit: IterativeFit, correction: float) -> None:
        self.fit = fit
        self.cohort = fit.cohort
        frame = fit.system.frame
        is_own = np.isin(frame.design.picks.index, self.cohort.predictors[fit.system.part.places])
        self.frame = frame.with_picks(np.flatnonzero(is_own))
        self.system = replace(fit.system, frame=self.frame)
        self.correction = correction * max(frame.degrees, 1) / max(self.frame.degrees, 1)
        self.size = float(np.abs(fit.dual).max()) or 1.0
        weighted = self.frame.design.columns(np.arange(self.cohort.n)) * fit.weights.astype(np.float32)
        self.probes = np.vstack([fit.dual / self.size, weighted], dtype=np.float32)
        self.tails = Tails(self.cohort, fit, self.frame.given if is_own.any() else None)

    def scores(self, index: Ints) -> Scores:
        genotypes = Genotypes(self.cohort, index)
        products = genotypes.products(self.probes).T.astype(np.float64)
        plain = genotypes.squares(self.fit.weights)
        along = self.frame.split(products[:, 1:])
        squares = self.correction * self.system.rough_squares(plain, along)
        is_usable = (plain - squared_lengths(along.fixed) > MIN_VARIANCE_LEFT * plain) & (squares > 0)
        return Scores(self.size * products[:, 0], np.where(is_usable, squares, np.nan), exact=False)

    def scan(self, places: Ints, checked_from: float) -> Associations:
        index = self.cohort.predictors[places]
        return tested(self.tails, index, self.scores(index), threads=1, checked_from=checked_from)
