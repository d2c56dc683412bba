"""glmnet's solvers as we call them, and the batched paths that narrow the field of alphas."""

import glmnet
import numpy as np
import pytest
import twins
from helpers import genotypes
from numpy.testing import assert_allclose, assert_array_equal

from catsis.paper.fast.elastic_net import batched_paths
from catsis.paper.fit import fit_models, inner_folds
from catsis.paper.glmnet import PathProblem, fit_path, solve
from catsis.paper.select import Design
from catsis.settings.paper import FitSettings
from catsis.traits import trait_of

ALPHAS = [k / 20 for k in range(1, 20)]
CASES = ["plain", "covariate", "copies", "separated", "constant", "wide"]


def design_of(case, kind):
    x, y = genotypes(CASES.index(case), n=40 if case == "wide" else 240, p=50 if case == "wide" else 16)
    x = twins.imputed(x)
    rng = np.random.default_rng(1)
    covariates = rng.normal(y, 2)[None] if case == "covariate" else np.empty((0, len(y)))
    if case == "copies":
        x[7] = x[0]
        x[8] = 2 - x[2]
    if case == "separated":
        y = (x[0] + x[2] - x[4] > 0.9) * 1.0
    if case == "constant":
        x[5] = 1
    if kind == "quantitative":
        y = 100 + 30 * rng.normal(y)
    return Design(trait_of(y), y, covariates, x, x.mean(axis=1), np.arange(len(x)))


def problem_of(design):
    factors = np.append(np.zeros(len(design.covariates)), np.ones(len(design.index)))
    return PathProblem(design.trait, design.x, design.y, factors)


@pytest.mark.parametrize("family", ["binomial", "gaussian"])
@pytest.mark.parametrize("shape", [(150, 12), (30, 40), (60, 520)])
@pytest.mark.parametrize("alpha", [0.0, 0.4, 1.0])
def test_the_solvers_give_what_glmstars_own_classes_give(family, shape, alpha):
    x, y = genotypes(3, *shape, missing=0)
    factors = np.append([0, np.inf, 2.5], np.ones(len(x) - 3))
    before = x.copy()
    ours = solve(family, x, y, factors, alpha)
    net = {"binomial": glmnet.LogNet, "gaussian": glmnet.GaussNet}[family]
    theirs = net(alpha=alpha, penalty_factor=factors.copy()).fit(x.T.copy(order="F"), y.copy())
    assert_array_equal(ours.lambdas, theirs.lambda_values_)
    assert_array_equal(ours.intercepts, theirs.intercepts_)
    assert_array_equal(ours.coefficients, theirs.coefs_)
    assert_array_equal(x, before)


@pytest.mark.parametrize("case", ["plain", "covariate", "constant"])
@pytest.mark.parametrize(("kind", "tolerance"), [("binary", 5e-3), ("quantitative", 1e-7)])
def test_batched_paths_follow_glmnets(case, kind, tolerance):
    problem = problem_of(design_of(case, kind))
    for alpha, ours in zip(ALPHAS, batched_paths(problem, ALPHAS), strict=True):
        theirs = fit_path(problem, alpha)
        assert abs(len(ours.lambdas) - len(theirs.lambdas)) <= 1
        assert_allclose(ours.lambdas[:20], theirs.lambdas[:20], rtol=1e-3)
        shared = theirs.lambdas[: len(ours.lambdas)]
        assert_allclose(ours.eta(problem.x, shared), theirs.eta(problem.x, shared), atol=tolerance)


@pytest.mark.parametrize(
    ("case", "kind", "measure"),
    [
        *((case, "binary", "class") for case in CASES),
        *((case, "quantitative", "mse") for case in CASES),
        ("separated", "binary", "deviance"),
        ("covariate", "binary", "auc"),
    ],
)
def test_the_elastic_net_is_the_one_that_glmnet_alone_chooses(case, kind, measure, monkeypatch):
    monkeypatch.setattr("catsis.paper.fast.elastic_net.FEWEST_FOR_GAUSSIAN", 0)
    design = design_of(case, kind)
    fits = {}
    for solver in ("batched", "glmnet"):
        settings = FitSettings(folds=4, measure=measure, alphas=ALPHAS, solver=solver)
        fits[solver] = fit_models(design, inner_folds(design, settings), settings, methods=["elastic_net"])
    ours = fits["batched"]["elastic_net"]
    theirs = fits["glmnet"]["elastic_net"]
    assert (ours.curve.alpha, ours.place, ours.curve.solver) == (theirs.curve.alpha, theirs.place, "glmnet")
    assert_array_equal(ours.coefficients, theirs.coefficients)
    assert_array_equal(ours.curve.error, theirs.curve.error)
    assert [curve.alpha for curve in ours.curves] == ALPHAS
    assert {curve.solver for curve in ours.curves} == {"batched", "glmnet"}
    assert {curve.solver for curve in theirs.curves} == {"glmnet"}


def test_glmnet_fits_a_handful_of_alphas_itself():
    design = design_of("plain", "binary")
    settings = FitSettings(folds=3, alphas=ALPHAS[:10])
    fit = fit_models(design, inner_folds(design, settings), settings)["elastic_net"]
    assert {curve.solver for curve in fit.curves} == {"glmnet"}
