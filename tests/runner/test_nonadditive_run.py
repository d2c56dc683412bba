"""A run with `mixed.nonadditive`: its files, its report, and `catsis predict` with its model."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import relatives
from helpers import result, run, variants, write_bed, write_vcf
from numpy.testing import assert_allclose
from predicting import predicted

from catsis import CatSisRegressor, load_results
from catsis.report.facts import Facts
from catsis.report.interactions import interactions

X = relatives.families(23, count=70, missing=0.01)
Z = relatives.standardised(X)
AGE = np.random.default_rng(0).normal(50, 10, 420).round()
Y = (relatives.trait(X, 1, loci=0.6, background=0.15) + 0.6 * Z[105] * Z[305] + 0.05 * AGE).round(4)
KNOWN = np.arange(420) < 400
STUDY = {
    "cohort": {"predictors": "c.bed", "phenotypes": "p.tsv", "response": "y", "covariates": ["age"]},
    "screen": {"strategy": "single"},
    "fit": {"alphas": [0.5], "folds": 3},
    "evaluate": {"folds": 2},
    "mixed": {"enabled": True, "nonadditive": True, "loco": False},
}
pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("nonadditive run")]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nonadditive")
    write_bed(folder / "c", X, Y)
    table = pd.DataFrame({"IID": [f"s{i}" for i in range(420)], "y": np.where(KNOWN, Y, np.nan), "age": AGE})
    table.to_csv(folder / "p.tsv", sep="\t", index=False, na_rep="NA")
    (folder / "output.txt").write_text(run(folder, "--cores", 1, base=STUDY))
    return folder


def applied(study, path, results=None, status=0):
    words = ("--method", "nonadditive", "--covariates", study / "p.tsv")
    return predicted(results or study / "results", path, *words, status=status)


def test_its_paired_gain_is_in_the_table_the_report_and_the_terminal(study):
    heldout = result(study, "heldout.tsv").set_index("method")
    row = heldout.loc["nonadditive"]
    assert 0 < row["r_over_mixed_low"] < row["r_over_mixed"] == pytest.approx(row["r"] - heldout["r"]["mixed"])
    predictions = result(study, "evaluate/predictions.tsv")
    assert row["rmse"] == pytest.approx(np.sqrt(np.mean((predictions["nonadditive"] - Y[KNOWN]) ** 2)))
    for name in ("output.txt", "results/report.html"):
        text = " ".join((study / name).read_text().split())
        assert f"the non-additive predictor beats the mixed model: {row['r_over_mixed']:+.3f}" in text
        assert "as private as the cohort" in text


def test_the_pair_is_listed_and_drawn_by_its_means(study):
    results = load_results(study / "results")
    (pair,) = results.interactions.itertuples()
    assert {pair.predictor_a, pair.predictor_b} == {"rs105", "rs305"}
    first, second = (X[int(name[2:]), KNOWN] for name in (pair.predictor_a, pair.predictor_b))
    (axes,) = interactions(Facts(results)).axes
    line = axes.containers[0].lines[0]
    drawn = np.array(line.get_xydata(), float)
    assert_allclose(drawn, [[a, Y[KNOWN][(first == a) & (second == 0)].mean()] for a in range(3)])
    assert (study / "results/report/interactions.png").is_file()


def test_the_run_the_command_and_the_estimator_predict_alike(study, tmp_path):
    table = result(study, "predictions.tsv")
    write_vcf(tmp_path / "new.vcf", 2 - X[::-1], variants(600)[::-1].assign(a1="G", a2="A"))
    assert_allclose(applied(study, tmp_path / "new.vcf")["prediction"], table["nonadditive"], atol=1e-4)
    x = np.vstack([AGE, X]).T
    estimator = CatSisRegressor(method="nonadditive", covariate_columns=[0]).fit(x[KNOWN], Y[KNOWN])
    assert_allclose(estimator.predict(x), table["nonadditive"], atol=1e-3)


def test_the_linear_model_stays_the_default(study):
    plain = predicted(study / "results", study / "c.bed", "--covariates", study / "p.tsv")
    assert_allclose(plain["prediction"], result(study, "predictions.tsv")["prediction"], rtol=1e-9)
    models = {name: study / f"results/fit/{name}/model.json" for name in ("mixed", "nonadditive")}
    assert [bool(json.loads(path.read_text())["kernels"]) for path in models.values()] == [False, True]


def test_the_model_needs_its_own_training_file(study, tmp_path, capsys):
    folder = shutil.copytree(study / "results/fit/nonadditive", tmp_path / "model")
    table = applied(study, study / "c.bed", folder / "model.json")
    assert_allclose(table["prediction"], result(study, "predictions.tsv")["nonadditive"], atol=1e-4)
    shutil.copy(study / "results/evaluate/fold1/fit/nonadditive/training.npz", folder)
    applied(study, study / "c.bed", folder / "model.json", status=1)
    assert "training.npz: is of another run" in capsys.readouterr().err


def test_a_cohort_without_the_loci_is_refused(study, tmp_path, capsys):
    is_kept = ~np.isin(np.arange(600), relatives.CAUSAL)
    write_bed(tmp_path / "new", X[is_kept], Y, variants(600)[is_kept])
    applied(study, tmp_path / "new.bed", status=1)
    assert "--min-overlap" in capsys.readouterr().err


def test_turning_it_off_removes_its_files_and_keeps_the_mixed_models(study, tmp_path, capsys):
    folder = shutil.copytree(study, tmp_path / "s")
    kept = (folder / "results/logs/mixed.log").stat().st_mtime_ns
    run(folder, "--cores", 1, base=STUDY, mixed={"nonadditive": False})
    assert (folder / "results/logs/mixed.log").stat().st_mtime_ns == kept
    assert [path for name in ("nonadditive", "interactions") for path in folder.glob(f"results/**/{name}*")] == []
    assert load_results(folder / "results").interactions is None
    applied(folder, folder / "c.bed", status=1)
    assert "had the method nonadditive off" in capsys.readouterr().err
