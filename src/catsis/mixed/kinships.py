"""The kinship as arrays, for one job to hand to the next. Only the dense solver's has a matrix."""

from typing import Any

from catsis.cohort.cohort import Cohort
from catsis.mixed.dense.kinship import DenseKinship, compute_kinship
from catsis.mixed.iterative.kinship import ImplicitKinship, common_predictors
from catsis.mixed.kinship import Kinship
from catsis.mixed.limits import DENSE, check_dense_memory, choose_solver


def kinship_arrays(cohort: Cohort, solver: str | None, threads: int) -> dict[str, Any]:
    """Return them for that solver, or for the quicker one."""
    if choose_solver(solver, cohort.n, cohort.matrix.has_numbers) != DENSE:
        return {"predictors": common_predictors(cohort, threads)}
    check_dense_memory(cohort.n)
    kinship = compute_kinship(cohort, threads)
    return {"matrix": kinship.matrix, "predictors": kinship.predictors}


def kinship_of(cohort: Cohort, arrays: dict[str, Any]) -> Kinship:
    if "matrix" in arrays:
        return DenseKinship(arrays["matrix"], arrays["predictors"])
    return ImplicitKinship(cohort, arrays["predictors"], seed=0, threads=1)


def dense_kinship(cohort: Cohort, arrays: dict[str, Any], threads: int) -> DenseKinship:
    if "matrix" in arrays:
        return DenseKinship(arrays["matrix"], arrays["predictors"])
    return compute_kinship(cohort, threads)
