"""The kinship as arrays, for one job to hand to the next. Only the dense solver's has a matrix."""

import logging
from typing import Any

import numpy as np

from catsis.cohort.cohort import Cohort
from catsis.lmm.ancestry import ancestry_axes
from catsis.lmm.kinship import Kinship
from catsis.lmm.limits import DENSE, check_dense_memory, choose_solver
from catsis.lmm.solvers.dense.kinship import DenseKinship, compute_kinship
from catsis.lmm.solvers.iterative.kinship import ImplicitKinship, common_predictors

logger = logging.getLogger(__name__)


def kinship_arrays(cohort: Cohort, solver: str | None, threads: int) -> dict[str, Any]:
    """Return them for that solver, or for the quicker one."""
    if choose_solver(solver, cohort.n, cohort.matrix.has_numbers) != DENSE:
        return {"predictors": common_predictors(cohort, threads)}
    check_dense_memory(cohort.n)
    kinship = compute_kinship(cohort, threads)
    return {"matrix": kinship.matrix, "predictors": kinship.predictors}


def kinship_and_axes(cohort: Cohort, solver: str | None, ancestry: bool, threads: int) -> dict[str, Any]:
    """Return the kinship's arrays, with any axes of ancestry as `axes`."""
    arrays = kinship_arrays(cohort, solver, threads)
    axes = ancestry_axes(cohort, arrays["predictors"], threads) if ancestry else np.empty((0, cohort.n))
    if len(axes):
        logger.info("Axes of ancestry: %s (cohort.adjust overrides).", len(axes))
    return arrays | {"axes": axes}


def kinship_of(cohort: Cohort, arrays: dict[str, Any]) -> Kinship:
    if "matrix" in arrays:
        return DenseKinship(arrays["matrix"], arrays["predictors"])
    return ImplicitKinship(cohort, arrays["predictors"], seed=0, threads=1)


def dense_kinship(cohort: Cohort, arrays: dict[str, Any], threads: int) -> DenseKinship:
    if "matrix" in arrays:
        return DenseKinship(arrays["matrix"], arrays["predictors"])
    return compute_kinship(cohort, threads)
