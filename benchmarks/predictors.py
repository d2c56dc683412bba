"""Both of the mixed model's predictors and its interactions from one analysis, as the workflow makes them."""

import time
from dataclasses import dataclass

import numpy as np
from harness import prepared

from catsis.cohort.cohort import Cohort
from catsis.lmm.genome import Genome
from catsis.lmm.interactions.search import Interactions, find_interactions
from catsis.lmm.kinships import dense_kinship, kinship_arrays
from catsis.lmm.nonadditive.fitting import fit_nonadditive
from catsis.lmm.predictor import Predictor
from catsis.lmm.stage import mixed, solver_for
from catsis.models.kernel_part import KernelPart
from catsis.settings.mixed import MixedSettings


@dataclass(frozen=True)
class Outcome:
    etas: dict[str, np.ndarray]
    """Of the new samples, by method."""
    seconds: dict[str, float]
    """Processor seconds. Those of `nonadditive` include the mixed model's and the search for pairs."""
    interactions: Interactions


def _eta(predictor: Predictor, new: Cohort, kernels: KernelPart | None = None) -> np.ndarray:
    of_covariates, weights = np.split(predictor.model.coefficients, [len(new.covariates)])
    scores = new.scores(predictor.index)
    genetic = weights @ np.where(np.isnan(scores), predictor.means[:, None], scores)
    baseline = predictor.model.intercept + of_covariates @ new.covariates
    return baseline + (kernels.added_to(genetic, new.scores) if kernels else genetic)


def analysed(cohort: Cohort, is_training: np.ndarray, genome: Genome) -> Outcome:
    started = time.process_time()
    training, new = prepared(cohort, is_training)
    arrays = kinship_arrays(training, None, 1)
    found = mixed(solver_for(training, arrays, 1, 1), genome, MixedSettings())
    seconds = {"mixed": time.process_time() - started}
    kinship = dense_kinship(training, arrays, 1)
    model = fit_nonadditive(training, kinship, found.validated, 1)
    interactions = find_interactions(found.subjects.solver.cohort, kinship, genome, found.loci.picks, 1)
    seconds["nonadditive"] = time.process_time() - started
    etas = {"mixed": _eta(found.predictor, new), "nonadditive": _eta(model.linear, new, model.kernels)}
    etas["covariates"] = training.trait.regress(training.covariates, training.y).eta(new.covariates)
    return Outcome(etas, seconds, interactions)
