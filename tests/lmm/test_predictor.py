"""The mixed model's predictor, and the awkward cohorts that the whole stage must survive."""

import numpy as np
import pytest
import relatives
import twins
from helpers import cohort_of
from mapping import SOLVERS, Analysis, genome_of, setup_of, solver_of
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso

from catsis.errors import CatsisError
from catsis.lmm import limits
from catsis.lmm.interactions.search import find_interactions
from catsis.lmm.limits import check_dense_memory
from catsis.lmm.model import NO_LEADS, LinearProblem, fixed_rows
from catsis.lmm.nonadditive.fitting import fit_nonadditive
from catsis.lmm.predictor.components import FIRST_LASSO, LOCI, POLYGENIC, Trainer
from catsis.lmm.predictor.pool import lasso
from catsis.lmm.selection import Rule
from catsis.lmm.solvers.choice import compute_grm
from catsis.lmm.solvers.dense.gls import Gls, Whitened, Whitener
from catsis.lmm.solvers.iterative.pool import IterativeSets

X = relatives.families(8, count=100, missing=0.01)
TRAIN = np.arange(600) % 2 == 0
AGE = np.random.default_rng(0).normal(50, 10, 600)
SMALL = relatives.families(9, count=12)


def eta(predictor, x, covariates=()):
    scores = x[predictor.index]
    return predictor.model.eta(np.vstack([*covariates, np.where(np.isnan(scores), predictor.means[:, None], scores)]))


def blup(y, fixed, ratio, train):
    matrix = relatives.kinship(X)
    inverse = np.linalg.inv(np.eye(train.sum()) + ratio * matrix[np.ix_(train, train)])
    seen = fixed[:, train]
    beta = np.linalg.solve(seen @ inverse @ seen.T, seen @ inverse @ y[train])
    return beta @ fixed + ratio * matrix[:, train] @ inverse @ (y[train] - beta @ seen)


def left_out_predictions(solver):
    """Return the trait and the fixed effects, the picks, and what each component predicts of the other samples."""
    cohort = cohort_of(X, relatives.trait(X, 1, loci=0.5, background=0.2) + 0.05 * AGE, AGE[None])
    problem = LinearProblem.of(cohort)
    fixed = fixed_rows(cohort)
    trainer = Trainer(solver_of(cohort, solver), np.array([np.ones(600, bool), TRAIN]), Rule(1e-5, 1))
    components = trainer.fit(0.6, 0.2, NO_LEADS)[1]
    picks = components.index[components.effects[LOCI] != 0]
    predictions = components.predictions + problem.least_squares(fixed, problem.y, TRAIN) @ fixed
    return (problem.y, fixed), picks, predictions[:, ~TRAIN]


@pytest.mark.parametrize(("solver", "error"), [("dense", 1e-4), ("iterative", 0.04)])
def test_the_components_equal_their_twins_on_samples_left_out(solver, error):
    (y, fixed), picks, predictions = left_out_predictions(solver)
    assert (picks // 10).tolist() == [10, 30, 50]
    assert_allclose(predictions[POLYGENIC], blup(y, fixed, 1.5, TRAIN)[~TRAIN], atol=error)
    with_picks = np.vstack([fixed, twins.imputed(X)[picks]])
    assert_allclose(predictions[LOCI], blup(y, with_picks, 0.25, TRAIN)[~TRAIN], atol=error)


def test_both_solvers_fit_the_same_lassos():
    dense, iterative = (left_out_predictions(solver)[2][FIRST_LASSO:] for solver in SOLVERS)
    assert ((iterative - dense).std(axis=1) < 0.05 * dense.std(axis=1)).all()


def test_the_lasso_reaches_scikit_learns_optimum():
    rows = relatives.standardised(X).astype(np.float32)
    y = relatives.trait(X, 2)
    y -= y.mean()
    pool = Whitened(Gls(Whitener(None, np.ones(600), np.empty((0, 600)), 1), np.ones((1, 600))), rows.copy())
    gradient = rows @ y
    ours = np.zeros(600)
    for penalty in (90.0, 50.0, 25.0):
        lasso(pool, gradient, ours, penalty, tolerance=1e-3)
        theirs = Lasso(penalty / 600, fit_intercept=False, tol=1e-8).fit(rows.T.astype(float), y).coef_
        losses = [((y - beta @ rows) ** 2).sum() / 2 + penalty * np.abs(beta).sum() for beta in (ours, theirs)]
        assert losses[0] == pytest.approx(losses[1], rel=1e-4)


@pytest.mark.parametrize(("solver", "shortlisted"), [("dense", False), ("dense", True), ("iterative", True)])
@pytest.mark.parametrize(("loci", "background"), [(0.4, 0), (0, 0.6), (0.3, 0.3)])
def test_it_is_near_the_predictor_that_knows_the_architecture(monkeypatch, loci, background, solver, shortlisted):
    if shortlisted:
        monkeypatch.setattr(limits, "POOL_CELLS", 0)
        monkeypatch.setattr(limits, "SMALLEST_POOL", 150)
        monkeypatch.setattr(IterativeSets, "pool_size", 150)
    genetic = relatives.trait(X, 3, loci, background)
    y = 170 + 8 * genetic + 0.3 * AGE
    predictor = Analysis(cohort_of(X, y, AGE[None]).subset(TRAIN), solver=solver).predictor
    fixed = np.vstack([np.ones(600), AGE, twins.imputed(X)[relatives.CAUSAL if loci else []]])
    oracle = blup(y, fixed, background / (1 - loci - background), TRAIN)
    ours, best = (np.mean((y - each)[~TRAIN] ** 2) for each in (eta(predictor, X, [AGE]), oracle))
    assert ours < 1.1 * best


def test_a_binary_traits_probabilities_are_calibrated():
    x = relatives.families(10, count=500)
    age = np.random.default_rng(1).normal(50, 10, 3000)
    y = (relatives.trait(x, 4, 0.25, 0.3) + 0.04 * age > 2.6) * 1.0
    train = np.arange(3000) < 600
    cohort = cohort_of(x, y, age[None])
    log_odds = eta(Analysis(cohort.subset(train)).predictor, x, [age])[~train]
    assert 0.8 < cohort.trait.regress(log_odds[None], y[~train]).coefficients[0] < 1.25
    assert cohort.trait.mean(log_odds).mean() == pytest.approx(y[~train].mean(), abs=0.03)


@pytest.mark.parametrize("solver", SOLVERS)
def test_threads_and_the_traits_unit_change_nothing(solver):
    y = relatives.trait(X, 5)
    plain = Analysis(cohort_of(X, y).subset(TRAIN), solver=solver)
    other = Analysis(cohort_of(X, 1e-6 * y + 1).subset(TRAIN), threads=2, solver=solver)
    assert other.loci.leads.tolist() == plain.loci.leads.tolist()
    assert_allclose((eta(other.predictor, X) - 1) * 1e6, eta(plain.predictor, X), atol=5e-3)


def awkward_cohorts():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=72)
    genetic = rng.normal(size=600) @ SMALL
    twice = np.tile(SMALL[:, :36], 2)
    yield "no heritability", cohort_of(SMALL, noise - noise.reshape(12, 6).mean(axis=1).repeat(6)), 0
    yield "no noise", cohort_of(SMALL, genetic), 0.995
    yield "duplicate samples with one trait", cohort_of(twice, np.tile(noise[:36], 2)), None
    yield "duplicate samples", cohort_of(twice, noise), None
    yield "a kinship of rank 2", cohort_of(SMALL[[0, 50]], noise), None
    yield "one predictor that is the trait", cohort_of(SMALL[:1], 3 * SMALL[0] + 0.5), None
    yield "constant predictors", cohort_of(0 * SMALL[:5], noise), 0
    yield "a separating predictor", cohort_of(SMALL, (SMALL[7] > 0) * 1.0), None
    yield "three cases", cohort_of(SMALL, (np.arange(72) < 3) * 1.0), None
    yield (
        "a stratum without cases",
        cohort_of(SMALL, (noise > 0) * (np.arange(72) < 36) * 1.0, np.arange(72)[None] // 36),
        None,
    )
    yield "a covariate of one sample", cohort_of(SMALL, noise, np.eye(72)[:1]), None
    yield "only singletons", cohort_of(np.eye(72), noise), 0
    yield "copies that differ in class", cohort_of(twice, (np.arange(72) >= 66) * 1.0), None
    yield "six samples", cohort_of(SMALL[:, ::12], noise[:6]), None
    yield "scores that are no genotypes", cohort_of(SMALL * rng.uniform(1, 9, (600, 1)) - 4, genetic + noise), None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("cohort", "heritability"), [pytest.param(*each[1:], id=each[0]) for each in awkward_cohorts()]
)
@pytest.mark.parametrize("chromosomes", [1, 4])
@pytest.mark.parametrize("solver", SOLVERS)
def test_awkward_cohorts_give_valid_results(cohort, heritability, chromosomes, solver):
    found = Analysis(cohort, genome=genome_of(len(cohort.predictors), chromosomes), solver=solver)
    variance = found.variance()
    assert 0 <= variance.loci.share + variance.background.share <= 1
    assert 0 <= variance.heritability.share < 1
    if heritability is not None:
        assert variance.heritability.share == pytest.approx(heritability, abs=0.01)
        assert variance.heritability.note.startswith("not estimable")
    tested = found.loci.tests.p[np.isfinite(found.loci.tests.p)]
    assert len(tested) == found.loci.selection.rule.usable
    assert ((tested >= 0) & (tested <= 1)).all()
    predictions = cohort.trait.mean(eta(found.predictor, cohort.scores(cohort.predictors), cohort.covariates))
    assert np.mean((cohort.y - predictions) ** 2) < 1.05 * cohort.y.var()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cohort", [pytest.param(each[1], id=each[0]) for each in awkward_cohorts()])
def test_awkward_cohorts_give_a_nonadditive_predictor_and_no_pair(cohort):
    found = Analysis(cohort)
    kinship = compute_grm(cohort)
    linear, kernels = fit_nonadditive(kinship, found.validated)
    total = eta(linear, cohort.scores(cohort.predictors), cohort.covariates)
    if kernels:
        plain = eta(linear, np.zeros((len(cohort.predictors), cohort.n)), cohort.covariates)
        total = plain + kernels.added_to(total - plain, cohort.scores)
    assert np.mean((cohort.y - cohort.trait.mean(total)) ** 2) < 1.05 * cohort.y.var()
    assert not len(find_interactions(cohort, kinship, genome_of(len(cohort.predictors), 4), found.loci.leads).pairs)


def test_too_many_samples_are_refused_with_the_way_out():
    check_dense_memory(1000)
    with pytest.raises(CatsisError, match=r"36,001 GB of memory for 1,000,000 samples.*mixed\.solver: auto"):
        check_dense_memory(1_000_000)


@pytest.mark.parametrize("is_binary", [False, True])
def test_a_folds_rough_search_finds_the_planted_loci_and_hardly_moves_the_predictor(is_binary):
    y = relatives.trait(X, 1, loci=0.5, background=0.2)
    setup = setup_of(cohort_of(X, (y > np.median(y)) * 1.0 if is_binary else y), genome_of(len(X), 6))
    exact, rough = (setup.select(0.1, roughly) for roughly in (False, True))
    assert rough.start.slack > 5 * exact.start.slack
    assert set(rough.leads[rough.stands_out] // 10) >= {10, 30, 50}
    predictions = [eta(setup.predictor(each, seed=1)[0], X) for each in (exact, rough)]
    assert np.corrcoef(predictions)[0, 1] > 0.999
