"""The paper's three models, and its table of them."""

import logging
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.paper.crossval import GLMNET, CrossValidation, Curve, usable_measure
from catsis.paper.design import Design
from catsis.paper.fast.elastic_net.contest import contested_curves, is_worthwhile
from catsis.paper.glmnet_core import CutShort
from catsis.paper.paths import PathProblem
from catsis.settings.fields import given
from catsis.settings.paper import FitSettings
from catsis.stats.splits import Stream, assign_folds, generator
from catsis.traits.kind import Fitted

logger = logging.getLogger(__name__)
ALPHAS = tuple(k / 100 for k in range(1, 100))


@dataclass(frozen=True)
class Fit:
    curves: list[Curve]
    curve: Curve
    place: int
    """Of the chosen lambda on `curve`."""

    @property
    def intercept(self) -> float:
        return float(self.curve.path.intercepts[self.place])

    @property
    def coefficients(self) -> Floats:
        return self.curve.path.coefficients[self.place]


@dataclass(frozen=True)
class _Problem:
    design: Design
    folds: Ints
    measure: str
    settings: FitSettings
    threads: int

    def solve(self, alphas: Sequence[float], weights: Floats | None = None, label: str = "") -> Fit:
        """Choose the alpha with the least loss, the larger on a tie, and its lambda. Covariates are unpenalised."""
        design = self.design
        if weights is None:
            weights = np.ones(len(design.index))
        factors = np.append(np.zeros(len(design.covariates)), weights)
        problem = PathProblem(design.trait, design.x, design.y, factors)
        validation = CrossValidation(problem, self.folds, self.measure, self.threads)
        alphas = sorted(set(alphas))
        if self.settings.solver != GLMNET and is_worthwhile(validation, alphas):
            curves = contested_curves(validation, alphas)
        else:
            curves = validation.curves(alphas, label)
        curve = min((each for each in curves if each.solver == GLMNET), key=lambda each: each.rank)
        return Fit(curves, curve, curve.choose(self.settings.lambda_rule))


def _lasso(problem: _Problem) -> Fit:
    return problem.solve([1.0])


def _adaptive_lasso(problem: _Problem) -> Fit:
    design = problem.design
    ridge = problem.solve([0.0]).coefficients[len(design.covariates) :]
    standardised = ridge * design.predictors.std(axis=1)
    with np.errstate(divide="ignore"):
        return problem.solve([1.0], 1 / np.abs(standardised))


def _elastic_net(problem: _Problem) -> Fit:
    return problem.solve(given(problem.settings.alphas) or ALPHAS, label="Elastic net")


METHODS: dict[str, Callable[[_Problem], Fit]] = {
    "lasso": _lasso,
    "adaptive_lasso": _adaptive_lasso,
    "elastic_net": _elastic_net,
}


def inner_folds(design: Design, settings: FitSettings, seed: int = 1) -> Ints:
    strata = design.trait.fold_strata(design.y, design.groups)
    return assign_folds(strata, settings.folds, generator(seed, Stream.FOLDS), "fit.folds")


def fit_models(
    design: Design, folds: Ints, settings: FitSettings, threads: int = 1, methods: Sequence[str] = tuple(METHODS)
) -> dict[str, Fit]:
    problem = _Problem(design, folds, usable_measure(design.trait, settings.measure, folds), settings, threads)
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        fits = {method: METHODS[method](problem) for method in methods}
    if cut_short := sum(warning.category is CutShort for warning in caught):
        logger.warning("glmnet did not converge to the end of %s path(s); their larger lambdas were used.", cut_short)
    return fits


def summarise(design: Design, fits: Mapping[str, Fit]) -> list[dict[str, Any]]:
    """Return a row for each method. The null model holds the covariates, and the least AIC is recommended."""
    covariates = len(design.covariates)
    null_eta = design.trait.regress(design.covariates, design.y).eta(design.covariates)
    rows: list[dict[str, Any]] = []
    for method, fit in fits.items():
        fitted = Fitted(
            y=design.y,
            eta=fit.intercept + fit.coefficients @ design.x,
            null_eta=null_eta,
            size=int(np.count_nonzero(fit.coefficients[covariates:])),
            covariates=covariates,
            cv_loss=float(fit.curve.reported[fit.place]),
        )
        row = {
            "method": method,
            "alpha": fit.curve.alpha,
            "lambda": float(fit.curve.path.lambdas[fit.place]),
            "model_size": fitted.size,
        }
        rows.append(row | design.trait.summary_figures(fitted))
    least = min(rows, key=lambda row: round(row["aic"], 6))
    return [row | {"recommended": row is least} for row in rows]
