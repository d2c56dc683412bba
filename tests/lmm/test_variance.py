"""The heritability, the loci's share and the axes of ancestry, on cohorts with a known truth."""

import numpy as np
import pytest
import relatives
import statsmodels.api as sm
from confounded import DESIGNS, analysed, populations, trait
from helpers import cohort_of
from mapping import SOLVERS, Analysis, f2, genome_of

from catsis.cohort.components import principal_components
from catsis.lmm import grm
from catsis.lmm.ancestry import ancestry_axes
from catsis.lmm.solvers.iterative import grm as implicit


def axes_of(x):
    cohort = cohort_of(x, np.arange(float(x.shape[1])))
    return ancestry_axes(cohort, cohort.predictors, 1)


def test_the_axes_span_the_populations():
    design = populations(np.random.default_rng(0), 300, 1000)
    axes = axes_of(design.x)
    assert len(axes) == 2
    for population in range(3):
        members = (design.shift == population) - 1 / 3
        assert np.square(axes @ members).sum() > 0.9 * members @ members


@pytest.mark.parametrize(
    "x",
    [
        pytest.param(np.random.default_rng(0).binomial(2, 0.3, (2000, 200)) * 1.0, id="unrelated"),
        pytest.param(relatives.families(0, p=2000), id="forty families"),
        pytest.param(f2(0, 300, chromosomes=20, markers=50), id="a cross"),
        pytest.param(np.random.default_rng(0).permutation(f2(0, 300, 5, 30).repeat(30, axis=0)), id="unmapped"),
    ],
)
def test_these_have_no_axes(x):
    assert len(axes_of(x)) == 0


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_marker_that_tells_populations_apart_is_no_locus(solver):
    rng = np.random.default_rng(0)
    design = populations(rng, 450, 1000)
    design.x[600] = rng.binomial(2, 0.1 + 0.4 * design.shift)
    found = Analysis(cohort_of(design.x, design.shift + rng.normal(size=450)), genome_of(1000, 5), solver=solver)
    variance = found.variance()
    assert len(found.loci.leads) == 0
    assert variance.heritability.share < 0.15
    assert variance.structure.share == pytest.approx(0.4, abs=0.07)


def test_no_component_is_one_linked_block():
    rng = np.random.default_rng(0)
    x = rng.binomial(2, 0.3, (600, 300)) * 1.0
    x[401:430] = np.where(rng.random((29, 300)) < 0.03, x[401:430], x[400])
    cohort = cohort_of(x, x[400])
    components = principal_components(cohort, 4, 1).project(cohort)
    assert np.square(np.corrcoef(x[400], components)[0, 1:]).sum() < 0.15


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_heritability_is_of_all_predictors_though_the_kinship_has_a_third(monkeypatch, solver):
    monkeypatch.setattr(grm, "KINSHIP_PREDICTORS", 700)
    monkeypatch.setattr(implicit, "KINSHIP_PREDICTORS", 700)
    monkeypatch.setattr(implicit, "HELD_CALLS", 0)
    rng = np.random.default_rng(0)
    x = rng.binomial(2, 0.4, (2100, 600)) * 1.0
    y = rng.normal(size=2100) @ relatives.standardised(x) * np.sqrt(0.8 / 2100) + rng.normal(0, np.sqrt(0.2), 600)
    found = Analysis(cohort_of(x, y), solver=solver)
    ratio = relatives.reml_ratio(relatives.kinship(x), y, np.ones((1, 600)))
    assert len(found.setup.for_tests.grm.predictors) == 700
    assert found.variance().heritability.share == pytest.approx(ratio / (1 + ratio), abs=0.03)


@pytest.mark.parametrize("cancelling", [False, True])
def test_the_heritability_holds_where_linked_effects_cancel(cancelling):
    """Such effects need a large variance each, and add up to little."""
    rng = np.random.default_rng(0)
    x = f2(0, 500, chromosomes=4, markers=30)
    effects = rng.normal(size=121)
    genetic = (np.diff(effects) if cancelling else effects[1:]) @ x
    found = Analysis(cohort_of(x, genetic / genetic.std() + rng.normal(size=500)))
    assert found.variance().heritability.share == pytest.approx(0.5, abs=0.1)


def test_the_locis_share_is_no_more_than_fresh_samples_give_them():
    shares = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        x = rng.binomial(2, 0.3, (300, 5400)) * 1.0
        y = np.sqrt([0.08] * 3 + [0.008] * 70) @ relatives.standardised(x[:73]) + rng.normal(0, np.sqrt(0.2), 5400)
        found = Analysis(cohort_of(x[:, :400], y[:400]), q=0.7)
        picked = sm.add_constant(x[found.loci.leads].T)
        fresh, own = (sm.OLS(y[part], picked[part]).fit().rsquared_adj for part in (slice(400, None), slice(400)))
        shares.append([found.variance().loci.share, fresh, own])
    ours, fresh, own = np.mean(shares, axis=0)
    assert own > fresh + 0.07
    assert fresh - 0.08 < ours < fresh + 0.02


def test_loci_that_only_leaving_a_chromosome_out_shows_have_their_share_too():
    x = f2(0, 5300)
    rng = np.random.default_rng(0)
    genetic = rng.normal(size=len(x)) @ x
    y = genetic / genetic.std() + rng.normal(size=5300)
    found = Analysis(cohort_of(x[:, :300], y[:300]), genome_of(120, 8))
    fresh = sm.OLS(y[300:], sm.add_constant(x[found.loci.leads, 300:].T)).fit().rsquared
    assert found.loci.selection.stands_out.mean() < 0.5
    assert found.variance().loci.share == pytest.approx(fresh, abs=0.1)


@pytest.mark.parametrize("name", DESIGNS)
def test_noise_beside_a_confounder_gives_nothing(name):
    """The small form of `benchmarks/confounders.py`."""
    found = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        design = DESIGNS[name](rng, 240, 200)
        found.append(analysed(design, trait(rng, design, binary=seed % 2), folds=3 if seed < 2 else 0))
    assert sum(each["loci"] > 0 for each in found) <= 1
    assert np.mean([each["heritability"] for each in found]) < 0.1
    assert name == "populations" or not any(each.get("positive") for each in found)


def test_families_take_their_own_share_and_leave_the_markers_theirs():
    rng = np.random.default_rng(0)
    design = DESIGNS["families"](rng, 600, 400)
    found = analysed(design, trait(rng, design, heritability=0.4), folds=0)
    assert found["heritability"] == pytest.approx(0.4, abs=0.08)
    assert found["structure"] == pytest.approx(0.4, abs=0.05)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_stratum_without_cases_changes_neither_the_heritability_nor_the_predictor(solver):
    x = relatives.families(3, count=80, p=600)
    is_open = np.arange(480) < 330
    y = (relatives.trait(x, 4, loci=0.3, background=0.3) > 0.3) * is_open * 1.0
    whole = Analysis(cohort_of(x, y, is_open[None] * 1.0), solver=solver)
    part = Analysis(cohort_of(x[:, is_open], y[is_open]), solver=solver)
    for name in ("heritability", "loci"):
        assert getattr(whole.variance(), name).share == pytest.approx(getattr(part.variance(), name).share, abs=0.05)
    predictors = [whole.predictor, part.predictor]
    scores = [each.model.coefficients[-len(each.index) :] @ x[each.index] for each in predictors]
    assert np.corrcoef(scores)[0, 1] > 0.95


def test_two_populations_that_barely_differ_get_their_axis():
    rng = np.random.default_rng(0)
    common = rng.uniform(0.1, 0.9, (1000, 1))
    frequencies = rng.beta(199 * common, 199 * (1 - common), (1000, 2))
    (axis,) = axes_of(rng.binomial(2, frequencies[:, np.arange(400) % 2]) * 1.0)
    assert abs(np.corrcoef(axis, np.arange(400) % 2)[0, 1]) > 0.7


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_strong_covariate_gives_a_binary_trait_no_heritability(solver):
    """Weighted by the covariate's variances, REML gives these traits 0.2 on average."""
    rng = np.random.default_rng(0)
    x = rng.binomial(2, 0.3, (300, 500)) * 1.0
    shares = []
    for z in rng.normal(size=(6, 500)):
        y = (4 * z + rng.logistic(size=500) > 2) * 1.0
        shares.append(Analysis(cohort_of(x, y, z[None]), solver=solver).variance().heritability.share)
    assert np.mean(shares) < 0.06
