"""The iterative solver's first scan as jobs: one fits the null models, and each of the others tests a block.

Arrays pass between them. The results are those of a single job, to the last digit.
"""

from collections.abc import Iterable
from typing import Any

from catsis.lmm.classes import ClassSetup
from catsis.lmm.score_test import Associations
from catsis.lmm.solvers.iterative.scan import LocoFits
from catsis.lmm.solvers.iterative.solver import IterativeSolver
from catsis.lmm.stage import Setup
from catsis.parallel import blas_limit

Arrays = dict[str, Any]


def fit_null(setup: Setup) -> Arrays:
    """Return no arrays for the dense solver, or for several classes, whose scans are not scattered."""
    solver = None if isinstance(setup, ClassSetup) else setup.for_tests
    if not isinstance(solver, IterativeSolver):
        return {}
    with blas_limit(1):
        return solver.null_fits(setup.loco.parts).arrays()


def scan_shard(setup: Setup, null: Arrays, shard: tuple[int, int]) -> Arrays:
    solver = setup.for_tests
    assert isinstance(solver, IterativeSolver)
    with blas_limit(1):
        places, tests = LocoFits.of_arrays(solver.cohort, solver.grm, setup.loco.parts, null).first_scan(*shard)
    return {"places": places, **vars(tests.take(places))}


def gather(setup: Setup, null: Arrays, shards: Iterable[Arrays]) -> None:
    """Hand the solver its null models and its first scan."""
    solver = setup.for_tests
    assert isinstance(solver, IterativeSolver)
    scan = Associations.untested(len(solver.cohort.predictors))
    for shard in shards:
        scan.put(shard.pop("places"), Associations(**shard))
    with blas_limit(1):
        solver.scanned = (LocoFits.of_arrays(solver.cohort, solver.grm, setup.loco.parts, null), scan)
