"""Round 2 for many p1 at once: the best residual scores given each prefix of one list of predictors.

The prefixes are nested, so one product Q'X and running sums serve them all. That product is in float32 and only
shortlists. The survivors are rescored in float64, and the shortlist is then checked to have lost nobody.
"""

import math
import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.paper.screened import Screened
from catsis.parallel import blas_limit, thread_map
from catsis.stats.linear import orthonormalise

LONGEST_SUM = 2300
FLOAT32_ERROR = 7e-5
"""For vectors of length 1: the most that a running sum of that many terms can lose. Past 50,000 samples it is
taken to grow as sqrt(n)."""
CHECKPOINTS = 32
SHORTLISTED = 16
"""Times D, at each of that many prefixes."""
SPARE = 512
"""Extra places on each shortlist, for near ties at its end."""


@dataclass(frozen=True)
class Leaders:
    """For each prefix length, a fixed number of places. An empty one has index -1 and score 0."""

    prefixes: Ints
    offsets: Ints
    index: Ints
    score: Floats

    @classmethod
    def empty(cls, prefixes: Ints, places: Ints) -> "Leaders":
        offsets = np.append(0, np.cumsum(places))
        return cls(prefixes, offsets, np.full(offsets[-1], -1), np.zeros(offsets[-1]))

    def given(self, prefix: int) -> Screened:
        """Return the leaders given the first `prefix` predictors, best first."""
        heap = np.flatnonzero(self.prefixes == prefix)
        span = slice(self.offsets[heap[0]], self.offsets[heap[0] + 1]) if len(heap) else slice(0)
        found = Screened(self.index[span], np.full_like(self.index[span], 2), self.score[span], self.score[span])
        return Screened.best_of([found], len(found))

    @property
    def floors(self) -> Floats:
        """The worst score of each prefix's places."""
        return self.score[self.offsets[:-1]]


def nested_basis(cohort: Cohort, top: Ints, threads: int) -> Floats:
    """Return the response's rows, and below them an orthonormal basis of the covariates and then `top`, in order."""
    done = len(cohort.response_rows) + len(cohort.covariates)
    rows = np.empty((done + len(top), cohort.n))
    rows[:done] = np.vstack([cohort.response_rows, cohort.standardise(cohort.covariates)])
    for block in cohort.blocks(top):
        rows[done : done + len(block)] = cohort.standardised(block)
        done += len(block)
    with blas_limit(threads):
        orthonormalise(rows[len(cohort.response_rows) :])
    return rows


def _apart(block: Ints) -> Ints:
    """Part the neighbours. Four linked variants in one byte use few lines of a table, whose sums then queue up."""
    return block[np.argsort(np.arange(len(block)) % max(len(block) // 4, 1), kind="stable")]


def _products(cohort: Cohort, block: Ints, probes: Floats) -> Floats:
    """Return [predictor, probe], for predictors of length 1."""
    from catsis.cohort.genotypes.products import Genotypes, packing_pays

    if probes.dtype == np.float32 and packing_pays(cohort, block):
        tile = math.ceil(cohort.n / math.ceil(cohort.n / LONGEST_SUM))  # a short last one would cost as much to end
        products = Genotypes(cohort, block, tile=tile).products(probes)
        return np.multiply(products.T, np.float32(cohort.n**-0.5), order="C")
    return cohort.standardised(block, probes.dtype) @ probes.T


def _offer(
    cohort: Cohort, basis: Floats, candidates: Ints, leaders: Leaders, dtype: Any, threads: int, label: str
) -> None:
    error = FLOAT32_ERROR * max(1, np.sqrt(cohort.n / 50_000)) if dtype == np.float32 else 0.0
    probes = basis.astype(dtype, copy=False)
    y, q = np.vsplit(basis, [len(cohort.response_rows)])
    y_products = q @ y.T
    depths = leaders.prefixes + len(cohort.covariates)
    heaps = (leaders.offsets, leaders.score, leaders.index)
    turn = threading.Lock()

    def work(block: Ints) -> None:
        from catsis.paper.fast.round2_kernels import offer_residual_scores

        block = _apart(block)
        products = _products(cohort, block, probes)
        with turn:
            offer_residual_scores(products, block, y_products, depths, error, heaps)

    list(thread_map(work, cohort.blocks(candidates), threads, label))


def best_residuals(
    cohort: Cohort, top: Ints, prefixes: ArrayLike, places: ArrayLike, threads: int = 1, label: str = "Round 2"
) -> Leaders:
    """Return, for each of the ascending `prefixes`, the best of `cohort.predictors` given `top[:prefix]`."""
    wanted = np.asarray(places, np.int64) > 0
    lengths = np.asarray(prefixes, np.int64)[wanted]
    counts = np.asarray(places, np.int64)[wanted]
    exact = Leaders.empty(lengths, counts)
    if not len(lengths):
        return exact
    basis = nested_basis(cohort, top[: lengths[-1]], threads)
    bounds = Leaders.empty(lengths, counts + SPARE)
    _offer(cohort, basis, cohort.predictors, bounds, np.float32, threads, label)

    likely = np.zeros(len(cohort.matrix.packed), bool)
    for prefix, count in zip(lengths, counts, strict=True):
        likely[bounds.given(prefix).index[:count]] = True
    _offer(cohort, basis, np.flatnonzero(likely), exact, np.float64, threads, f"{label}, rescoring")
    close = bounds.index[(bounds.score >= np.repeat(exact.floors, counts + SPARE) - 2e-10) & (bounds.index >= 0)]
    _offer(cohort, basis, np.unique(close[~likely[close]]), exact, np.float64, threads, "")

    if ((bounds.floors > 0) & (bounds.floors >= exact.floors - 2e-10)).any():  # ties overflow the shortlist
        exact = Leaders.empty(lengths, counts)
        _offer(cohort, basis, cohort.predictors, exact, np.float64, threads, f"{label}, in float64")
    return exact


def shortlisted(cohort: Cohort, top: Ints, size: int, threads: int) -> Cohort:
    """Return the cohort with the predictors that have large numerators at some of the prefixes of `top`.

    A numerator changes little from one prefix to the next. A denominator is small only for a predictor in LD with
    `top`, and that one has a large numerator at the empty prefix.
    """
    from catsis.cohort.genotypes.products import products_with

    kept = SHORTLISTED * size
    if not len(top) or len(cohort.predictors) <= 10 * kept:
        return cohort
    y, q = np.vsplit(nested_basis(cohort, top, threads), [len(cohort.response_rows)])
    depths = len(cohort.covariates) + np.linspace(0, len(top), CHECKPOINTS).round().astype(np.int64)
    is_given = np.arange(len(q)) < depths[:, None]
    with blas_limit(1):
        numerators = sum(
            products_with(cohort, row - (is_given * (q @ row)) @ q, cohort.predictors, threads) ** 2 for row in y
        )
    places = np.unique([np.argpartition(row, -kept)[-kept:] for row in np.asarray(numerators)])
    return replace(cohort, predictors=cohort.predictors[places])
