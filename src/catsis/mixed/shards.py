"""The iterative solver's first scan as jobs: one fits the model without loci, and each of the others tests a block.

Arrays pass between them. The results are those of a single job, to the last digit.
"""

from collections.abc import Iterable
from typing import Any

from threadpoolctl import threadpool_limits

from catsis.mixed.associations import Associations
from catsis.mixed.copies import Copies
from catsis.mixed.genome import Genome, divide
from catsis.mixed.iterative.kinship import Leading
from catsis.mixed.iterative.null import Fits
from catsis.mixed.iterative.solver import IterativeSolver
from catsis.mixed.subjects import Subjects

Arrays = dict[str, Any]


def fit_null(solver: IterativeSolver, genome: Genome, loco: bool | None) -> Arrays:
    with threadpool_limits(1):
        subjects = Subjects.of(solver, genome, loco)
        assert isinstance(subjects.solver, IterativeSolver)
        fits = subjects.solver.null_fits(subjects.division.parts)
    kinship = subjects.solver.kinship
    return {**vars(subjects.copies), "predictors": kinship.predictors, **vars(kinship.spectrum), **fits.arrays()}


def _resumed(
    solver: IterativeSolver, genome: Genome, loco: bool | None, null: Arrays
) -> tuple[Subjects, IterativeSolver, Fits]:
    cohort = solver.cohort
    copies = Copies(null["original"], int(null["crowded"]))
    tested = copies.once_each(cohort)
    if tested.n < cohort.n:
        solver = IterativeSolver(tested, null["predictors"], solver.kinship.seed, solver.threads)
    solver.kinship.spectrum = Leading(null["directions"], null["loadings"])
    division = divide(solver.cohort, genome, solver.kinship.predictors, loco)
    fits = Fits.without_picks(solver.kinship, division.parts, null)
    return Subjects(cohort, genome, copies, solver, division), solver, fits


def scan_shard(
    solver: IterativeSolver, genome: Genome, loco: bool | None, null: Arrays, shard: tuple[int, int]
) -> Arrays:
    with threadpool_limits(1):
        places, tests = _resumed(solver, genome, loco, null)[2].first_scan(*shard)
    return {"places": places, **vars(tests)}


def gathered(
    solver: IterativeSolver, genome: Genome, loco: bool | None, null: Arrays, shards: Iterable[Arrays]
) -> Subjects:
    """Return the subjects, with their first scan done."""
    with threadpool_limits(1):
        subjects, solver, fits = _resumed(solver, genome, loco, null)
    first = Associations.untested(len(solver.cohort.predictors))
    for shard in shards:
        first.put(shard.pop("places"), Associations(**shard))
    solver.scanned = (fits, first)
    return subjects
