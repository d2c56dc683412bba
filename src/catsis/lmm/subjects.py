"""The model that loci are tested in."""

from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.lmm.ancestry import ancestry_axes
from catsis.lmm.genome import Division, Genome, divide
from catsis.lmm.solver import Solver


def with_axes(cohort: Cohort, axes: Floats) -> Cohort:
    return replace(cohort, covariates=np.vstack([cohort.covariates, axes]))


@dataclass(frozen=True)
class Subjects:
    """Which predictors are tested under which kinship, and beside which covariates."""

    genome: Genome
    axes: Floats
    """Covariates that the predictor does without: those of ancestry."""
    solver: Solver
    """With those as its last covariates."""
    division: Division

    @classmethod
    def of(cls, solver: Solver, genome: Genome, loco: bool | None, axes: Floats | None = None) -> "Subjects":
        """The axes are sought unless they are given."""
        if axes is None:
            axes = ancestry_axes(solver.cohort, solver.kinship.predictors, solver.threads)
        if len(axes):
            solver = solver.of(with_axes(solver.cohort, axes))
        return cls(genome, axes, solver, divide(solver.cohort, genome, solver.kinship.predictors, loco))
