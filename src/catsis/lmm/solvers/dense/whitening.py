"""Generalised least squares under V = diag(1 / weights) + U'U + ratio K, where U holds any shared errors.

With V = L L', multiplying by L^-1 whitens the data, and the plain methods apply again. A Cholesky factor costs a
twentieth of an eigendecomposition, and unlike one it serves weights that change.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri, get_lapack_funcs
from threadpoolctl import threadpool_limits

from catsis.arrays import Floats
from catsis.lmm.limits import FLOAT32_FROM
from catsis.lmm.reml import informative
from catsis.parallel import spans
from catsis.stats.linear import DEPENDENT, residualise, span_basis

PANEL = 256
PROBES = 32
LEAST_SHARE = 1e-3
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


def upper_factor(covariance: Floats) -> Floats:
    """Return L', in place of the covariance and in its precision."""
    (factorise,) = get_lapack_funcs(("potrf",), (covariance,))
    upper, failed = factorise(covariance.T, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return np.asarray(upper)


class _Panel(NamedTuple):
    """Some rows of L, which is lower triangular."""

    span: slice
    before: Floats
    """Their columns before the diagonal block."""
    inverse: Floats
    """Of that block."""


def _substitute(panels: list[_Panel], rows: Floats) -> None:
    """Replace each row by L^-1 times it. Unlike SciPy's triangular solver, these products release the GIL."""
    for span, before, inverse in panels:
        rows[..., span] = (rows[..., span] - rows[..., : span.start] @ before.T) @ inverse.T


@dataclass(frozen=True)
class Whitener:
    weights: Floats
    shared: Floats
    ratio: float
    factor: Floats
    """L, in the precision that it was computed in; empty where V is diagonal."""
    threads: int = 1

    @classmethod
    def of(cls, kinship: Floats, weights: Floats, shared: Floats, ratio: float, threads: int = 1) -> "Whitener":
        if ratio == 0 and not len(shared):
            return cls(weights, shared, ratio, np.empty((0, 0)), threads)
        precision = np.float64 if len(shared) else _precision(kinship, weights, ratio)
        return cls.of_term(np.multiply(kinship, ratio, dtype=precision, order="C"), weights, shared, ratio, threads)

    @classmethod
    def of_term(cls, term: Floats, weights: Floats, shared: Floats, ratio: float, threads: int) -> "Whitener":
        """`term` is ratio K, and is used up."""
        term[np.diag_indices(len(weights))] += 1 / weights
        with blas_threads(len(weights), threads):
            if len(shared):
                term += shared.T @ shared
            return cls(weights, shared, ratio, upper_factor(term).T, threads)

    @cached_property
    def _panels(self) -> list[_Panel]:
        panels = []
        for span in spans(len(self.factor), PANEL):
            inverse = dtrtri(self.factor[span, span].T)[0].T
            panels.append(_Panel(span, self.factor[span, : span.start].astype(np.float64, copy=False), inverse))
        return panels

    def whiten(self, rows: Floats) -> Floats:
        if not len(self.factor):
            return rows * np.sqrt(self.weights)
        whitened = rows.astype(np.float64)
        _substitute(self._panels, whitened)
        return whitened

    def in_place(self) -> Callable[[Floats], None]:
        """Return a function that whitens float32 rows."""
        root = np.sqrt(self.weights).astype(np.float32)
        panels = [
            _Panel(span, self.factor[span, : span.start].astype(np.float32, copy=False), inverse.astype(np.float32))
            for span, _, inverse in self._panels
        ]

        def whiten(rows: Floats) -> None:
            if not len(self.factor):
                rows *= root
            _substitute(panels, rows)

        return whiten

    def to_dual(self, whitened: Floats) -> Floats:
        """Return V^-1 x, given L^-1 x."""
        if not len(self.factor):
            return whitened * np.sqrt(self.weights)
        dual = whitened.astype(np.float64)
        for span, before, inverse in reversed(self._panels):
            dual[..., span] = dual[..., span] @ inverse
            dual[..., : span.start] -= dual[..., span] @ before
        return dual

    def noise_shares(self, roughly: bool) -> Floats:
        """Return the diagonal of V^-1, over the weights."""
        if not len(self.factor):
            return np.ones(len(self.weights))
        return self._probed_shares if roughly and not len(self.shared) else self._exact_shares

    @cached_property
    def _exact_shares(self) -> Floats:
        (invert,) = get_lapack_funcs(("trtri",), (self.factor,))
        with blas_threads(len(self.weights), self.threads):
            inverse = invert(self.factor.T)[0].T
        return np.einsum("ij,ij->j", inverse, inverse, dtype=np.float64) / self.weights

    @cached_property
    def _probed_shares(self) -> Floats:
        """Hutchinson's estimate, which spares the inverse. It moves the heritability by a sixth of its error."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (PROBES, len(self.weights)))
        probes = signs / np.sqrt(self.weights)
        return np.clip((self.to_dual(self.whiten(probes)) * probes).mean(axis=0), LEAST_SHARE, None)


class Factors:
    """Makes whiteners, and keeps the last. A model that gains a fixed effect can often go on with it."""

    def __init__(self, shared: Floats, threads: int) -> None:
        self.shared = shared
        self.threads = threads
        self._kinship: Floats | None = None
        self._last: Whitener | None = None

    def last_weights(self, kinship: Floats) -> Floats | None:
        return self._last.weights if self._last and kinship is self._kinship else None

    def of(self, kinship: Floats, weights: Floats, ratio: float) -> Whitener:
        if self._last is None or weights is not self.last_weights(kinship) or ratio != self._last.ratio:
            self._last = None  # frees its memory for the next
            self._kinship = kinship
            self._last = Whitener.of(kinship, weights, self.shared, ratio, self.threads)
        return self._last


@dataclass(frozen=True)
class Gls:
    """A response on fixed effects. P is V^-1 with those effects projected out."""

    whitener: Whitener
    fixed: Floats
    """The intercept is the first row."""
    y: Floats

    def of_response(self, y: Floats) -> "Gls":
        """Return the same model of another response, and spare it the work on the fixed effects."""
        other = replace(self, y=y)
        vars(other).update(_whitened_fixed=self._whitened_fixed, basis=self.basis)
        return other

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
        residuals = residualise(self.basis, whitened)
        return residuals * (residuals @ residuals > SMALLEST_LENGTH * (whitened @ whitened))

    @cached_property
    def dual(self) -> Floats:
        """P y."""
        return self.whitener.to_dual(self.residuals)

    def duals(self, rows: Floats) -> Floats:
        """Return P times other variables."""
        return self.whitener.to_dual(residualise(self.basis, self.whitener.whiten(rows)))

    @property
    def degrees(self) -> int:
        return informative(self.whitener.weights) - len(self.basis)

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
