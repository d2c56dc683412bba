"""The one place where a GRM and a solver are made. The GRM's form decides the solver."""

from typing import Any, cast

from catsis.cohort.cohort import Cohort
from catsis.lmm.grm import Grm, grm_predictors, spaced_predictors
from catsis.lmm.limits import DENSE, FORMED_UP_TO, check_dense_memory, choose_solver
from catsis.lmm.solver import Solver
from catsis.lmm.solvers.dense.grm import DenseGrm
from catsis.lmm.solvers.dense.solver import DenseSolver
from catsis.lmm.solvers.iterative.grm import ImplicitGrm
from catsis.lmm.solvers.iterative.solver import IterativeSolver


def compute_grm(cohort: Cohort, solver: str | None = None, seed: int = 1, threads: int = 1, enrolled: int = 0) -> Grm:
    """A fold gives the whole cohort's number of samples as `enrolled`, so that one run has one solver."""
    is_dense = choose_solver(solver, enrolled or cohort.n, cohort.matrix.has_numbers) == DENSE
    if is_dense:
        check_dense_memory(cohort.n)
    common = grm_predictors(cohort, spaced_predictors(cohort), threads)
    if is_dense:
        return DenseGrm.of(cohort, common, threads)
    forming_pays = cohort.n <= min(FORMED_UP_TO, len(common))
    return ImplicitGrm(cohort, common, threads, seed, DenseGrm.of(cohort, common, threads) if forming_pays else None)


def _formed(grm: Grm) -> DenseGrm | None:
    return grm if isinstance(grm, DenseGrm) else cast(ImplicitGrm, grm).formed


def grm_arrays(grm: Grm) -> dict[str, Any]:
    """Return what one job hands to the next."""
    formed = _formed(grm)
    return {"predictors": grm.predictors, "matrix": formed and formed.matrix, "is_dense": formed is grm}


def load_grm(cohort: Cohort, arrays: dict[str, Any], seed: int = 0, threads: int = 1) -> Grm:
    formed = DenseGrm(cohort, arrays["predictors"], threads, arrays["matrix"]) if "matrix" in arrays else None
    return formed if formed and arrays["is_dense"] else ImplicitGrm(cohort, arrays["predictors"], threads, seed, formed)


def as_dense(grm: Grm) -> DenseGrm:
    return _formed(grm) or DenseGrm.of(grm.cohort, grm.predictors, grm.threads)


def solver_for(cohort: Cohort, grm: Grm) -> Solver:
    return DenseSolver(cohort, grm) if isinstance(grm, DenseGrm) else IterativeSolver(cohort, grm)
