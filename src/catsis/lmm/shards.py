"""The iterative solver's first scan as jobs: one fits the model without loci, and each of the others tests a block.

Arrays pass between them. The results are those of a single job, to the last digit.
"""

from collections.abc import Iterable
from typing import Any

from threadpoolctl import threadpool_limits

from catsis.lmm.associations import Associations
from catsis.lmm.solvers.iterative.kinship import Leading
from catsis.lmm.solvers.iterative.null import Fits
from catsis.lmm.solvers.iterative.solver import IterativeSolver
from catsis.lmm.subjects import Subjects

Arrays = dict[str, Any]


def _solver(subjects: Subjects) -> IterativeSolver:
    assert isinstance(subjects.solver, IterativeSolver)
    return subjects.solver


def fit_null(subjects: Subjects) -> Arrays:
    solver = _solver(subjects)
    with threadpool_limits(1):
        fits = solver.null_fits(subjects.division.parts)
    return {**vars(solver.kinship.spectrum), **fits.arrays()}


def _resumed(subjects: Subjects, null: Arrays) -> Fits:
    kinship = _solver(subjects).kinship
    kinship.spectrum = Leading(null["directions"], null["loadings"])
    with threadpool_limits(1):
        return Fits.without_picks(kinship, subjects.division.parts, null)


def scan_shard(subjects: Subjects, null: Arrays, shard: tuple[int, int]) -> Arrays:
    with threadpool_limits(1):
        places, tests = _resumed(subjects, null).first_scan(*shard)
    return {"places": places, **vars(tests)}


def gather(subjects: Subjects, null: Arrays, shards: Iterable[Arrays]) -> None:
    """Give the subjects' solver its first scan."""
    solver = _solver(subjects)
    first = Associations.untested(len(solver.cohort.predictors))
    for shard in shards:
        first.put(shard.pop("places"), Associations(**shard))
    solver.scanned = (_resumed(subjects, null), first)
