"""The stage `mixed`, for one cohort. The workflow and the estimators both call it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from catsis.cohort.cohort import Cohort
from catsis.lmm.components import Training
from catsis.lmm.genome import Genome
from catsis.lmm.kinship import spaced_predictors
from catsis.lmm.mapping import Loci, map_loci
from catsis.lmm.model import FIRST_GUESS, NO_PICKS, Start, fixed_rows
from catsis.lmm.predictor import Predictor, Validated, fit_predictor
from catsis.lmm.solver import Solver
from catsis.lmm.solvers.dense.kinship import DenseKinship
from catsis.lmm.solvers.dense.solver import DenseSolver
from catsis.lmm.solvers.iterative.solver import IterativeSolver
from catsis.lmm.subjects import Subjects
from catsis.lmm.variance import Variance, divide_variance
from catsis.settings.fields import given
from catsis.settings.mixed import MixedSettings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mixed:
    subjects: Subjects
    loci: Loci
    predictor: Predictor
    validated: Validated

    def variance(self, structure: Sequence[int] = ()) -> Variance:
        """`structure` has the places, among the covariates, of those for ploidy and batches.

        The search and the predictor do well with a kinship of some predictors, but its heritability is theirs alone.
        """
        solver = self.subjects.solver
        places = np.arange(len(solver.cohort.covariates))
        is_structure = np.isin(places, structure) | (places >= len(places) - len(self.subjects.axes))
        with threadpool_limits(1):
            if len(spaced_predictors(solver.cohort)) < len(solver.cohort.predictors):
                solver = solver.with_all_predictors()
            return divide_variance(solver, is_structure, self.loci, self.validated)


def solver_for(cohort: Cohort, kinship: dict[str, Any], seed: int, threads: int) -> Solver:
    if "matrix" in kinship:
        return DenseSolver(cohort, DenseKinship(kinship["matrix"], kinship["predictors"]), threads)
    return IterativeSolver(cohort, kinship["predictors"], seed, threads)


def _training(solver: Solver, loci: Loci) -> Training:
    """The predictor learns under the whole kinship, and so leaves the other picks to that."""
    heritability = solver.linear(NO_PICKS, FIRST_GUESS).share
    return Training(
        cohort=solver.cohort,
        problem=solver.problem,
        fixed=fixed_rows(solver.cohort),
        heritability=heritability,
        background=solver.linear(loci.picks[loci.stands_out], Start(heritability)).share,
        threshold=loci.rule.limit(0),
        threads=solver.threads,
    )


def _remark(subjects: Subjects, loci: Loci, loco: bool | None) -> None:
    if fallback := subjects.division.fallback:
        level = logging.WARNING if loco else logging.INFO
        logger.log(level, "mixed.loco: no chromosome is left out of the kinship, as %s.", fallback)
    if not len(subjects.solver.kinship.predictors):
        logger.warning("No predictor is common enough for a kinship, so the model does not allow for relatives.")
    narrowed = sum(len(each.predictors) > 0 for each in loci.sets)
    logger.info("Loci: %s, of which %s with a credible set.", len(loci.picks), narrowed)


def mixed(
    solver: Solver, genome: Genome, settings: MixedSettings, subjects: Subjects | None = None, seed: int = 1
) -> Mixed:
    """`subjects` come from other jobs, where those have done the scan.

    The predictor has no axes of ancestry among its covariates, so that it keeps what is genetic between populations.
    """
    with threadpool_limits(1):
        logger.debug("Solver: %s.", solver.name)
        subjects = subjects or Subjects.of(solver, genome, given(settings.loco))
        loci = map_loci(subjects, settings.q)
        _remark(subjects, loci, given(settings.loco))
        if subjects.solver is not solver:
            subjects.solver.release()
        found = Mixed(subjects, loci, *fit_predictor(solver, _training(solver, loci), loci.picks, seed))
        solver.release()
        return found
