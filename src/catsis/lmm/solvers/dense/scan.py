"""The score test (x'Py)^2 / x'Px of every predictor.

The numerator takes one pass. The denominator costs n^2 a predictor, so a large cohort has it approximated, which only
shortlists: the pool of the best predictors is whitened in full, and has exact tests.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.lmm.associations import Associations, Scores, best_places, tested
from catsis.lmm.limits import pool_size
from catsis.lmm.solvers.dense.reml import DenseFit
from catsis.lmm.solvers.dense.whitening import Gls
from catsis.lmm.tails import Tails
from catsis.parallel import spans, thread_map
from catsis.stats.linear import MIN_VARIANCE_LEFT, residualise, span_basis, squared_lengths

FEWEST_ROWS_AT_ONCE = 128
MOST_ROWS_AT_ONCE = 1024
CALIBRATED_ON = 200
FEWEST_EXACT = 256
"""Of one chromosome."""


def shortlist(cohort: Cohort, scores: Floats) -> Ints:
    """Return a pool's worth of `cohort.predictors`."""
    return cohort.predictors[best_places(scores, pool_size(cohort.n))]


def standardised(cohort: Cohort, index: Ints, samples: Ints | None = None) -> Floats:
    """Return float32 rows with variance 1 in the whole cohort, for all its samples or for some."""
    rows = np.empty((len(index), cohort.n if samples is None else len(samples)), np.float32)
    done = 0
    for block in cohort.blocks(index):
        unit = cohort.standardised(block, np.float32)
        rows[done : done + len(block)] = unit if samples is None else unit.take(samples, axis=1)
        done += len(block)
    rows *= np.float32(np.sqrt(cohort.n))
    return rows


@dataclass(frozen=True)
class Pool:
    """Standardised predictors, whitened and with the fixed effects taken out."""

    index: Ints
    rows: Floats
    squares: Floats
    """x'Px."""
    floors: Floats
    """A predictor that has less of x'Px left is explained by the fixed effects."""

    @classmethod
    def of(cls, gls: Gls, index: Ints, rows: Floats) -> "Pool":
        """`rows` are as from `standardised`, and are overwritten."""
        whiten = gls.whitener.in_place()
        basis = gls.basis.astype(np.float32)

        def project(span: slice) -> Floats:
            part = rows[span]
            whiten(part)
            before = squared_lengths(part)
            part -= (part @ basis.T) @ basis
            return np.array([before, squared_lengths(part)], np.float64)

        blocks = spans(len(rows), min(max(len(rows) // 4, FEWEST_ROWS_AT_ONCE), MOST_ROWS_AT_ONCE))
        before, squares = np.hstack(list(thread_map(project, blocks, gls.whitener.threads)))
        return cls(index, rows, squares, MIN_VARIANCE_LEFT * before)

    @property
    def usable(self) -> Bools:
        return self.squares > self.floors

    def products(self, whitened: Floats) -> Floats:
        return (self.rows @ whitened.astype(np.float32)).astype(np.float64)


class _Approximation:
    """x'Px is exact along the fixed effects and the kinship's leading directions, and a fixed ratio elsewhere."""

    def __init__(self, cohort: Cohort, gls: Gls, leading: Floats, index: Ints) -> None:
        self.cohort = cohort
        weights = gls.whitener.weights
        root = np.sqrt(weights)
        self.fixed = len(gls.fixed)
        directions = span_basis(np.vstack([gls.fixed, leading]) * root)
        whitened = residualise(gls.basis, gls.whitener.whiten(directions / root))
        self.along_directions = whitened @ whitened.T
        self.probes = np.vstack([gls.dual, directions * root]).astype(np.float32)
        self.weights = weights.astype(np.float32)
        self.ratio = self._calibrate(gls, index[evenly(len(index), CALIBRATED_ON)])

    def _parts(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """Return x'Py, the exact part of x'Px (NaN for an unusable predictor), and the rest of x'Wx. Spoils `rows`."""
        products = (rows @ self.probes.T).astype(np.float64)
        along = products[:, 1:]
        total = np.square(rows, out=rows) @ self.weights
        usable = total - squared_lengths(along[:, : self.fixed]) > MIN_VARIANCE_LEFT * total
        known = ((along @ self.along_directions) * along).sum(axis=1)
        return products[:, 0], np.where(usable, known, np.nan), np.maximum(total - squared_lengths(along), 0)

    def _calibrate(self, gls: Gls, index: Ints) -> float:
        rows = standardised(self.cohort, index)
        _, known, rest = self._parts(rows.copy())
        usable = np.isfinite(known)
        if rest[usable].sum() <= 0:
            return 1.0
        return max(float((Pool.of(gls, index, rows).squares - known)[usable].sum() / rest[usable].sum()), 1e-6)

    def __call__(self, block: Ints) -> Floats:
        numerators, known, rest = self._parts(self.cohort.standardised(block, np.float32))
        return np.array([numerators * np.sqrt(self.cohort.n), (known + self.ratio * rest) * self.cohort.n])


def exact_tests(cohort: Cohort, fit: DenseFit, index: Ints) -> Associations:
    pool = Pool.of(fit.gls, index, standardised(cohort, index))
    scores = Scores(pool.products(fit.gls.residuals), np.where(pool.usable, pool.squares, np.nan), exact=True)
    return tested(Tails(cohort, fit), index, scores, fit.gls.whitener.threads)


def scan(cohort: Cohort, fit: DenseFit, leading: Floats, index: Ints, label: str) -> Associations:
    """Test those predictors. They get their share of the pool of exact tests, which goes to the least p-values."""
    pool = pool_size(cohort.n)
    size = max(pool * len(index) // len(cohort.predictors), min(pool, FEWEST_EXACT))
    if len(index) <= size:
        return exact_tests(cohort, fit, index)
    threads = fit.gls.whitener.threads
    approximate = _Approximation(cohort, fit.gls, leading, index)
    numerators, denominators = np.hstack(list(thread_map(approximate, cohort.blocks(index), threads, label)))
    found = tested(Tails(cohort, fit), index, Scores(numerators, denominators, exact=False), threads)
    places = best_places(found.evidence, size)
    found.put(places, exact_tests(cohort, fit, index[places]))
    return found


def _absolute_products(cohort: Cohort, probes: Floats, block: Ints) -> Floats:
    return np.abs(cohort.standardised(block, np.float32) @ probes.T).T


def shortlists(cohort: Cohort, duals: Floats, threads: int) -> list[Ints]:
    """Return a pool's predictors for each row of `duals`, by the numerators alone, in one pass."""
    if len(cohort.predictors) <= pool_size(cohort.n):
        return [cohort.predictors] * len(duals)
    work = partial(_absolute_products, cohort, duals.astype(np.float32))
    scores = np.hstack(list(thread_map(work, cohort.blocks(cohort.predictors), threads, "Mixed model, candidates")))
    return [shortlist(cohort, row) for row in scores]
