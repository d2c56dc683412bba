"""Both of the mixed model's predictors and its interactions from one analysis, as the workflow makes them."""

import time
from dataclasses import dataclass

import numpy as np
from harness import prepared

from catsis.cohort.cohort import Cohort
from catsis.lmm.genome import Genome
from catsis.lmm.interactions.search import Interactions, find_interactions
from catsis.lmm.nonadditive.fitting import fit_nonadditive
from catsis.lmm.solvers.choice import as_dense, compute_grm
from catsis.lmm.stage import Setup
from catsis.lmm.variance import Variance
from catsis.models.kernel_part import KernelPart
from catsis.models.outputs import Weights
from catsis.settings.mixed import MixedSettings


class Mapped:
    """The stage `mixed`."""

    def __init__(self, cohort: Cohort, genome: Genome, solver: str | None = None, threads: int = 1) -> None:
        self.setup = Setup.of(compute_grm(cohort, solver, threads=threads), genome, None)
        self.loci = self.setup.loci(MixedSettings().q)
        self.predictor, self.validated = self.setup.predictor(self.loci.selection, seed=1)

    def variance(self) -> Variance:
        return self.setup.variance(self.loci.selection, self.validated)


@dataclass(frozen=True)
class Outcome:
    etas: dict[str, np.ndarray]
    """Of the new samples, by method."""
    seconds: dict[str, float]
    """Processor seconds. Those of `nonadditive` include the mixed model's and the search for pairs."""
    interactions: Interactions


def _eta(predictor: Weights, new: Cohort, kernels: KernelPart | None = None) -> np.ndarray:
    of_covariates, weights = np.split(predictor.model.coefficients, [len(new.covariates)])
    scores = new.scores(predictor.index)
    genetic = weights @ np.where(np.isnan(scores), predictor.means[:, None], scores)
    baseline = predictor.model.intercept + of_covariates @ new.covariates
    return baseline + (kernels.added_to(genetic, new.scores) if kernels else genetic)


def analysed(cohort: Cohort, is_training: np.ndarray, genome: Genome) -> Outcome:
    started = time.process_time()
    training, new = prepared(cohort, is_training)
    found = Mapped(training, genome)
    seconds = {"mixed": time.process_time() - started}
    dense = as_dense(found.setup.for_tests.grm)
    linear, kernels = fit_nonadditive(dense, found.validated)
    interactions = find_interactions(found.setup.for_tests.cohort, dense, genome, found.loci.leads)
    seconds["nonadditive"] = time.process_time() - started
    etas = {"mixed": _eta(found.predictor, new), "nonadditive": _eta(linear, new, kernels)}
    etas["covariates"] = training.trait.regress(training.covariates, training.y).eta(new.covariates)
    return Outcome(etas, seconds, interactions)
