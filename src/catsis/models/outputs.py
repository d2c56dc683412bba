"""The files of one method's fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.io.store.store import Store
from catsis.io.writing.tsv import write_table
from catsis.models.model import Loaded, Model, Predictor, Term
from catsis.models.typical import typical_values
from catsis.paper.fit import Fit
from catsis.paper.select import Design
from catsis.settings import NONADDITIVE
from catsis.stats.linear import Regression
from catsis.traits import recorded_trait
from catsis.traits.kind import Trait
from catsis.traits.multiclass.statistics import moved_classes


@dataclass(frozen=True)
class Weights:
    """The model's coefficients are for the covariates, and then for the predictors of `index`, in their own units."""

    model: Regression
    index: Ints
    means: Floats
    """The predictors'."""
    grading: Sequence[Sequence[float]] = ()
    mixture: dict[str, float] = field(default_factory=dict)
    """The weights of its components, if it is stacked from several."""


def model_from_weights(
    method: str, weights: Weights, covariates: Floats, y: Floats, store: Store, about: dict[str, Any]
) -> Model:
    """`about` is the cohort's notes, which describe its covariates, components and response.

    A non-additive model keeps the predictors that only its kernels use.
    """
    of_covariates, coefficients = np.split(weights.model.coefficients.T, [len(covariates)])
    used = np.flatnonzero(np.atleast_2d(coefficients.T).any(axis=0) | (method == NONADDITIVE))
    index = weights.index[used]
    described = zip(store.describe(index), coefficients[used], weights.means[used], index, strict=True)
    predictors = [
        Predictor(**each, coefficient=coefficient.tolist(), mean=float(mean), index=int(place))
        for each, coefficient, mean, place in described
    ]
    trait = recorded_trait(about)
    typical = typical_values(about["terms"], covariates, trait, y)
    intercept = np.asarray(weights.model.intercept)
    if trait.family == "cox":  # its hazard ratios are against the typical sample
        intercept = intercept + of_covariates @ (covariates.mean(axis=1) - typical)
    terms = zip(about["terms"], of_covariates, typical.tolist(), strict=True)
    return Model(
        method=method,
        trait=trait,
        transform=about["transform"],
        intercept=intercept.tolist(),
        grading=list(map(list, weights.grading)),
        predictors=predictors,
        covariates=[Term(**term, coefficient=own.tolist(), mean=mean) for term, own, mean in terms],
        components=[Loaded(**each) for each in about["components"]],
        batches=[Loaded(**each) for each in about["batches"]],
        response=about["response"],
        autosomes=store.contents.autosomes,
        haploid_heterozygotes=store.contents.haploid_heterozygotes,
        allele_scale=store.contents.allele_scale,
    )


def build_model(method: str, fit: Fit, design: Design, store: Store, about: dict[str, Any]) -> Model:
    linear = Regression(fit.intercept, fit.coefficients)
    weights = Weights(linear, design.index, design.means, design.trait.grading(design.y, linear.eta(design.x)))
    model = model_from_weights(method, weights, design.covariates, design.y, store, about)
    return replace(model, alpha=fit.curve.alpha, penalty=float(fit.curve.path.lambdas[fit.place]))


def _all_coefficients(model: Model) -> Floats:
    return np.array([model.intercept, *(term.coefficient for term in model.terms)]).T


def write_coefficients(path: Path, model: Model) -> None:
    """Of several classes, `coefficient` is the log-odds of `class` against the others."""
    every = _all_coefficients(model)
    coefficients = model.trait.by_variable(every)
    alleles = {name: model.components[place].effect_allele for name, place in model.conditioned.items()}
    of_covariates = [alleles.get(term.name) for term in model.covariates]
    columns: dict[str, Any] = {
        "predictor": ["(intercept)", *(term.name for term in model.terms)],
        "coefficient": coefficients,
        **model.trait.presentation.effect_columns(coefficients),
        "role": ["intercept"] + ["covariate"] * len(model.covariates) + ["predictor"] * len(model.predictors),
        "effect_allele": [None, *of_covariates, *(each.effect_allele for each in model.predictors)],
    }
    if every.ndim > 1:
        columns["class"] = [model.trait.classes[place] for place in moved_classes(every)]
        columns |= model.trait.presentation.named("coefficient", every)
    write_table(path, columns)


def write_curves(path: Path, fit: Fit, trait: Trait, covariates: int) -> None:
    columns = [
        {
            "alpha": np.full(len(curve.error), curve.alpha),
            "lambda": curve.path.lambdas,
            "error": curve.error,
            "se": curve.se,
            "model_size": np.count_nonzero(trait.by_variable(curve.path.coefficients)[:, covariates:], axis=1),
            "chosen": (np.arange(len(curve.error)) == fit.place) & (curve is fit.curve),
            "solver": np.full(len(curve.error), curve.solver, object),
        }
        for curve in fit.curves
    ]
    write_table(path, {name: np.concatenate([each[name] for each in columns]) for name in columns[0]})


def write_path(path: Path, fit: Fit, trait: Trait, names: list[str]) -> None:
    """Write the predictors' non-zero coefficients along the chosen alpha's path."""
    coefficients = trait.by_variable(fit.curve.path.coefficients)[:, fit.coefficients.shape[-1] - len(names) :]
    step, predictor = np.nonzero(coefficients)
    columns = {
        "lambda": fit.curve.path.lambdas[step],
        "predictor": [names[each] for each in predictor],
        "coefficient": coefficients[step, predictor],
    }
    write_table(path, columns)


def write_refit(path: Path, model: Model, design: Design) -> None:
    chosen = np.isin(design.index, model.index)
    names = [term.name for term in model.terms]
    x = np.vstack([design.covariates, design.predictors[chosen]])
    refitted = design.trait.refit_columns(x, design.y, _all_coefficients(model)[..., 1:])
    write_table(path, {"predictor": names, **refitted})
