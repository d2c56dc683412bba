"""The stage `mixed`, for one cohort. The workflow and the estimators both call it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.ancestry import ancestry_axes
from catsis.lmm.genes import gene_tests
from catsis.lmm.genome import Division, Genome, divide
from catsis.lmm.grm import Grm, grm_predictors, spaced_predictors
from catsis.lmm.liability import liability_heritability
from catsis.lmm.loci import Loci, describe_loci
from catsis.lmm.predictor.mixture import Validated, fit_predictor
from catsis.lmm.selection import Selection
from catsis.lmm.solver import Solver
from catsis.lmm.solvers.choice import solver_for
from catsis.lmm.variance import Variance, partition_variance
from catsis.models.outputs import Weights
from catsis.parallel import blas_limit

logger = logging.getLogger(__name__)


def with_covariates(cohort: Cohort, rows: Floats) -> Cohort:
    return replace(cohort, covariates=np.vstack([cohort.covariates, rows]))


@dataclass(frozen=True)
class Setup:
    """The tests are adjusted for `axes` too. The predictor is not, so that it keeps what is genetic between groups."""

    grm: Grm
    cohort: Cohort
    axes: Floats
    genome: Genome
    loco: Division

    @cached_property
    def for_prediction(self) -> Solver:
        return solver_for(self.cohort, self.grm)

    @cached_property
    def for_tests(self) -> Solver:
        return solver_for(with_covariates(self.cohort, self.axes), self.grm) if len(self.axes) else self.for_prediction

    @classmethod
    def of(cls, grm: Grm, genome: Genome, loco: bool | None, ancestry: bool = True, axes: Floats | None = None) -> Self:
        """Any principal components of ancestry are added to the given `axes`, which are [axis, sample]."""
        cohort = grm.cohort
        axes = np.empty((0, cohort.n)) if axes is None else axes
        if ancestry and len(found := ancestry_axes(with_covariates(cohort, axes), grm.predictors, grm.threads)):
            logger.info("Axes of population structure: %s (cohort.adjust overrides).", len(found))
            axes = np.vstack([axes, found])
        return cls(grm, cohort, axes, genome, divide(cohort, genome, grm.predictors, loco))

    def select(self, q: float, roughly: bool = False) -> Selection:
        select = self.for_tests.select_roughly if roughly else self.for_tests.select
        with blas_limit(1):
            return select(self.loco.parts, q)

    def loci(self, q: float) -> Loci:
        with blas_limit(1):
            return describe_loci(self.for_tests, self.genome, self.select(q))

    def gene_tests(self, genes: Sequence[Ints]) -> pd.DataFrame:
        """Each gene is given by its rare variants."""
        with blas_limit(1):
            return gene_tests(self.for_tests, self.loco.parts, genes)

    def predictor(self, selection: Selection, seed: int) -> tuple[Weights, Validated]:
        """An outer fold needs only this, and so describes no loci."""
        if self.for_tests is not self.for_prediction:
            self.for_tests.release()
        with blas_limit(1):
            return fit_predictor(self.for_prediction, selection, seed)

    def variance(
        self, selection: Selection, validated: Validated, structure: Sequence[int] = (), prevalence: float | None = None
    ) -> Variance:
        """`structure` has the places, among the covariates, of those for ploidy and batches.

        The tests and the predictor do well with a GRM of some predictors, but its h2 would be that of those alone.
        """
        solver = self.for_tests
        cohort = solver.cohort
        places = np.arange(len(cohort.covariates))
        is_structure = np.isin(places, structure) | (places >= len(places) - len(self.axes))
        with blas_limit(1):
            if len(spaced_predictors(cohort)) < len(cohort.predictors):
                every = grm_predictors(cohort, cohort.predictors, solver.threads)
                solver = solver_for(cohort, solver.grm.with_predictors(every))
            variance = partition_variance(solver, is_structure, selection, validated)
            if not prevalence:
                return variance
            return replace(variance, heritability_liability=liability_heritability(solver, prevalence))
