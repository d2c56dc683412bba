"""One quantitative study with everything on: its figures, its report, and `catsis predict` with its model."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import genotypes, result, run, write_bed
from numpy.testing import assert_allclose
from predicting import predicted
from scipy.stats import norm, pearsonr, rankdata

from catsis import load_results
from catsis.migrations import FORMAT_VERSION
from catsis.report import figures
from catsis.report.facts import Facts
from catsis.report.prose import verdict
from catsis.runner.terminal.console import print_closing
from catsis.settings import METHODS

N = 210
X = genotypes(41, N, 200)[0]
RNG = np.random.default_rng(41)
AGE = RNG.normal(50, 8, N).round(1)
LEVEL = np.exp((np.nan_to_num(X[:6:2]).sum(axis=0) + AGE / 16 + RNG.normal(size=N) / 2) / 3).round(5)
LEVEL[7] = 987.654
FOLD = np.arange(N) // 2 % 3 + 1
COHORT = {
    "predictors": "c.bed",
    "phenotypes": "p.tsv",
    "response": "level",
    "transform": "inverse-normal",
    "covariates": ["age"],
    "components": 2,
    "groups": "pair",
    "folds": "part",
}
SETTINGS = {"cohort": COHORT, "filters": {"hwe": 0.001}, "evaluate": {"folds": 3}}
pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("quantitative")]


def normal_scores(values):
    return norm.ppf((rankdata(values) - 0.5) / len(values))


def write_study(folder, level):
    write_bed(folder / "c", X, np.full(N, -10))
    columns = {"IID": [f"s{i}" for i in range(N)], "level": level, "age": AGE, "pair": np.arange(N) // 2, "part": FOLD}
    pd.DataFrame(columns).to_csv(folder / "p.tsv", sep="\t", index=False)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quantitative")
    write_study(folder, LEVEL)
    output = run(folder, "--cores", 1, **SETTINGS)
    assert ": quantitative," in output
    assert "'s7' has 987.654" in output
    return folder


def test_the_files_are_those_of_a_quantitative_trait(study, capsys):
    summary = result(study, "summary.tsv")
    assert " ".join(summary) == "method alpha lambda model_size r2 aic rmse cv_rmse recommended"
    assert " ".join(result(study, "fit/lasso/coefficients.tsv")) == "predictor coefficient role effect_allele"
    assert_allclose(result(study, "select/design.tsv")["response"], normal_scores(LEVEL))
    for name in ("run.json", "fit/lasso/model.json"):
        assert json.loads((study / "results" / name).read_text())["format_version"] == FORMAT_VERSION
    assert "inverse-normal" in (study / "results/fit/lasso/pgs_catalog.txt").read_text()
    print_closing(study / "results", ["summary", "evaluate", "report"])
    closing = capsys.readouterr().out
    assert f"{result(study, 'heldout.tsv')['r_low'][0]:.3f}" in closing
    assert "inverse-normal" in closing


def test_heldout_figures_follow_from_the_predictions(study):
    heldout = result(study, "heldout.tsv").set_index("method")
    predictions = result(study, "evaluate/predictions.tsv")
    y = predictions["response"]
    baseline = np.empty(N)
    for fold in (1, 2, 3):
        training = np.sort(LEVEL[fold != FOLD])
        assert_allclose(y[fold == FOLD], np.interp(LEVEL[fold == FOLD], training, normal_scores(training)), atol=1e-10)
        baseline[fold == FOLD] = normal_scores(training).mean()

    assert heldout.index.tolist() == [*METHODS, "covariates_only"]
    for method, row in heldout.iterrows():
        r = np.mean([pearsonr(part["response"], part[method])[0] for _, part in predictions.groupby("fold")])
        mse = np.mean((y - predictions[method]) ** 2)
        assert row["r_low"] < row["r"] == pytest.approx(r)
        assert row["rmse"] == pytest.approx(np.sqrt(mse))
        assert row["r2"] == pytest.approx(1 - mse / np.mean((y - baseline) ** 2))
    assert_allclose(heldout["r_gain"][:3], heldout["r"][:3] - heldout["r"]["covariates_only"])


def test_a_folds_model_ignores_its_heldout_values(study, tmp_path):
    write_study(tmp_path, np.where(FOLD == 2, 30 / LEVEL, LEVEL))
    run(tmp_path, "--cores", 1, "--", *(f"results/evaluate/fold{k}/fit/lasso/model.json" for k in (1, 2)), **SETTINGS)
    for method in METHODS:
        same = f"results/evaluate/fold2/fit/{method}/model.json"
        changed = f"results/evaluate/fold1/fit/{method}/model.json"
        assert (tmp_path / same).read_text() == (study / same).read_text()
        assert (tmp_path / changed).read_text() != (study / changed).read_text()


@pytest.mark.parametrize("method", METHODS)
def test_predicting_the_training_cohort_gives_the_summary(study, capsys, method):
    table = predicted(study / "results", study / "c.bed", "--phenotypes", study / "p.tsv", "--method", method)
    assert " ".join(table) == "sample prediction low high rank genetic_score imputed response"
    rmse = np.sqrt(np.mean((table["prediction"] - normal_scores(LEVEL)) ** 2))
    assert rmse == pytest.approx(result(study, "summary.tsv").set_index("method")["rmse"][method])
    output = capsys.readouterr().out
    assert f"r {pearsonr(table['prediction'], table['response'])[0]:.3f}, RMSE {rmse:.4f}" in output
    assert "Predictions are on the rank-based inverse-normal scale" in output


def test_no_sample_is_in_the_model_or_the_report(study):
    page = re.sub(r'src="[^"]*"', "", (study / "results/report.html").read_text())
    assert "1 wild outlier" in page
    assert "inverse-normal scale" in page
    assert not re.search(r"\bs\d+\b|987\.6|AUC|[Oo]dds|logistic|\bcases?\b|controls", page)
    model = (study / "results/fit/lasso/model.json").read_text()
    assert not set(map(float, re.findall(r"\d+\.\d+", model))) & set(LEVEL)
    for axes in figures.heldout(Facts(load_results(study / "results"))).axes:
        assert 0 < max(len(line.get_xdata()) for line in axes.lines) <= 10


@pytest.mark.parametrize(
    ("changes", "tone"),
    [
        ({}, "good"),
        ({"r_low": -0.01}, "bad"),
        ({"r_gain_low": -0.01}, "bad"),
        ({"r2": -0.01}, "mixed"),
        ({"rmse": 0.9}, "mixed"),
        ({"r_gain": np.nan, "r_gain_low": np.nan}, "good"),
    ],
)
def test_the_verdict_follows_the_interval(study, changes, tone):
    results = load_results(study / "results")
    for column, value in changes.items():
        results.heldout[column] = value
    assert verdict(Facts(results)).tone == tone


@pytest.mark.parametrize(
    "settings", [{"fit": {"measure": "auc"}}, {"screen": {"statistic": "mmle", "strategy": "single"}}]
)
def test_a_setting_without_meaning_stops_in_the_first_stage(tmp_path, settings):
    write_study(tmp_path, LEVEL)
    cohort = {key: COHORT[key] for key in ("predictors", "phenotypes", "response")}
    tables = {"not_missing": [987.654]}
    said = run(tmp_path, "--until", "ingest", ok=False, cohort=cohort, tables=tables, **settings)
    assert ("has no meaning" if "fit" in settings else "is not supported") in said
