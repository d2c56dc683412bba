"""The workflow as users run it: results, caching, failure and recovery."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import twins
from helpers import command, configure, frame, genotypes, result, run, variants, write_bed, write_vcf
from pandas.testing import assert_frame_equal
from workflows import results_of, snakemake

from catsis import CatSisClassifier, load_results
from catsis.settings import METHODS

X, Y = genotypes(21, 160, 400)
BED = {"predictors": "my cohort.bed"}
TABLES = (
    "search/mspe.tsv",
    "search/screened.tsv",
    "select/selected.tsv",
    "summary.tsv",
    "fit/elastic_net/coefficients.tsv",
)
pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("workflow")]


def rules_run(folder, action):
    """Return the rules of the main run that `action` runs."""
    before = {log: log.stat().st_mtime_ns for log in (folder / "results/logs").iterdir()}
    action()
    return {
        log.name.split(".")[0]
        for log in (folder / "results/logs").iterdir()
        if log.stat().st_mtime_ns != before.get(log)
    }


def assert_same_results(first, second, columns=slice(None), tables=TABLES):
    for name in tables:
        assert_frame_equal(
            result(first, name).iloc[:, columns], result(second, name).iloc[:, columns], rtol=1e-7, obj=name
        )


def fresh(folder):
    folder.mkdir()
    write_bed(folder / "my cohort", X, Y)
    return folder


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = fresh(tmp_path_factory.mktemp("base") / "a {study}'s folder")
    output = run(folder, "--cores", 2, "--until", "summary", cohort=BED)
    assert "McFadden" in output
    assert str(folder / "results") in output
    return folder


def test_the_results_follow_the_method_and_the_interface(done):
    mspe, screened, summary = (result(done, name) for name in ("search/mspe.tsv", "search/screened.tsv", "summary.tsv"))
    assert mspe["p1"].tolist() == list(range(5, 33))
    assert mspe["p1"][mspe["chosen"]].tolist() == [mspe["p1"][mspe["mspe"].idxmin()]]
    index, scores = twins.two_rounds(X, Y, mspe["p1"][mspe["chosen"]].item(), 32)
    assert screened["predictor"].tolist() == [f"rs{j}" for j in index]
    np.testing.assert_allclose(screened["score"], scores, rtol=1e-10)
    np.testing.assert_allclose(
        result(done, "screen/scores.tsv")["score"], twins.residual_scores(X, Y), rtol=1e-9, atol=1e-14
    )
    design = result(done, "select/design.tsv").assign(**{"(intercept)": 1})
    np.testing.assert_allclose(design.iloc[:, 2:-1], twins.imputed(X)[index[:14]].T)
    assert result(done, "fit/folds.tsv")["sample"].tolist() == design["sample"].tolist()
    assert summary["method"].tolist() == list(METHODS)
    assert summary["recommended"].tolist() == (summary.index == summary["aic"].idxmin()).tolist()
    for row in summary.itertuples():
        terms = result(done, f"fit/{row.method}/coefficients.tsv")
        eta = design[terms["predictor"]].to_numpy() @ terms["coefficient"]
        assert row.misclassification == pytest.approx(np.mean((eta > 0) != Y))
        assert row.aic == pytest.approx(2 * np.logaddexp(0, (1 - 2 * Y) * eta).sum() + 2 * len(terms))
    record = json.loads((done / "results/run.json").read_text())
    assert record["config"]["search"]["splits"] == 8
    assert record["inputs"]["my cohort.bed"]["bytes"] == 16_003
    assert (done / "results/benchmarks/fit.tsv").exists()


def test_the_classifier_gives_the_workflows_model(done):
    table = frame(X).set_index("id")
    results = load_results(done / "results")
    model = CatSisClassifier(splits=8, alphas=[0.3, 0.7]).fit(table, Y)
    expected = results.coefficients[results.recommended].set_index("predictor")["coefficient"]
    assert (model.method_, model.coefficients_.index.tolist()) == (results.recommended, expected.index[1:].tolist())
    np.testing.assert_allclose([model.intercept_, *model.coefficients_], expected, rtol=1e-10)
    assert results.heldout is None


def test_only_what_changed_is_rerun(done, tmp_path):
    folder = shutil.copytree(done, tmp_path / "s")
    after_fit = {"fit", "summary"}

    def again(*words, **sections):
        return rules_run(folder, lambda: run(folder, "--until", "summary", *words, cohort=BED, **sections))

    def plainly(*words):
        return rules_run(folder, lambda: snakemake(*words, cwd=folder))

    assert again("--cores", 1) == set()
    assert again(fit={"folds": 5}) == {"estimate"} | after_fit
    assert again("--redo", "select", fit={"folds": 5}) == {"select"} | after_fit
    assert plainly("--until", "search", "-R", "search") == {"search"}
    assert not list(folder.glob("results/fit/*/model.json"))
    for path in folder.glob("my cohort.*"):  # another cohort, of the same size and dated long ago
        path.unlink()
    write_bed(folder / "my cohort", X[::-1], Y)
    for path in folder.glob("my cohort.*"):
        os.utime(path, (1e9, 1e9))
    assert {"convert", "screen"} <= plainly("--until", "screen")
    np.testing.assert_allclose(
        result(folder, "screen/scores.tsv")["score"], twins.residual_scores(X[::-1], Y), atol=1e-11
    )


def test_cores_shards_formats_and_chromosome_files_change_nothing(done, tmp_path):
    bim = variants(400)
    write_bed(tmp_path / "chr1", X[:130], Y, bim[:130], sample_major=True)
    write_vcf(tmp_path / "chr2.vcf", X[130:300], bim[130:300])
    frame(X).iloc[::-1, [0, *range(301, 401)]].to_parquet(tmp_path / "chr3.parquet")
    compute = {"variant_shards": 3, "search_shards": 2}
    run(tmp_path, "--cores", 1, "--until", "summary", cohort={"predictors": "chr*"}, compute=compute)
    assert_same_results(done, tmp_path, slice(3))
    assert_same_results(done, tmp_path, tables=["summary.tsv"])


def start(folder):
    words = [sys.executable, "-m", "catsis", "run", "study.yaml"]
    return subprocess.Popen(
        words, cwd=folder, start_new_session=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def wait_for(path, process):
    while not path.exists():
        assert process.poll() is None
        time.sleep(0.002)


def test_a_run_killed_in_any_stage_resumes(done, tmp_path):
    folder = fresh(tmp_path / "s")
    configure(folder, cohort=BED, compute={"search_shards": 2})
    logs = folder / "results/logs"
    finished = {}
    for rule in ("convert", "round2.1-of-1", "search", "fit"):
        process = start(folder)
        wait_for(logs / f"{rule}.log", process)
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        if rule == "search":
            finished = {path: path.stat().st_mtime_ns for path in logs.glob("*-of-*")}
    command("run", "study.yaml", "--until", "summary", cwd=folder)
    assert len(finished) == 3
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert results_of(folder / "results") == results_of(done / "results")


def test_a_folder_in_use_is_refused(tmp_path):
    folder = fresh(tmp_path / "s")
    configure(folder, cohort=BED)
    process = start(folder)
    try:
        wait_for(folder / "results/logs/convert.log", process)
        os.killpg(process.pid, signal.SIGSTOP)
        assert "in use by another run" in command("run", "study.yaml", cwd=folder, ok=False)
        assert "in use by another run" in snakemake(cwd=folder, ok=False)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_a_failed_write_leaves_no_part_of_a_file_and_the_run_resumes(done, tmp_path):
    folder = fresh(tmp_path / "s")
    configure(folder, cohort=BED)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    assert "Free some disk space" in command("run", "study.yaml", cwd=folder, ok=False, preexec_fn=limit)
    assert not list(folder.glob("results/screen/*scores*"))
    assert "convert" not in rules_run(folder, lambda: run(folder, "--until", "summary", cohort=BED))
    assert_same_results(done, folder)


def test_failures_show_their_cause(tmp_path):
    folder = fresh(tmp_path / "s")
    assert "Did you mean 'folds'" in run(folder, ok=False, cohort=BED, fit={"fold": 3})
    assert not (folder / "results").exists()
    assert "overwrite its own input" in run(folder, ok=False, cohort={"predictors": "results/select/design.tsv"})
    (folder / "my cohort.bim").unlink()
    assert "my cohort.bim: no such file" in run(folder, ok=False, cohort=BED)
    assert "convert failed: my cohort.bim: no such file" in snakemake(cwd=folder, ok=False)


def test_one_predictor_three_cases_and_repeated_ids(tmp_path):
    y = (np.arange(40) < 3) * 1.0
    write_bed(
        tmp_path / "c",
        np.array([y + (np.arange(40) % 7 == 0)]),
        y,
        ids=["007", "7"] * 20,
        families=[f"f{i // 2}" for i in range(40)],
    )
    output = run(tmp_path, cohort={"predictors": "c"}, evaluate={"folds": 4})
    assert "Using 3 folds, not the 10 of fit.folds" in output
    assert "Using 3 folds, not the 4 of evaluate.folds" in output
    predictions = result(tmp_path, "evaluate/predictions.tsv")
    assert predictions[["sample", "family"]][:3].to_numpy().tolist() == [["007", "f0"], ["7", "f0"], ["007", "f1"]]
    assert sorted(predictions["fold"][:3]) == [1, 2, 3]
    assert result(tmp_path, "select/selected.tsv")["predictor"].tolist() == ["rs0"]


def test_forward_screening_of_noise_gives_empty_models(tmp_path):
    write_bed(tmp_path / "c", *genotypes(2, effect=0))
    assert "An empty model is a valid result" in run(
        tmp_path, cohort={"predictors": "c.bed"}, screen={"strategy": "forward"}
    )
    assert result(tmp_path, "summary.tsv")["model_size"].tolist() == [0, 0, 0]
    assert "Empty model" in (tmp_path / "results/report.html").read_text()


def test_init_writes_a_config_that_runs(tmp_path):
    frame(X[:30]).assign(status=np.where(Y, "sick", "well")).to_csv(tmp_path / "no: data #1.csv", index=False)
    assert "Guessed cohort.case: sick" in command("init", "no: data #1.csv", cwd=tmp_path)
    assert f"{Y.sum():.0f} cases ('sick')" in command("run", "--until", "screen", cwd=tmp_path)
    assert "exists already" in command("init", "no: data #1.csv", cwd=tmp_path, ok=False)
    write_vcf(tmp_path / "c.vcf", X)
    assert "holds no phenotypes" in command("init", "c.vcf", "--force", cwd=tmp_path, ok=False)
    pd.DataFrame({"IID": frame(X)["id"], "age": range(160), "ill": Y}).to_csv(
        tmp_path / "pheno.txt", sep=" ", index=False
    )
    command("init", "c.vcf", "--force", cwd=tmp_path)
    assert "Response 'ill'" in command("run", "--until", "ingest", cwd=tmp_path)


@pytest.mark.xdist_group("mice")
def test_mice_with_all_defaults_find_tyrosinase(data, tmp_path):
    run(tmp_path, "--until", "summary", base={}, cohort={"predictors": str(data / "cohorts/mice_hs/mice_hs.bed")})
    region = result(tmp_path, "screen/scores.tsv").query("chrom == '7' and 85e6 < pos < 90e6")["predictor"]
    assert all(result(tmp_path, f"fit/{method}/coefficients.tsv")["predictor"].isin(region).any() for method in METHODS)


@pytest.mark.xdist_group("real")
@pytest.mark.parametrize(
    ("name", "settings", "column", "expected"),
    [
        ("arabidopsis_avrRpm1/arabidopsis_avrRpm1.bed", {}, "predictor", "Chr3_2227817"),
        (
            "mice_hs/mice_hs.bed",
            {"phenotypes": "phenotype.tsv", "response": "black", "covariates": ["sex"]},
            "chrom",
            "4",
        ),
        ("sms_spam/sms_spam.csv.gz", {"response": "spam"}, "predictor", "w_call"),
    ],
)
def test_known_answers(data, tmp_path, name, settings, column, expected):
    shutil.copytree(data / "cohorts" / Path(name).parent, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    tmp_path.chmod(0o700)
    run(tmp_path, "--until", "select", cohort={"predictors": Path(name).name, **settings}, search={"p1": 10})
    assert result(tmp_path, "select/selected.tsv")[column][0] == expected
