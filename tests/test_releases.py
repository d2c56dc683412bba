"""The two promises: programs written against a release keep working, and what it stored opens whole.

Each folder in `releases/` was written by the release, or in the format, that it is named after. If a test here fails,
mend the code.
"""

import inspect
import json
import re
import shutil
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest
from helpers import command
from pandas.testing import assert_frame_equal
from predicting import predicted

import catsis
from catsis.cli import main
from catsis.config.load import read_config, resolve
from catsis.migrations import FORMAT_VERSION, upgrade_config
from catsis.models.kernel_part import FORMAT

RELEASES = sorted(path.parent for path in (Path(__file__).parent / "releases").glob("*/interface.json"))
STUDIES = [path.parents[1] for release in RELEASES for path in sorted(release.glob("*/results/summary.tsv"))]
TWO_TRAITS = Path(__file__).parent / "releases/9312745/two_traits"
WITH_BATCHES = Path(__file__).parent / "releases/9312745/nonadditive"
CORRECTED = (WITH_BATCHES, Path(__file__).parent / "releases/8541643/genotypes")
"""Their figures have changed: the first has batches, and the second a principal component of linked variants."""
METHODS = ("lasso", "adaptive_lasso", "elastic_net")
TABLES = {
    "summary": "summary.tsv",
    "scores": "screen/scores.tsv",
    "mspe": "search/mspe.tsv",
    "screened": "search/screened.tsv",
    "selected": "select/selected.tsv",
    "heldout": "heldout.tsv",
    "predictions": "evaluate/predictions.tsv",
    "stability": "evaluate/stability.tsv",
    "loci": "mixed/loci.tsv",
    "credible_sets": "mixed/credible_sets.tsv",
    "variance": "mixed/variance.tsv",
    "mixed_scores": "mixed/scores.tsv",
}
MSPE_TOLERANCE = 1e-4
"""The search is only promised to this, as it runs in float32."""

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
each_study = pytest.mark.parametrize("study", STUDIES, ids=lambda path: f"{path.parent.name}-{path.name}")


def read(path):
    return pd.read_csv(path, sep="\t", comment="#", dtype={"chrom": str})


def assert_holds_table(found, stored, name):
    """Columns may be added, but those of the release must all be there, with its values."""
    tolerance = MSPE_TOLERANCE if name.endswith("mspe.tsv") else 1e-9
    assert_frame_equal(found[stored.columns], stored, check_dtype=False, rtol=1e-7, atol=tolerance, obj=name)


def assert_holds_scan(found, stored, name):
    """A p-value is the release's, or the saddlepoint's where that is over twice as large."""
    is_corrected = found["p"] > 2 * stored["p"]
    assert_holds_table(found[~is_corrected], stored[~is_corrected], name)
    assert_holds_table(found, stored.drop(columns=["p", "neg_log10_p"], errors="ignore"), name)


def assert_holds(found, stored, place):
    """Keys may be added to a mapping, but those of the release must all be there, with its values."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert key in found, f"{place} has lost {key}"
            assert_holds(found[key], value, f"{place}: {key}")
    elif isinstance(stored, list):
        assert len(found) == len(stored), place
        for ours, theirs in zip(found, stored, strict=True):
            assert_holds(ours, theirs, place)
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=1e-7, abs=1e-9), place
    else:
        assert found == stored, place


def assert_predicts_the_same(study, folder, model, name, *words):
    new_cohort, *covariates = (study / "predict.txt").read_text().split()
    with chdir(folder):
        predicted(model, folder / new_cohort, *covariates, *words)
    for ending in (".tsv", ".matches.tsv"):
        stored = read(study / "predicted" / f"{name}{ending}")
        assert_holds_table(read(folder / f"out{ending}"), stored, f"{name}{ending}")


def has_mixed_model(study):
    return (study / "results/mixed").is_dir()


def papers_part(table):
    """The mixed model's figures move as its statistics are corrected. The paper's never do."""
    rows = table[table["method"] != "mixed"] if "method" in table else table
    return rows.drop(columns="mixed", errors="ignore")


def promised_files(study):
    """Return the files that the manual lists. The others are caches, logs, timings and the folds' own."""
    names = (study / "files.txt").read_text().split()
    return [
        name
        for name in names
        if name.endswith((".tsv", ".txt", ".html", ".png", ".pdf", "model.json", "run.json"))
        and not {"benchmarks", "store"} & set(Path(name).parts)
        and (not re.match(r"evaluate/fold\d", name) or name.endswith("model.json"))
    ]


@each_release
def test_the_python_interface_is_kept(release):
    stored = json.loads((release / "interface.json").read_text())
    assert set(stored["names"]) <= set(catsis.__all__)
    for name, parameters in stored["parameters"].items():
        estimator = getattr(catsis, name)
        arguments = list(inspect.signature(estimator.fit).parameters)
        parameters.pop("tail", None)  # retired with `screen.tail`
        assert_holds(estimator().get_params(), parameters, name)
        assert arguments[: len(stored["fit_arguments"][name])] == stored["fit_arguments"][name]
    assert set(stored["results"]) <= set(dir(catsis.load_results(min(release.glob("*/results")))))


@each_release
def test_commands_and_flags_are_kept(release, capsys):
    for name, flags in json.loads((release / "interface.json").read_text())["flags"].items():
        with pytest.raises(SystemExit):
            main([name, "--help"])
        assert set(flags) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out))


@each_release
def test_a_config_with_all_of_a_releases_keys_opens(release):
    stored = read_config(release / "defaults.yaml")
    assert resolve([stored], "stored").seed == int(stored["seed"])


@each_study
def test_a_stored_folder_opens_whole(study):
    results = catsis.load_results(study / "results")
    for attribute, name in TABLES.items():
        path = study / "results" / name
        if not path.exists():
            assert getattr(results, attribute) is None
            continue
        found, stored = getattr(results, attribute), read(path)
        assert (list(found.columns), len(found)) == (list(stored.columns), len(stored))
        assert_holds_table(found, stored.select_dtypes("number"), name)
    for method in (*METHODS, "mixed") if has_mixed_model(study) else METHODS:
        stored = read(study / "results/fit" / method / "coefficients.tsv")
        assert_holds_table(results.coefficients[method], stored[["predictor", "coefficient"]], method)
    summary = read(study / "results/summary.tsv")
    assert [results.recommended] == summary["method"][summary["recommended"]].tolist()


@each_study
def test_stored_models_predict_the_same(study, tmp_path):
    shutil.copytree(study, tmp_path, dirs_exist_ok=True)
    assert_predicts_the_same(study, tmp_path, "results", "default")
    assert_predicts_the_same(study, tmp_path, "results", "lasso", "--method", "lasso")
    shutil.copy(study / "results/fit/elastic_net/model.json", tmp_path / "alone.json")
    assert_predicts_the_same(study, tmp_path, "alone.json", "elastic_net")
    if has_mixed_model(study):
        shutil.copy(study / "results/fit/mixed/model.json", tmp_path / "alone.json")
        assert_predicts_the_same(study, tmp_path, "alone.json", "mixed")


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_non_additive_model_predicts_the_same(version, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / f"releases/kernels/format{version}", tmp_path / "model")
    again = predicted(folder / "model.json", folder / "new.vcf")
    stored = read(folder / "predicted.tsv")
    assert_frame_equal(again[stored.columns], stored, atol=1e-4)  # they were stored from float32


def test_a_stored_folder_predicts_the_same_by_its_non_additive_model(tmp_path):
    shutil.copytree(WITH_BATCHES, tmp_path, dirs_exist_ok=True)
    assert_predicts_the_same(WITH_BATCHES, tmp_path, "results", "nonadditive", "--method", "nonadditive")


def test_a_stored_study_opens_and_predicts_the_same(tmp_path):
    shutil.copytree(TWO_TRAITS, tmp_path, dirs_exist_ok=True)
    for trait in ("height", "tall"):
        folder = TWO_TRAITS / "results/traits" / trait
        stored = read(folder / "mixed/variance.tsv").select_dtypes("number")
        assert_holds_table(catsis.load_results(folder).variance, stored, trait)
    assert_predicts_the_same(TWO_TRAITS, tmp_path, "results", "default")
    together = read(tmp_path / "out.tsv")
    for trait in ("height", "tall"):
        words = ["--covariates", tmp_path / "samples.tsv"]
        alone = predicted(tmp_path / "results/traits" / trait, tmp_path / "new.vcf", *words)
        assert together[f"{trait}_genetic_score"].tolist() == alone["genetic_score"].tolist()


def test_a_users_own_traits_table_is_not_taken_for_a_studys(tmp_path):
    (tmp_path / "traits").mkdir()
    (tmp_path / "traits.tsv").write_text("trait\tunit\na\tcm\n")
    with pytest.raises(catsis.CatsisError, match=r"traits\.tsv: was not written by catsis"):
        catsis.load_results(tmp_path)


@pytest.mark.workflow
@each_study
def test_a_stored_config_gives_the_same_files_columns_and_models(study, tmp_path):
    """The run goes into the release's own results folder, as it would after an upgrade."""
    shutil.copytree(study, tmp_path, dirs_exist_ok=True)
    stored_folder, folder = study / "results", tmp_path / "results"
    before = (folder / "summary.tsv").stat().st_mtime_ns
    command("run", "study.yaml", "--cores", 1, cwd=tmp_path)
    assert (folder / "summary.tsv").stat().st_mtime_ns > before

    for name in promised_files(study):
        assert (folder / name).is_file(), name
        is_table = name.endswith((".tsv", ".txt"))
        if study in CORRECTED:
            continue
        is_of_mixed = "mixed" in Path(name).parts or (name == "predictions.tsv" and has_mixed_model(study))
        if name == "estimate.tsv" or is_of_mixed:  # the estimate's figures are this machine's
            load = read if is_table else lambda path: json.loads(path.read_text())
            kept = set(load(stored_folder / name)) - {"by_noise"}  # the heritability has its place
            assert kept <= set(load(folder / name)), name
        elif name.endswith("screen/scores.tsv"):
            assert_holds_scan(read(folder / name), read(stored_folder / name), name)
        elif is_table:
            assert_holds_table(papers_part(read(folder / name)), papers_part(read(stored_folder / name)), name)
        elif name.endswith("model.json"):
            model, stored = (json.loads((each / name).read_text()) for each in (folder, stored_folder))
            assert_holds(model, stored | {"format_version": FORMAT_VERSION}, name)
    record, stored = (json.loads((each / "run.json").read_text()) for each in (folder, stored_folder))
    assert set(stored) <= set(record)
    assert_holds(record["config"], upgrade_config(stored["config"]), "run.json")
    if study in CORRECTED:
        return
    if has_mixed_model(study):
        assert_predicts_the_same(study, tmp_path, "results", "lasso", "--method", "lasso")
        assert set(read(stored_folder / "mixed/loci.tsv")["predictor"]) <= set(
            read(folder / "mixed/loci.tsv")["predictor"]
        )
    else:
        assert_predicts_the_same(study, tmp_path, "results", "default")
