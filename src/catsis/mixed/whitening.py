"""Generalised least squares under V = diag(1 / weights) + ratio K.

With V = L L', multiplying by L^-1 whitens the data, and the plain methods apply again. A Cholesky factor costs a
twentieth of an eigendecomposition, and unlike one it serves weights that change.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import get_lapack_funcs
from threadpoolctl import threadpool_limits

from catsis.arrays import Floats
from catsis.mixed.limits import FLOAT32_FROM
from catsis.numerics.linear import DEPENDENT, outside, span_basis
from catsis.parallel import spans

PANEL = 256
THREADED_FROM = 1500
FLOAT32_CONDITION = 1000
FLOAT32_LEAST_TERM = 0.01
SMALLEST_LENGTH = 1e-12
"""The whitened residual of a response that the fixed effects explain is rounding, at about this share."""


def blas_threads(samples: int, threads: int) -> AbstractContextManager[object]:
    """For work on a whole n x n matrix. On a small one, BLAS's threads only wait for each other."""
    limits: AbstractContextManager[object] = threadpool_limits(threads if samples >= THREADED_FROM else 1)
    return limits


def _precision(kinship: Floats, weights: Floats, ratio: float) -> type[np.floating]:
    """Float32 halves the time. It serves unless V is ill conditioned, or the polygenic term is very faint."""
    if len(weights) < FLOAT32_FROM or ratio * weights.mean() < FLOAT32_LEAST_TERM:
        return np.float64
    largest_eigenvalue = np.linalg.norm(kinship)  # at most
    return np.float32 if ratio * weights.max() * largest_eigenvalue < FLOAT32_CONDITION else np.float64


@dataclass(frozen=True)
class Whitener:
    weights: Floats
    ratio: float
    inverse_factor: Floats
    """L^-1, which is lower triangular."""
    threads: int = 1

    @classmethod
    def of(cls, kinship: Floats, weights: Floats, ratio: float, threads: int = 1) -> "Whitener":
        if ratio == 0:
            return cls(weights, ratio, np.diag(np.sqrt(weights)), threads)
        covariance = np.multiply(kinship, ratio, dtype=_precision(kinship, weights, ratio), order="C")
        covariance[np.diag_indices(len(weights))] += 1 / weights
        factorise, invert = get_lapack_funcs(("potrf", "trtri"), (covariance,))
        with blas_threads(len(weights), threads):
            upper, failed = factorise(covariance.T, overwrite_a=True)
            if failed:
                raise np.linalg.LinAlgError("the covariance is not positive definite")
            inverse = invert(upper, overwrite_c=True)[0].T
        return cls(weights, ratio, inverse.astype(np.float64, copy=False), threads)

    def whiten(self, rows: Floats) -> Floats:
        return rows @ self.inverse_factor.T

    def in_place(self) -> Callable[[Floats], None]:
        """Return a function that whitens float32 rows. Going by panels from the last skips the triangle of zeros."""
        root = np.sqrt(self.weights).astype(np.float32)
        parts = spans(len(root), PANEL)[::-1] if self.ratio else []
        panels = [self.inverse_factor[span, : span.stop].astype(np.float32) for span in parts]

        def whiten(rows: Floats) -> None:
            if not self.ratio:
                rows *= root
            for span, panel in zip(parts, panels, strict=True):
                rows[:, span] = rows[:, : span.stop] @ panel.T

        return whiten

    def to_dual(self, whitened: Floats) -> Floats:
        """Return V^-1 x, given L^-1 x."""
        return whitened @ self.inverse_factor


@dataclass(frozen=True)
class Gls:
    """A response on fixed effects. P is V^-1 with those effects projected out."""

    whitener: Whitener
    fixed: Floats
    """The intercept is the first row."""
    y: Floats

    @cached_property
    def _whitened_fixed(self) -> Floats:
        return self.whitener.whiten(self.fixed)

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal, of the whitened fixed effects."""
        basis = span_basis(self._whitened_fixed)
        return basis[basis.any(axis=1)]

    @cached_property
    def residuals(self) -> Floats:
        """Whitened."""
        whitened = self.whitener.whiten(self.y)
        residuals = outside(self.basis, whitened)
        return residuals * (residuals @ residuals > SMALLEST_LENGTH * (whitened @ whitened))

    @cached_property
    def dual(self) -> Floats:
        """P y."""
        return self.whitener.to_dual(self.residuals)

    @property
    def degrees(self) -> int:
        return len(self.y) - len(self.basis)

    @property
    def scale(self) -> float:
        """The REML estimate of the factor on V."""
        return float(self.residuals @ self.residuals) / max(self.degrees, 1)

    @cached_property
    def solver(self) -> Floats:
        """Turns a whitened response into coefficients."""
        return np.linalg.pinv(self._whitened_fixed.T, rcond=DEPENDENT**2)

    @property
    def coefficients(self) -> Floats:
        return self.solver @ self.whitener.whiten(self.y)

    @property
    def unscaled_covariance(self) -> Floats:
        """Of the coefficients."""
        return self.solver @ self.solver.T
