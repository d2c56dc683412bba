"""Generalised least squares (GLS) by a Cholesky factor.

    V = L L'        P = L'^-1 M L^-1

Multiplying by L^-1 whitens the data, and M takes out the whitened fixed effects, so that x'Py and x'Px are plain
products. A Cholesky factor costs a twentieth of an eigendecomposition, and unlike one it serves weights that change.
"""

from contextlib import AbstractContextManager
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import get_lapack_funcs

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.parallel import blas_limit, spans, thread_map
from catsis.stats.linear import DEPENDENT, MIN_VARIANCE_LEFT, residualise, span_basis, squared_lengths
from catsis.stats.triangular import solve_in_place

PROBES = 32
LEAST_NOISE_FRACTION = 1e-3
FLOAT32_FROM = 600
FLOAT32_CONDITION = 1000
FLOAT32_LEAST_TERM = 0.01

THREADED_FROM = 1500


def blas_threads(samples: int, threads: int) -> AbstractContextManager[object]:
    """Use this for work on a whole [n, n] matrix. On a small one, BLAS's threads only wait for each other."""
    return blas_limit(threads if samples >= THREADED_FROM else 1)


def standardised(cohort: Cohort, index: Ints) -> Floats:
    """Return those predictors in float32, with variance 1."""
    rows = np.empty((len(index), cohort.n), np.float32)
    for places in cohort.blocks(np.arange(len(index))):
        rows[places] = cohort.standardised(index[places], np.float32)
    rows *= np.float32(np.sqrt(cohort.n))
    return rows


def upper_factor(covariance: Floats) -> Floats:
    """Return L', in place of the covariance and in its precision."""
    (factorise,) = get_lapack_funcs(("potrf",), (covariance,))
    upper, failed = factorise(covariance.T, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return np.asarray(upper)


class Whitener:
    def __init__(self, genetic: Floats | None, weights: Floats, shared: Floats, threads: int) -> None:
        """`genetic` is ratio K, and is used up. Without it V is diagonal, and there is no factor."""
        self.weights = weights
        self.threads = threads
        self.root = np.sqrt(weights)
        self.factor: Floats = np.empty((0, 0))
        if genetic is not None:
            genetic[np.diag_indices(len(weights))] += 1 / weights
            with blas_threads(len(weights), threads):
                if len(shared):
                    genetic += shared.T @ shared
                self.factor = upper_factor(genetic).T

    @classmethod
    def of(cls, grm: Floats, weights: Floats, shared: Floats, ratio: float, threads: int = 1) -> "Whitener":
        """Float32 halves the time. It serves unless V is ill conditioned, or the polygenic term is very faint."""
        if ratio == 0 and not len(shared):
            return cls(None, weights, shared, threads)
        is_plain = len(weights) >= FLOAT32_FROM and not len(shared) and ratio * weights.mean() >= FLOAT32_LEAST_TERM
        is_safe = is_plain and ratio * weights.max() * np.linalg.norm(grm) < FLOAT32_CONDITION
        return cls(
            np.multiply(grm, ratio, dtype=np.float32 if is_safe else np.float64, order="C"), weights, shared, threads
        )

    @cached_property
    def _in_float64(self) -> Floats:
        return self.factor.astype(np.float64, copy=False)

    @cached_property
    def _in_float32(self) -> Floats:
        return self.factor.astype(np.float32, copy=False)

    def whiten_in_place(self, rows: Floats) -> Floats:
        """Multiply each row by L^-1."""
        if not len(self.factor):
            return np.multiply(rows, self.root.astype(rows.dtype), out=rows)
        return solve_in_place(self._in_float32 if rows.dtype == np.float32 else self._in_float64, rows)

    def whiten(self, rows: Floats) -> Floats:
        return self.whiten_in_place(rows.astype(np.float64, order="C"))

    def back(self, whitened: Floats) -> Floats:
        """Multiply each row by L'^-1, which turns L^-1 x into V^-1 x."""
        if not len(self.factor):
            return whitened * self.root
        return solve_in_place(self._in_float64, whitened.astype(np.float64, order="C"), transposed=True)

    @cached_property
    def noise_fractions(self) -> Floats:
        """These are diag(V^-1) / weights."""
        if not len(self.factor):
            return np.ones(len(self.weights))
        (invert,) = get_lapack_funcs(("trtri",), (self.factor,))
        with blas_threads(len(self.weights), self.threads):
            inverse = invert(self.factor.T)[0].T
        return np.einsum("ij,ij->j", inverse, inverse, dtype=np.float64) / self.weights

    @cached_property
    def probed_noise_fractions(self) -> Floats:
        """Hutchinson's (1990) estimate spares the inverse. It moves h2 by a sixth of its standard error."""
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (PROBES, len(self.weights))) / self.root
        return np.clip((self.back(self.whiten(probes)) * probes).mean(axis=0), LEAST_NOISE_FRACTION, None)


class Gls:
    def __init__(self, whitener: Whitener, fixed: Floats) -> None:
        self.whitener = whitener
        self.fixed = fixed
        self._whitened_fixed = whitener.whiten(fixed)
        basis = span_basis(self._whitened_fixed)
        self.basis = basis[basis.any(axis=1)]

    def residuals(self, rows: Floats) -> Floats:
        """Return M L^-1 x for a row or for each. That of a row which the fixed effects explain is exactly 0."""
        whitened = self.whitener.whiten(rows)
        residuals = residualise(self.basis, whitened)
        return residuals * (np.vecdot(residuals, residuals) > 1e-12 * np.vecdot(whitened, whitened))[..., None]

    def p_times(self, rows: Floats) -> Floats:
        return self.whitener.back(self.residuals(rows))

    @cached_property
    def to_coefficients(self) -> Floats:
        """This [c, n] matrix turns a whitened response into its coefficients."""
        return np.linalg.pinv(self._whitened_fixed.T, rcond=DEPENDENT**2)

    def coefficients(self, y: Floats) -> Floats:
        return self.to_coefficients @ self.whitener.whiten(y)


class Whitened:
    """Holds M L^-1 x for many predictors, in place of their float32 rows. It is also the predictor's exact `Pool`."""

    def __init__(self, gls: Gls, rows: Floats) -> None:
        basis = gls.basis.astype(np.float32)

        def project(span: slice) -> Floats:
            part = gls.whitener.whiten_in_place(rows[span])
            before = squared_lengths(part)
            part[:] = residualise(basis, part)
            return np.array([before, squared_lengths(part)], np.float64)

        blocks = spans(len(rows), min(max(len(rows) // 4, 128), 1024))
        before, xpx = np.hstack(list(thread_map(project, blocks, gls.whitener.threads)))
        self.rows = rows
        self.floors = MIN_VARIANCE_LEFT * before
        """The fixed effects explain a predictor that has no more x'Px left than this."""
        self.xpx = np.where(xpx > self.floors, xpx, 0)

    def products(self, whitened: Floats) -> Floats:
        return (self.rows @ whitened.astype(np.float32)).astype(np.float64)

    def row(self, place: int) -> Floats:
        return self.products(self.rows[place])

    def times(self, effects: Floats) -> Floats:
        return self.products(effects[effects != 0].astype(np.float32) @ self.rows[effects != 0])

    def among(self, places: Ints) -> tuple[Ints, Floats]:
        rows = self.rows[places]
        return places, rows @ rows.T
