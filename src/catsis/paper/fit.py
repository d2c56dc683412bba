"""The paper's three penalised regressions (section 4.6), and its table of them. Each minimises

    -loglik(b) / n + lambda sum_j w_j (alpha |b_j| + (1 - alpha) b_j^2 / 2),    with w = 0 for a covariate.

The lasso has alpha = 1 and w = 1. The adaptive lasso (Zou 2006) has w = 1 / |b| of a ridge fit, on the standardised
scale. The elastic net (Zou and Hastie 2005) chooses alpha as all three choose lambda, by cross-validation.
"""

import logging
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.errors import CatsisError
from catsis.paper.crossval import GLMNET, CrossValidation, Curve, usable_measure
from catsis.paper.fast.elastic_net import MOST_CONTENDERS, batched_curves, batching_pays
from catsis.paper.fast.elastic_net_losses import LOSSES
from catsis.paper.glmnet import CutShort, PathProblem
from catsis.paper.select import Design
from catsis.settings import METHODS
from catsis.settings.fields import given
from catsis.settings.paper import FitSettings
from catsis.stats.linear import Regression
from catsis.stats.splits import Stream, assign_folds, generator

logger = logging.getLogger(__name__)
ALPHAS = tuple(k / 100 for k in range(1, 100))
COARSE_ALPHAS = (0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.4, 0.55, 0.7, 0.85, 0.99)
FEW_ALPHAS = (0.1, 0.5, 0.9)
"""For the kinds of trait that have no batched solver."""
SMOOTH_FROM = 2000
"""Samples. With fewer, a count of errors or an AUC jumps so much from alpha to alpha that a coarse grid would tell."""


@dataclass(frozen=True)
class Fit:
    """Each alpha's cross-validated curve, the chosen one, and the place of the chosen lambda on it."""

    curves: list[Curve]
    curve: Curve
    place: int

    @property
    def intercept(self) -> Any:
        return self.curve.path.intercepts[self.place].tolist()

    @property
    def coefficients(self) -> Floats:
        return self.curve.path.coefficients[self.place]


@dataclass(frozen=True)
class Models:
    folds: Ints
    fits: dict[str, Fit]
    summary: list[dict[str, Any]]

    @property
    def recommended(self) -> str:
        return next(str(row["method"]) for row in self.summary if row["recommended"])


def inner_folds(design: Design, settings: FitSettings, seed: int = 1) -> Ints:
    strata = design.trait.fold_strata(design.y, design.groups)
    return assign_folds(strata, settings.folds, generator(seed, Stream.FOLDS), "fit.folds")


def fit_models(
    design: Design, folds: Ints, settings: FitSettings, threads: int = 1, methods: Sequence[str] = METHODS
) -> dict[str, Fit]:
    measure = usable_measure(design.trait, settings.measure, folds)
    even = np.ones(len(design.index))
    is_coarse = settings.solver == "coarse" and (measure in ("mse", "deviance") or len(folds) >= SMOOTH_FROM)
    contenders = 1 if is_coarse else MOST_CONTENDERS
    usual_alphas = FEW_ALPHAS if design.trait.family not in LOSSES else COARSE_ALPHAS if is_coarse else ALPHAS

    def tuned(alphas: Sequence[float], weights: Floats, label: str = "") -> Fit:
        problem = PathProblem(design.trait, design.x, design.y, np.append(np.zeros(len(design.covariates)), weights))
        validation = CrossValidation(problem, folds, measure, threads)
        is_batched = settings.solver != GLMNET and batching_pays(problem, alphas)
        curves = batched_curves(validation, alphas, contenders) if is_batched else validation.curves(alphas, label)
        curve = min((each for each in curves if each.solver == GLMNET), key=lambda each: each.rank)
        return Fit(curves, curve, curve.choose(settings.lambda_rule))

    def fitted(method: str) -> Fit:
        if method == "lasso":
            return tuned([1.0], even)
        if method == "adaptive_lasso":
            ridge = np.atleast_2d(tuned([0.0], even).coefficients)[:, len(design.covariates) :]
            return tuned([1.0], 1 / (np.linalg.norm(ridge, axis=0) * design.predictors.std(axis=1)))
        return tuned(sorted(set(given(settings.alphas) or usual_alphas)), even, "Elastic net")

    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        fits = {method: fitted(method) for method in methods}
    if cut_short := sum(warning.category is CutShort for warning in caught):
        if not any(fit.curve.path.lambdas.any() for fit in fits.values()):
            raise CatsisError(
                "glmnet did not converge on the covariates alone, so no predictor could be tried. Look in "
                "cohort.covariates for some that all but decide the trait, and remove them."
            )
        logger.warning("glmnet did not converge to the end of %s path(s); their larger lambdas were used.", cut_short)
    return fits


def summarise(design: Design, fits: Mapping[str, Fit]) -> list[dict[str, Any]]:
    """Return a row for each method. The null model holds the covariates, and the least AIC is recommended."""
    covariates = len(design.covariates)
    null_eta = design.trait.regress(design.covariates, design.y).eta(design.covariates)
    rows: list[dict[str, Any]] = []
    for method, fit in fits.items():
        size = int(np.count_nonzero(design.trait.by_variable(fit.coefficients)[covariates:]))
        terms = int(np.count_nonzero(fit.coefficients[..., covariates:])) + design.trait.free_terms(covariates)
        eta = Regression(fit.intercept, fit.coefficients).eta(design.x)
        cv_loss = float(fit.curve.reported[fit.place])
        row = {"method": method, "alpha": fit.curve.alpha, "lambda": float(fit.curve.path.lambdas[fit.place])}
        figures = design.trait.summary_figures(design.y, eta, null_eta, size, terms, cv_loss)
        rows.append(row | {"model_size": size} | figures)
    least = min(rows, key=lambda row: round(row["aic"], 6))
    return [row | {"recommended": row is least} for row in rows]
