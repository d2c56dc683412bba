"""Axes of ancestry: the principal components that stand apart from the rest.

For m standardised predictors Z, pruned by LD, in n samples, let l_1 > l_2 > ... be the eigenvalues of Z Z' / n. Noise
reaches (1 + sqrt(m / n))^2 (Marchenko and Pastur). The axes are those beyond that, if they are few, and otherwise
those up to the last gap. Many families leave no gap, and are the GRM's job.
A cross's chromosomes are pruned away.
"""

from dataclasses import replace

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.common import ld_pruned, spaced
from catsis.cohort.genotypes.products import Genotypes
from catsis.lmm.model import fixed_rows
from catsis.parallel import blas_limit
from catsis.stats.linear import residualise, span_basis

MOST_PREDICTORS = 20_000
FEW_AXES = 3
MOST_AXES = 20
PLOTTED = 4
DIRECTIONS = 32
POWER_STEPS = 5
BEYOND_NOISE = 1.1
LEFT_BY_PRUNING = 3.0
"""A chain of predictors in which neighbours have an r² of 0.2 has eigenvalues of up to 2.6. It holds in full once
pruning drops half."""
GAP = 1.6
"""Between two eigenvalues, each less the noise's mean."""


def _leading(cohort: Cohort, index: Ints, threads: int) -> tuple[Floats, Floats]:
    """Return eigenvalues, descending, and their rows, of what the covariates leave. By subspace iteration."""
    genotypes = Genotypes(cohort, index, threads)
    fixed = span_basis(fixed_rows(cohort))
    rows: Floats = np.random.default_rng(0).standard_normal((DIRECTIONS, cohort.n))
    for _ in range(POWER_STEPS):
        rows = genotypes.grm_times(residualise(fixed, rows), np.ones((DIRECTIONS, len(index))))
        rows = span_basis(residualise(fixed, rows))
    loadings = genotypes.products(rows).astype(np.float64)
    eigenvalues, vectors = np.linalg.eigh(loadings @ loadings.T / cohort.n)
    return eigenvalues[::-1], vectors.T[::-1] @ rows


def ancestry_axes(cohort: Cohort, common: Ints, threads: int) -> Floats:
    """Return [axis, sample]. The covariates may have taken some already."""
    surveyed = spaced(common, MOST_PREDICTORS)
    index = ld_pruned(cohort, surveyed)
    if min(len(index), cohort.n - len(cohort.covariates)) <= DIRECTIONS + 1:
        return np.empty((0, cohort.n))
    eigenvalues, rows = _leading(cohort, index, threads)
    shape = len(index) / cohort.n
    of_ld = LEFT_BY_PRUNING * min(2 * (1 - len(index) / len(surveyed)), 1)
    edge = BEYOND_NOISE * (1 + np.sqrt(shape)) ** 2
    beyond_noise = int((eigenvalues > edge + of_ld).sum())
    if beyond_noise <= FEW_AXES and eigenvalues[beyond_noise] < edge:
        return rows[:beyond_noise]
    excess = eigenvalues[: min(beyond_noise, MOST_AXES) + 1] - shape
    return rows[: np.flatnonzero(excess[:-1] > GAP * excess[1:]).max(initial=-1) + 1]


def leading_components(cohort: Cohort, common: Ints, threads: int) -> tuple[Floats, Floats]:
    """Return the first few's shares of the variance, and [component, sample] with variance 1. No covariate counts."""
    index = ld_pruned(cohort, spaced(common, MOST_PREDICTORS))
    with blas_limit(1):
        eigenvalues, rows = _leading(replace(cohort, covariates=cohort.covariates[:0]), index, threads)
    return np.maximum(eigenvalues[:PLOTTED], 0) / max(len(index), 1), rows[:PLOTTED] * np.sqrt(cohort.n)
