"""A mixture of the linear predictor with the components that have kernels, learnt on the same inner folds."""

from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.nonadditive.components import COMPONENTS, Fitted, Trainer, usable_kernels
from catsis.lmm.predictor import Linear, Predictor, Validated, calibrated, per_unit, weigh
from catsis.lmm.solvers.dense.kinship import DenseKinship
from catsis.lmm.solvers.dense.whitening import blas_threads
from catsis.models.bend import Bend
from catsis.models.kernel_part import KernelPart
from catsis.models.similarity import Kernel, View
from catsis.parallel import Progress
from catsis.settings import MIXED

PRIOR = np.array([0.2, 0.3, 0.4, 0.1])
"""The weights that the linear predictor and the components are drawn towards."""


@dataclass(frozen=True)
class Nonadditive:
    linear: Predictor
    kernels: KernelPart | None


@dataclass(frozen=True)
class _Component:
    kernels: list[Kernel]
    final: Fitted
    left_out: Floats
    """Each sample's prediction, by the fold that left it out."""
    of_covariates: Floats
    """Their part in that."""


def _validate(trainer: Trainer, kernels: list[Kernel], views: list[list[View]], folds: Ints) -> _Component:
    """`views` has those of all the samples, and then of each fold."""
    kernels = usable_kernels(kernels, views[0])
    final, *in_folds = trainer.fits(kernels, views, folds)
    left_out = np.empty(len(folds))
    of_covariates = np.empty(len(folds))
    for fold, fitted in enumerate(in_folds, 1):
        is_out = folds == fold
        left_out[is_out] = fitted.left_out
        of_covariates[is_out] = fitted.fixed[1:] @ trainer.fixed[1:, is_out]
    return _Component(kernels, final, left_out, of_covariates)


def _mixed_in(validated: Validated, components: list[_Component], weights: Floats) -> Linear:
    return Linear(
        fixed=weights @ [validated.fixed, *(each.final.fixed for each in components)],
        index=validated.index,
        effects=weights[0] * validated.effects,
        dual=weights @ [validated.dual, *(each.final.duals[0] for each in components)],
    )


def _kernel_duals(components: list[_Component], weights: Floats) -> dict[Kernel, Floats]:
    duals: dict[Kernel, Floats] = {}
    for component, weight in zip(components, weights, strict=True):
        for kernel, dual in zip(component.kernels, component.final.duals[1:], strict=True):
            duals[kernel] = duals.get(kernel, 0) + weight * dual
    return duals


def fit_nonadditive(cohort: Cohort, kinship: DenseKinship, validated: Validated, threads: int) -> Nonadditive:
    progress = Progress("Non-additive predictor", len(COMPONENTS))
    components = []
    with blas_threads(cohort.n, threads):
        trainer = Trainer(cohort, kinship, validated.leaders, threads)
        views = [
            [trainer.markers, *(trainer.view(validated.leaders, np.abs(row)) for row in effects)]
            for effects in validated.leading_effects
        ]
        for kernels in COMPONENTS.values():
            components.append(_validate(trainer, kernels, views, validated.folds))
            progress.advance()

    predictions = np.array([validated.left_out, *(each.left_out for each in components)])
    root = np.sqrt(trainer.problem.weights)
    weights = weigh(predictions * root, validated.target * root, PRIOR)
    calibration = calibrated(replace(cohort, y=validated.response), weights @ predictions)
    slope = calibration.coefficients[-1]
    part = KernelPart.of(cohort, views[0], trainer.profiles, _kernel_duals(components, slope * weights[1:]))
    linear = _mixed_in(validated, components, weights)
    if part:
        linear = linear.with_predictors(part.index)
    model, index, means = per_unit(cohort, kinship.predictors, linear, calibration, threads)
    if part and not trainer.problem.is_weighted:
        of_covariates = [validated.of_covariates, *(each.of_covariates for each in components)]
        at_means = model.coefficients[len(cohort.covariates) :] @ means
        scores = at_means + slope * (weights @ (predictions - of_covariates) - linear.fixed[0])
        part = replace(part, bend=Bend.fitted(scores, validated.target - weights @ predictions))
    mixture = dict(zip([MIXED, *COMPONENTS], weights.tolist(), strict=True))
    return Nonadditive(Predictor(model, index, means, mixture), part)
