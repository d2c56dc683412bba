"""The statistics of classes, grades and survival times, against R and plain twins."""

from dataclasses import replace

import numpy as np
import outcomes
import pandas as pd
import pytest
import statsmodels.api as sm
import twins
from helpers import REFERENCE, cohort_of, genotypes
from numpy.testing import assert_allclose
from scipy.stats import spearmanr

from catsis import CatSisClassifier
from catsis.lmm.classes import setup_class
from catsis.lmm.genome import Genome
from catsis.lmm.solvers.choice import compute_grm
from catsis.paper import round1, stages
from catsis.paper.fit import fit_models
from catsis.paper.select import Design
from catsis.settings.paper import FitSettings, ScreenSettings, SearchSettings
from catsis.stats.concordance import fold_concordance
from catsis.stats.inflation import inflation
from catsis.traits import MULTICLASS, ORDINAL, SURVIVAL
from catsis.traits.kind import HeldOut
from catsis.traits.survival.presentation import kaplan_meier

CALLS = genotypes(11, n=150, p=60)[0]
ALL = twins.imputed(CALLS)
X = ALL[:14]
SAMPLES = pd.read_csv(REFERENCE / "samples.tsv", sep="\t")
AGE = SAMPLES["age"].to_numpy(float)[None]
FOLDS = SAMPLES["fold"].to_numpy()
R = {name: own["value"].to_numpy() for name, own in pd.read_csv(REFERENCE / "kinds.tsv.gz", sep="\t").groupby("name")}
COLOURS = MULTICLASS.with_classes(outcomes.COLOURS)
GRADES = ORDINAL.with_classes(outcomes.GRADES)
CLASSES = outcomes.classes(X)
TIMES = outcomes.times(X)


def cohort_with(trait, y, x=CALLS, covariates=None):
    return replace(cohort_of(x, y, covariates), trait=trait)


def design_of(trait, y):
    return Design(trait, y, AGE, X, X.mean(axis=1), np.arange(len(X)))


def correlation_ratio(rows, y):
    centred = rows - rows.mean(axis=1, keepdims=True)
    between = sum((y == each).sum() * centred[:, y == each].mean(axis=1) ** 2 for each in np.unique(y))
    return np.sqrt(between / np.maximum((centred**2).sum(axis=1), 1e-9))


def loci_of(cohort):
    return setup_class(cohort).of(compute_grm(cohort, None), Genome.unmapped(cohort), loco=False).loci(0.1)


@pytest.mark.parametrize(("trait", "y", "tolerance"), [(COLOURS, CLASSES, 1e-7), (SURVIVAL, TIMES, 1e-3)])
def test_the_fits_equal_cv_glmnets(trait, y, tolerance):
    """The two Cox solvers stop by different rules, so R's has run to convergence."""
    fits = fit_models(design_of(trait, y), FOLDS, FitSettings(alphas=[0.5], measure="deviance"))
    for method, fit in fits.items():
        theirs = {name: R[f"{trait.family} {method} {name}"] for name in ("lambda", "error", "se", "chosen", "slopes")}
        length = min(len(theirs["lambda"]), len(fit.curve.error))
        assert length > fit.place + 5
        assert_allclose(fit.curve.path.lambdas[:length], theirs["lambda"][:length], rtol=tolerance)
        assert_allclose(fit.curve.error[:length], theirs["error"][:length], rtol=tolerance)
        assert_allclose(fit.curve.se[:length], theirs["se"][:length], atol=tolerance)
        assert_allclose(fit.curve.path.lambdas[fit.place], theirs["chosen"], rtol=tolerance)
        assert_allclose(fit.coefficients.ravel(), theirs["slopes"], atol=tolerance)


def test_coxs_model_equals_coxph():
    x = np.vstack([AGE, X[:3]])
    assert_allclose(SURVIVAL.regress(x, TIMES).coefficients, R["coxph"], atol=1e-6)
    refit = SURVIVAL.refit_columns(x, TIMES, np.ones(4))
    assert_allclose(np.log(refit["high"]), R["coxph"] + 1.959964 * R["coxph_se"], atol=1e-5)
    assert_allclose(kaplan_meier(TIMES, np.array([0, 10, 50, 200])), R["kaplan_meier"])


def test_the_summary_is_of_the_partial_likelihood_where_times_tie():
    y = np.sign(TIMES) * np.ceil(np.abs(TIMES) / 40)
    fit = SURVIVAL.regress(X[:3], y)
    theirs = sm.PHReg(np.abs(y), X[:3].T, y > 0)
    own, null = theirs.loglike(fit.coefficients), theirs.loglike(np.zeros(3))
    figures = SURVIVAL.summary_figures(y, fit.eta(X[:3]), np.zeros(len(y)), 3, 3, 0)
    assert_allclose([figures["aic"], figures["mcfadden_r2"]], [6 - 2 * own, 1 - own / null])


def test_a_refit_with_more_terms_than_events_says_so():
    y = np.where(np.arange(len(TIMES)) < 5, 1, -1) * np.abs(TIMES)
    assert set(SURVIVAL.refit_columns(X[:6], y, np.ones(6))["note"]) == {"too few events: no estimate"}


def test_a_ratio_too_large_for_a_number_is_infinite():
    assert SURVIVAL.presentation.effect_columns(np.array([0.0, 5000]))["hazard_ratio"].tolist() == [1, np.inf]


def test_the_concordance_equals_survivals():
    found = fold_concordance(TIMES, X[0] - X[2], FOLDS % 3)
    assert_allclose([found.value, np.linalg.norm(found.influence)], R["concordance"])


def test_the_multinomial_model_equals_statsmodels():
    theirs = sm.MNLogit(CLASSES, sm.add_constant(X[:3].T)).fit(disp=False).predict()
    assert_allclose(COLOURS.mean(COLOURS.regress(X[:3], CLASSES).eta(X[:3])).T, theirs, atol=1e-4)


@pytest.mark.parametrize("covariates", [None, AGE])
def test_the_score_of_classes_is_the_correlation_ratio(covariates):
    scores = round1.scan(cohort_with(COLOURS, CLASSES, covariates=covariates), "cat-sis")[round1.SCORE]
    assert_allclose(scores, correlation_ratio(twins.residuals(ALL, () if covariates is None else AGE), CLASSES))


def test_the_score_of_a_time_is_the_correlation_with_its_martingale_residuals():
    scores = round1.scan(cohort_with(SURVIVAL, TIMES, covariates=AGE), "cat-sis")[round1.SCORE]
    assert_allclose(scores, twins.residual_scores(ALL, R["martingale"], AGE), atol=1e-6)


def test_the_score_of_grades_is_the_trend_in_either_direction():
    y = outcomes.grades(X)
    scores = round1.scan(cohort_with(GRADES, y), "cat-sis")[round1.SCORE]
    assert_allclose(scores, np.abs(np.corrcoef(y, ALL)[0, 1:]))
    assert set(np.argsort(-scores)[:2]) == {0, 2}


def test_two_classes_get_the_binary_screens_scores():
    y = (CLASSES == 1) * 1.0
    binary = cohort_of(CALLS, y)
    of_classes = cohort_with(MULTICLASS.with_classes("ab"), y)
    scores = [round1.reported_columns(each, round1.scan(each, "cat-sis")) for each in (binary, of_classes)]
    for column in ("score", "p"):
        assert_allclose(scores[1][column], scores[0][column])


@pytest.mark.parametrize("p1", [1, 5, 12])
def test_round_2_of_classes_equals_a_plain_twin(p1):
    cohort = cohort_with(COLOURS, CLASSES)
    first = round1.rank(cohort, round1.scan(cohort, "cat-sis"), 20)
    found = stages.search(cohort, first, ScreenSettings(), SearchSettings(p1=p1), 1, 1).screened
    leaders = twins.top(correlation_ratio(ALL, CLASSES), p1)
    scores = correlation_ratio(twins.residuals(ALL, ALL[leaders]), CLASSES)
    scores[leaders] = 0
    assert found.index.tolist() == [*leaders, *twins.top(scores, 20 - p1)]


def test_grades_get_spearmans_correlation_and_probabilities_that_rise_in_order():
    y = outcomes.grades(X)
    eta = X[0] - X[2] + 0.01 * X[5]
    graded = GRADES.graded(eta, GRADES.grading(y, eta))
    probabilities = GRADES.mean(graded)[:, np.argsort(eta)]
    assert_allclose(probabilities.mean(axis=1), np.bincount(y.astype(int)) / len(y), atol=1e-4)
    assert (np.diff(probabilities[0]) <= 0).all()
    assert (np.diff(probabilities[2]) >= 0).all()
    twice = HeldOut(np.tile(y, 2), np.repeat([1, 2], len(y)), None, np.empty(0))
    assert GRADES.accuracy(twice, np.tile(graded, 2)).value == pytest.approx(spearmanr(y, eta).statistic)


@pytest.mark.parametrize("method", ["auto", "mixed"])
def test_a_class_of_one_sample_breaks_no_fold(method):
    labels = np.array(outcomes.COLOURS, object)[CLASSES.astype(int)]
    labels[:3] = ["single", "pair", "pair"]
    model = CatSisClassifier(method=method, splits=4, alphas=[0.5], folds=4, measure="deviance").fit(CALLS.T, labels)
    probabilities = model.predict_proba(CALLS.T)
    assert_allclose(probabilities.sum(axis=1), 1)
    assert probabilities[:, list(model.classes_).index("single")].mean() < 0.03
    assert model.score(CALLS.T, labels) > 0.55


def test_the_mixed_model_names_each_locus_class():
    x = genotypes(3, n=400, p=300)[0]
    loci = loci_of(cohort_with(COLOURS, outcomes.classes(x), x))
    assert dict(zip(loci.leads, loci.classes_of_leads, strict=True)) == {0: "green", 2: "red"}


def test_the_mixed_model_finds_the_log_hazard_ratios():
    x = genotypes(3, n=600, p=300, missing=0)[0]
    loci = loci_of(cohort_with(SURVIVAL, outcomes.times(x), x))
    effects = dict(zip(loci.leads, loci.effects * x[loci.leads].std(axis=1), strict=True))
    assert effects == pytest.approx({0: 0.8, 2: -0.8}, abs=0.12)


def test_a_variant_that_only_shortens_the_follow_up_is_no_finding():
    rng = np.random.default_rng(0)
    x = genotypes(3, n=600, p=300, missing=0)[0]
    event = rng.exponential(100, 600)
    censoring = rng.exponential(200 * np.exp(-2 * x[0]))
    cohort = cohort_with(SURVIVAL, np.minimum(event, censoring) * np.where(event < censoring, 1, -1), x)
    assert spearmanr(x[0], np.abs(cohort.y)).pvalue < 1e-20
    assert round1.reported_columns(cohort, round1.scan(cohort, "cat-sis"))["p"][0] > 0.05
    assert loci_of(cohort).tests.p[0] > 0.05


def test_a_covariate_that_nearly_decides_the_class_makes_no_heritability():
    rng = np.random.default_rng(0)
    x = genotypes(3, n=200, p=150, missing=0)[0]
    shares = []
    for y in rng.integers(3, size=(4, 200)):
        model = CatSisClassifier(method="mixed").fit(x.T, y, covariates=(y + rng.normal(0, 0.15, 200))[:, None])
        shares.append(model.variance_["share"][0])
    assert np.mean(shares) < 0.08


@pytest.mark.parametrize("covariates", [None, AGE])
def test_classes_show_no_inflation_on_noise(covariates):
    x = np.random.default_rng(0).binomial(2, 0.3, (3000, 150)) * 1.0
    cohort = cohort_with(COLOURS, CLASSES, x, covariates)
    assert inflation(round1.reported_columns(cohort, round1.scan(cohort, "cat-sis"))["chisq"]) == pytest.approx(
        1, abs=0.1
    )


def test_a_classs_effect_is_against_the_others_and_a_path_keeps_to_one_class():
    path = np.array([[[0.0], [0.3], [0.0]], [[2.0], [0.3], [-0.1]]])
    assert_allclose(COLOURS.by_variable(path), [[-0.15], [1.9]])
