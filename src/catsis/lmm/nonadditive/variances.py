"""The variances of several kernels and of the noise, by restricted maximum likelihood with average information."""

import numpy as np
from scipy.linalg.lapack import spotri
from scipy.optimize import nnls

from catsis.arrays import Floats
from catsis.lmm.solvers.dense.gls import upper_factor
from catsis.stats.linear import residualise, span_basis

MAX_STEPS = 12
FULL_STEPS = 5
"""Later ones are halved, as the average information can swing."""
SMALL_GAIN = 0.05
"""Of the log-likelihood. A prediction hardly moves with the variances."""
LEAST_NOISE = 0.02
FLATTEST = 1e-4
"""Of the information's largest eigenvalue. Two kernels can be all but the same."""
ROUGH_START_FROM = 2000
"""Samples. A fit to every third costs less than one step, and saves several."""


def _projector(kernels: list[Floats], variances: Floats, basis: Floats) -> Floats:
    """Return P, the inverse covariance less the fixed effects."""
    covariance = np.diag(np.full(basis.shape[1], variances[-1], np.float32))
    for variance, matrix in zip(variances[:-1], kernels, strict=True):
        if variance:
            covariance += np.float32(variance) * matrix
    half = spotri(upper_factor(covariance), overwrite_c=True)[0]
    inverse = half + half.T
    inverse[np.diag_indices(len(inverse))] /= 2
    along = basis @ inverse
    inverse -= along.T @ np.linalg.solve(along @ basis.T, along)
    return inverse


def _step(variances: Floats, score: Floats, information: Floats) -> tuple[Floats, float]:
    """Return the best step by the quadratic model that leaves no variance negative, and what it promises."""
    eigenvalues, vectors = np.linalg.eigh(information)
    roots = np.sqrt(np.maximum(eigenvalues, FLATTEST * eigenvalues[-1]))
    root = roots[:, None] * vectors.T
    least = np.zeros(len(variances))
    least[-1] = max(LEAST_NOISE, variances[-1] / 4)
    step = least + nnls(root, root @ (variances - least) + vectors.T @ score / roots)[0] - variances
    return step, float(score @ step - ((root @ step) ** 2).sum() / 2)


def _start(kernels: list[Floats], fixed: Floats, y: Floats) -> Floats:
    if len(y) < ROUGH_START_FROM:
        return np.array([0.5 * matrix.any() / len(kernels) for matrix in kernels] + [0.5])
    return _variances([matrix[::3, ::3].copy() for matrix in kernels], fixed[:, ::3], y[::3])


def _variances(kernels: list[Floats], fixed: Floats, y: Floats) -> Floats:
    """Return the kernels' and then the noise's, over the variance that the fixed effects leave."""
    basis = span_basis(fixed)
    y = residualise(basis, y)
    if not y.std():
        return np.append(np.zeros(len(kernels)), 1)
    y = (y / y.std()).astype(np.float32)
    basis = basis[basis.any(axis=1)].astype(np.float32)
    variances = _start(kernels, fixed, y)
    for number in range(MAX_STEPS):
        projector = _projector(kernels, variances, basis)
        dual = projector @ y
        moved = np.array([*(matrix @ dual for matrix in kernels), dual])
        traces = np.array([*(np.vdot(projector, matrix) for matrix in kernels), np.trace(projector)])
        information = (moved @ projector @ moved.T).astype(np.float64) / 2
        if not information.any():
            break
        step, gain = _step(variances, (moved @ dual - traces).astype(np.float64) / 2, information)
        variances += step if number < FULL_STEPS else step / 2
        if gain < SMALL_GAIN:
            break
    return np.maximum(variances, 0)


def fit_variances(kernels: list[Floats], fixed: Floats, y: Floats) -> Floats:
    """Return the kernels' variances over the noise's. The kernels are float32, with a diagonal of about 1 or of 0."""
    variances = _variances(kernels, fixed, y)
    return variances[:-1] / variances[-1]
