"""The analysis of dosages equals PLINK 2's, and that of the same values held as floats."""

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_of, variants, write_bed
from imputed import STORED, dosages, read, stored_cohort, vcf, write_ds
from mapping import SOLVERS, Analysis
from numpy.testing import assert_allclose, assert_array_equal
from predicting import INTERCEPT, model_of, predicted

from catsis.cohort.components import principal_components
from catsis.cohort.filters import failing_predictors, imputation_quality
from catsis.lmm.solvers.choice import compute_grm
from catsis.paper import round1
from catsis.paper.forward import forward
from catsis.paper.permutation import Permuter
from catsis.paper.round2 import round2
from catsis.paper.search import Search
from catsis.settings.cohort import FilterSettings
from catsis.settings.paper import SearchSettings

PLINK = pd.read_csv(STORED / "plink.tsv", sep="\t")
TRAITS = pd.read_csv(STORED / "traits.tsv", sep="\t")
X = dosages(4, n=150, p=120)[0]
X[10] = 0.3125
X[11] = np.nan
RNG = np.random.default_rng(4)
LEVEL = np.nan_to_num(X[:6:2]).sum(axis=0) + RNG.normal(size=150)
CASES = (np.quantile(LEVEL, 0.6) < LEVEL).astype(float)
COVARIATES = RNG.normal(size=(2, 150)) + CASES / 2


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dosages")
    return read(folder, write_ds(folder / "c.vcf", X))[0]


@pytest.fixture(params=["binary", "binary, adjusted", "quantitative", "quantitative, adjusted"])
def pair(request, store, monkeypatch):
    """A fold of the stored dosages, read in several chunks, and its twin."""
    monkeypatch.setattr("catsis.cohort.genotypes.dosages.CHUNK_CELLS", 150 * 50)
    y = CASES if "binary" in request.param else LEVEL
    covariates = COVARIATES if "adjusted" in request.param else None
    keep = np.arange(150) % 5 > 0
    return stored_cohort(store, y, covariates).subset(keep), cohort_of(X, y, covariates).subset(keep)


def first_round(cohort):
    return round1.rank(cohort, round1.scan(cohort, "cat-sis"))


@pytest.mark.parametrize("model", ["plain", "adjusted"])
def test_round_1_equals_plinks_linear_model(tmp_path, model):
    """In the variants without missing calls, for which PLINK drops samples."""
    covariates = TRAITS[["age"]].to_numpy(float).T if model == "adjusted" else None
    cohort = stored_cohort(read(tmp_path, STORED / "c.pgen")[0], TRAITS["height"], covariates)
    found = round1.reported_columns(cohort, round1.scan(cohort, "cat-sis"))
    assert_allclose(np.sqrt(found["chisq"][:20]), PLINK[f"{model}_t"][:20].abs(), rtol=1e-5)
    assert_allclose(found["p"][:20], PLINK[f"{model}_p"][:20], rtol=1e-5)


def test_the_filters_equal_plinks(tmp_path):
    store, x = read(tmp_path, STORED / "c.pgen")
    cohort = stored_cohort(store, TRAITS["height"])
    assert_allclose(imputation_quality(cohort, 1), PLINK["r2"], rtol=1e-5)
    for limits, failing in [
        (FilterSettings(info=0.7), PLINK["r2"] < 0.7),
        (FilterSettings(maf=0.2), PLINK["frequency"] < 0.2),
        (FilterSettings(hwe=0.3), PLINK["hwe"] < 0.3),
        (FilterSettings(predictor_missing=0.01), np.isnan(x).any(axis=1)),
    ]:
        assert 0 < failing.sum() < 24
        assert_array_equal(failing_predictors(cohort, limits, 1)[0].which, np.flatnonzero(failing))


def test_hard_calls_have_no_imputation_quality(tmp_path, caplog):
    store = read(tmp_path, vcf(tmp_path / "c.vcf", "1 1 a A G DS 1 1 1 0", "1 2 b A G DS 1 1 1 0.5"))[0]
    limits = FilterSettings(info=0.8)
    cohort = stored_cohort(store, np.arange(4.0))
    assert failing_predictors(cohort, limits, 1)[0].which.tolist() == [1]
    assert failing_predictors(cohort.rounded(0.5), limits, 1) == []
    assert "filters.info drops nothing" in caplog.text


def test_the_strategies_equal_those_on_floats(pair):
    ours, twin = pair
    assert_allclose(round1.scan(ours, "cat-sis"), round1.scan(twin, "cat-sis"), rtol=1e-9, atol=1e-12)
    picks = [forward(each, first_round(each), q=0.5) for each in pair]
    assert picks[0].index.tolist() == picks[1].index.tolist() != []
    searches = [
        Search(each, first_round(each), [round2(each, first_round(each), None, 1)], SearchSettings(splits=4), 1)
        for each in pair
    ]
    assert_array_equal(*(each.screen(5).index for each in searches))
    assert_allclose(*(each.trials([5], np.float64)[0].mspe for each in searches))
    assert_allclose(*(Permuter(each, "cat-sis", False).threshold(5, 0.8, 1) for each in pair))


@pytest.mark.parametrize("solver", SOLVERS)
def test_components_and_the_mixed_model_equal_those_on_floats(pair, solver):
    assert_allclose(*(principal_components(each, 2, 1).project(each) for each in pair), atol=1e-8)
    ours, twin = (Analysis(each, solver=solver).predictor for each in pair)
    assert_array_equal(ours.index, twin.index)
    assert_allclose(ours.means, twin.means)
    assert_allclose(ours.model.coefficients, twin.model.coefficients, atol=1e-4)


@pytest.mark.parametrize(
    ("statistic", "y"), [("dc-sis", LEVEL), ("dc-sis", CASES), ("hlw-sis", CASES), ("mmle", CASES)]
)
def test_the_comparison_screeners_round(store, caplog, statistic, y):
    caplog.set_level("INFO", "catsis")
    expected = round1.scan(cohort_of(np.rint(X), y), statistic)
    assert_array_equal(round1.scan(stored_cohort(store, y), statistic), expected)
    assert "nearest of 0, 1 and 2" in caplog.text


@pytest.mark.parametrize("y", [CASES, LEVEL])
def test_dosages_that_hardly_vary_are_tested_but_never_used(tmp_path, y):
    faint = np.where(y > 0.5, 1 / 64, 0)
    cohort = stored_cohort(read(tmp_path, write_ds(tmp_path / "c.vcf", np.array([faint, 32 * faint])))[0], y)
    scores = round1.scan(cohort, "cat-sis")
    assert_allclose(*scores[round1.CHISQ])
    assert first_round(cohort).top.index.tolist() == [1]
    assert compute_grm(cohort).predictors.tolist() == [1]


@pytest.mark.parametrize("y", [CASES, LEVEL])
def test_a_table_beside_dosages(tmp_path, y):
    pd.DataFrame({"id": [f"s{i}" for i in range(150)], "w": 7.3 * LEVEL + COVARIATES[0]}).to_csv(
        tmp_path / "t.csv", index=False
    )
    store, x = read(tmp_path, tmp_path / "t.csv", write_ds(tmp_path / "c.vcf", X[:5]))
    assert_allclose(x, np.vstack([7.3 * LEVEL + COVARIATES[0], X[:5]]))
    assert_allclose(round1.scan(stored_cohort(store, y), "cat-sis"), round1.scan(cohort_of(x, y), "cat-sis"))


@pytest.mark.parametrize("trained", ["c.pgen", "hard.bed"])
def test_predictions_with_dosages_on_either_side(tmp_path, trained):
    weights = np.linspace(-1, 1, 24)
    model = model_of(read(tmp_path, STORED / trained)[0], weights.tolist())
    model.save(tmp_path / "model.json")
    soft = read(tmp_path, STORED / "c.pgen")[1]
    hard = read(tmp_path, STORED / "hard.bed")[1]
    write_bed(tmp_path / "swapped", 2 - hard, np.zeros(80), variants(24).assign(a1="G", a2="A"))
    for name in ("v13.bgen", "gt_ds.vcf.gz"):
        (tmp_path / name).symlink_to(STORED / name)
    as_trained = soft if trained == "c.pgen" else hard
    for name, x in [("v13.bgen", soft), ("swapped.bed", hard), ("gt_ds.vcf.gz", as_trained)]:
        found = predicted(tmp_path / "model.json", tmp_path / name)["log_odds"]
        assert_allclose(found, INTERCEPT + weights @ np.nan_to_num(x, nan=0.625), atol=1e-3, err_msg=name)
