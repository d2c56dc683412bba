"""The files of one method's fit."""

from pathlib import Path
from typing import Any

import numpy as np

from catsis.files.store.store import Store
from catsis.files.writing.tsv import write_table
from catsis.models.design import Design
from catsis.models.methods import Fit
from catsis.models.model import Loaded, Model, Predictor, Term


def build_model(method: str, fit: Fit, design: Design, store: Store, about: dict[str, Any]) -> Model:
    """`about` is the cohort's notes, which describe its covariates, components and response."""
    k = len(design.covariates)
    described = zip(store.describe(design.index), fit.coefficients[k:], design.means, design.index, strict=True)
    predictors = [
        Predictor(**each, coefficient=float(coefficient), mean=float(mean), index=int(index))
        for each, coefficient, mean, index in described
        if coefficient
    ]
    covariates = [
        Term(**term, coefficient=float(coefficient), mean=float(values.mean()))
        for term, coefficient, values in zip(about["terms"], fit.coefficients[:k], design.covariates, strict=True)
    ]
    return Model(
        method=method,
        alpha=fit.curve.alpha,
        penalty=float(fit.curve.path.lambdas[fit.place]),
        intercept=fit.intercept,
        predictors=predictors,
        covariates=covariates,
        components=[Loaded(**each) for each in about["components"]],
        response=about["response"],
        autosomes=store.contents.autosomes,
        haploid_heterozygotes=store.contents.haploid_heterozygotes,
    )


def write_coefficients(path: Path, model: Model) -> None:
    coefficients = np.array([model.intercept, *(term.coefficient for term in model.terms)])
    columns = {
        "predictor": ["(intercept)", *(term.name for term in model.terms)],
        "coefficient": coefficients,
        "odds_ratio": np.exp(np.minimum(coefficients, 709)),
        "role": ["intercept"] + ["covariate"] * len(model.covariates) + ["predictor"] * len(model.predictors),
        "effect_allele": [None] * (1 + len(model.covariates)) + [each.effect_allele for each in model.predictors],
    }
    write_table(path, columns)


def write_curves(path: Path, fit: Fit, covariates: int) -> None:
    columns = [
        {
            "alpha": np.full(len(curve.error), curve.alpha),
            "lambda": curve.path.lambdas,
            "error": curve.error,
            "se": curve.se,
            "model_size": np.count_nonzero(curve.path.coefficients[:, covariates:], axis=1),
            "chosen": (np.arange(len(curve.error)) == fit.place) & (curve is fit.curve),
        }
        for curve in fit.curves
    ]
    write_table(path, {name: np.concatenate([each[name] for each in columns]) for name in columns[0]})


def write_path(path: Path, fit: Fit, names: list[str]) -> None:
    """Write the predictors' non-zero coefficients along the chosen alpha's path."""
    coefficients = fit.curve.path.coefficients[:, len(fit.coefficients) - len(names) :]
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
    write_table(path, {"predictor": names, **design.trait.refit_columns(x, design.y)})
