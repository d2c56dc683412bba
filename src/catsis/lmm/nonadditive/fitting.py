"""A mixture of the linear predictor with the components that have kernels, learnt on the same inner folds."""

from dataclasses import replace

import numpy as np

from catsis.arrays import Floats
from catsis.lmm.nonadditive.components import COMPONENTS, Fitted, Trainer
from catsis.lmm.predictor.mixture import Linear, Validated, calibrated, graded, stack
from catsis.lmm.solvers.dense.gls import blas_threads
from catsis.lmm.solvers.dense.grm import DenseGrm
from catsis.models.bend import Bend
from catsis.models.kernel_part import KernelPart
from catsis.models.outputs import Weights
from catsis.models.similarity import Kernel
from catsis.parallel import Progress
from catsis.settings import MIXED

PRIOR = np.array([0.2, 0.3, 0.4, 0.1])
"""The weights that the linear predictor and the components are drawn towards."""


def fit_nonadditive(grm: DenseGrm, validated: Validated) -> tuple[Weights, KernelPart | None]:
    """Return the linear part, and what the kernels add to it."""
    cohort = grm.cohort
    progress = Progress("Non-additive predictor", len(COMPONENTS))
    components = []
    with blas_threads(cohort.n, grm.threads):
        trainer = Trainer(grm, validated.sparse_index)
        views = [
            [trainer.markers, *(trainer.view(validated.sparse_index, np.abs(row)) for row in effects)]
            for effects in validated.sparse_effects
        ]
        for kernels in COMPONENTS.values():
            components.append(trainer.fit(kernels, views, validated.folds))
            progress.advance()

    every: list[Validated | Fitted] = [validated, *components]
    predictions = np.array([each.out_of_fold for each in every])
    root = np.sqrt(trainer.problem.weights)
    weights = stack(predictions * root, validated.target * root, PRIOR)
    calibration = calibrated(replace(cohort, y=validated.response), weights @ predictions)
    slope = calibration.coefficients[-1]
    alphas: dict[Kernel, Floats] = {}
    for component, weight in zip(components, weights[1:], strict=True):
        for kernel, alpha in component.kernel_alphas.items():
            alphas[kernel] = alphas.get(kernel, 0) + slope * weight * alpha
    part = KernelPart.of(cohort, views[0], trainer.profiles, alphas)

    fixed = weights @ [each.fixed for each in every]
    linear = Linear(fixed, validated.index, weights[0] * validated.effects, weights @ [each.alpha for each in every])
    if part:
        linear = linear.with_predictors(part.index)
    predictor = linear.predictor(grm, calibration, dict(zip([MIXED, *COMPONENTS], weights.tolist(), strict=True)))
    if part and not trainer.problem.needs_pql:
        at_means = predictor.model.coefficients[len(cohort.covariates) :] @ predictor.means
        scores = at_means + slope * (weights @ (predictions - [each.of_covariates for each in every]) - fixed[0])
        part = replace(part, bend=Bend.fitted(scores, validated.target - weights @ predictions))
    return graded(predictor, cohort, calibration, weights @ predictions), part
