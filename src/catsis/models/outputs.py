"""The files of one method's fit."""

from pathlib import Path
from typing import Any

import numpy as np

from catsis.files.output import write_table
from catsis.models.design import Design
from catsis.models.methods import Fit
from catsis.models.model import Model
from catsis.models.refit import refit


def build_model(method: str, fit: Fit, design: Design, about: dict[str, Any]) -> Model:
    """`about` describes the design's predictors, covariates, components and response."""
    k = len(design.covariates)
    predictors = [
        each | {"coefficient": float(coefficient), "mean": float(mean), "index": int(index)}
        for each, coefficient, mean, index in zip(
            about["predictors"], fit.coefficients[k:], design.means, design.index, strict=True
        )
        if coefficient
    ]
    covariates = [
        term | {"coefficient": float(coefficient), "mean": float(values.mean())}
        for term, coefficient, values in zip(about["terms"], fit.coefficients[:k], design.covariates, strict=True)
    ]
    penalty = float(fit.curve.path.lambdas[fit.place])
    return Model(
        method, fit.curve.alpha, penalty, fit.intercept, predictors, covariates, about["components"], about["response"]
    )


def write_coefficients(path: Path, model: Model) -> None:
    terms = [{"name": "(intercept)", "coefficient": model.intercept}, *model.covariates, *model.predictors]
    coefficients = np.array([term["coefficient"] for term in terms])
    write_table(path, {
        "predictor": [term["name"] for term in terms],
        "coefficient": coefficients,
        "odds_ratio": np.exp(np.minimum(coefficients, 709)),
        "role": ["intercept"] + ["covariate"] * len(model.covariates) + ["predictor"] * len(model.predictors),
        "effect_allele": [term.get("effect_allele") for term in terms],
    })  # fmt: skip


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
    write_table(path, {
        "lambda": fit.curve.path.lambdas[step],
        "predictor": [names[each] for each in predictor],
        "coefficient": coefficients[step, predictor],
    })  # fmt: skip


def write_refit(path: Path, model: Model, design: Design) -> None:
    chosen = np.isin(design.index, model.index)
    names = [term["name"] for term in [*model.covariates, *model.predictors]]
    write_table(
        path, {"predictor": names, **refit(np.vstack([design.covariates, design.predictors[chosen]]), design.y)}
    )
