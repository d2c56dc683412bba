"""The samples and the model that loci are tested in."""

from dataclasses import dataclass

from catsis.cohort.cohort import Cohort
from catsis.mixed.copies import Copies, find_copies
from catsis.mixed.genome import Division, Genome, divide
from catsis.mixed.solver import Solver


def solver_of_subset(cohort: Cohort, other: Solver) -> Solver:
    """`cohort` has some of the other's samples, or all."""
    if cohort.n == other.cohort.n:
        return other
    other.release()
    return other.of(cohort)


@dataclass(frozen=True)
class Subjects:
    """Which samples are tested, and which predictors under which kinship."""

    cohort: Cohort
    """With all its samples."""
    genome: Genome
    copies: Copies
    solver: Solver
    """Of each set of copies once."""
    division: Division

    @classmethod
    def of(cls, solver: Solver, genome: Genome, loco: bool | None) -> "Subjects":
        cohort = solver.cohort
        copies = find_copies(cohort, solver.kinship.predictors, solver.threads)
        solver = solver_of_subset(copies.once_each(cohort), solver)
        return cls(cohort, genome, copies, solver, divide(solver.cohort, genome, solver.kinship.predictors, loco))
