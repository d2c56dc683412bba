"""The stage `mixed`, for one cohort. The workflow and the estimators both call it."""

import logging
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from catsis.cohort.cohort import Cohort
from catsis.mixed.components import Training
from catsis.mixed.copies import Copies
from catsis.mixed.dense.kinship import DenseKinship
from catsis.mixed.dense.solver import DenseSolver
from catsis.mixed.genome import Genome
from catsis.mixed.iterative.solver import IterativeSolver
from catsis.mixed.mapping import Loci, map_loci
from catsis.mixed.model import NO_PICKS, Start, fixed_rows
from catsis.mixed.predictor import Predictor, Validated, fit_predictor
from catsis.mixed.remarks import remark
from catsis.mixed.solver import Solver
from catsis.mixed.subjects import Subjects, solver_of_subset
from catsis.mixed.variance import Variance, variance_of
from catsis.settings import MixedSettings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mixed:
    loci: Loci
    copies: Copies
    variance: Variance
    predictor: Predictor
    validated: Validated


def solver_for(cohort: Cohort, kinship: dict[str, Any], seed: int, threads: int) -> Solver:
    if "matrix" in kinship:
        return DenseSolver(cohort, DenseKinship(**kinship), threads)
    return IterativeSolver(cohort, kinship["predictors"], seed, threads)


def _training(solver: Solver, loci: Loci, variance: Variance) -> Training:
    """The predictor learns from every sample, under the whole kinship, and so leaves the other picks to that."""
    return Training(
        cohort=solver.cohort,
        problem=solver.problem,
        fixed=fixed_rows(solver.cohort),
        heritability=solver.linear(NO_PICKS, Start(variance.heritability.share)).share,
        background=solver.linear(loci.picks[loci.stands_out], Start(variance.background.share)).share,
        threshold=loci.rule.limit(0),
        threads=solver.threads,
    )


def mixed(solver: Solver, genome: Genome, settings: MixedSettings, subjects: Subjects | None = None) -> Mixed:
    """`subjects` come from other jobs, where those have done the scan."""
    with threadpool_limits(1):
        logger.debug("Solver: %s.", solver.name)
        subjects = subjects or Subjects.of(solver, genome, settings.loco)
        loci = map_loci(subjects, settings.q)
        # A set that was tested once in each class would make its genotype look less heritable than it is.
        originals = solver_of_subset(subjects.copies.originals(subjects.cohort), subjects.solver)
        variance = variance_of(originals, loci.picks)
        if subjects.solver is not solver:
            subjects.solver.release()
        remark(loci, len(solver.kinship.predictors), settings.loco)
        predictor = fit_predictor(solver, _training(solver, loci, variance), loci.picks, settings.seed)
        return Mixed(loci, subjects.copies, variance, *predictor)
