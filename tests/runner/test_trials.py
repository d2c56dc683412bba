"""A breeder's trial, from its records to a prediction for every line: for one trait, and as a study of several."""

import re
import shutil

import pandas as pd
import pytest
import yaml
from helpers import REFERENCE, command, configure, genotypes, result, write_bed
from numpy.testing import assert_allclose
from playwright.sync_api import sync_playwright
from workflows import clear_for, due_jobs, results_of, snakemake

from catsis import CatsisError, load_results
from catsis.config.load import resolve
from catsis.report.study_figures import trait_correlations
from catsis.runner.study import make_plan

HOSTILE = "../Yield {x} 5%<b>"
TRAITS = ["yield", "flat", HOSTILE]
SETTINGS = {
    "cohort": {
        "predictors": "c.bed",
        "phenotypes": "records.csv",
        "replicates": "mean",
        "environment": ["site", "year"],
        "blocks": ["rep", "block"],
        "covariates": ["height"],
        "components": 1,
    },
    "screen": {"strategy": "single"},
    "fit": {"alphas": [0.5], "folds": 3},
    "evaluate": {"folds": 2},
    "mixed": {"enabled": True},
}
pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("trials")]


def write_trial(folder, **changes):
    """Ten of the 50 lines were never grown, and five more have no binary trait."""
    records = pd.read_csv(REFERENCE / "trial.tsv", sep="\t")
    line = records["line"].str[1:].astype(int)
    binary = ((line > 22) ^ (line % 5 == 0)).astype(int).mask(line < 5)
    columns = {"height": line % 7, "flat": 1.5, HOSTILE: binary, "spare": line**2} | changes
    records.assign(**columns).to_csv(folder / "records.csv")
    if not (folder / "c.bed").exists():
        write_bed(folder / "c", *genotypes(2, 50, 60))


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    write_trial(folder)
    configure(folder, SETTINGS, cohort={"response": "yield"})
    command("run", "study.yaml", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def ended(tmp_path_factory):
    """A study by plain Snakemake, in which one trait fails."""
    folder = tmp_path_factory.mktemp("study")
    write_trial(folder)
    configure(folder, SETTINGS, cohort={"responses": TRAITS})
    (folder / "output.txt").write_text(snakemake("--executor", "catsis", cwd=folder, ok=False))
    return folder


@pytest.fixture
def study(ended, tmp_path, monkeypatch):
    shutil.copytree(ended, tmp_path, dirs_exist_ok=True, symlinks=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_init_knows_the_long_form(tmp_path):
    write_trial(tmp_path)
    command("init", "c.bed", "--phenotypes", "records.csv", "--response", "yield", cwd=tmp_path)
    found = yaml.safe_load((tmp_path / "study.yaml").read_text())["cohort"]
    assert (found["replicates"], found["environment"]) == ("mean", ["site", "year"])


def test_init_counts_every_record_of_a_candidate_and_suggests_no_part_of_the_design(tmp_path):
    write_trial(tmp_path, **{HOSTILE: None})
    records = pd.read_csv(tmp_path / "records.csv", index_col=0)
    records["spare"] = records["spare"].where(records["line"].duplicated())
    records.insert(1, "family", records["line"].str[1:].astype(int) // 2)
    records.to_csv(tmp_path / "records.csv", index=False)
    said = command("init", "c.bed", "--phenotypes", "records.csv", cwd=tmp_path)
    assert re.search(rf"spare +quantitative +{records['spare'].count()} values", said)
    assert "Guessed cohort.response: yield" in said


def test_the_samples_values_are_written_and_reported(trial):
    values = result(trial, "ingest/sample_values.tsv")
    assert list(values) == ["sample", "value", "records", "se", "reliability"]
    assert_allclose(values["value"], result(trial, "select/design.tsv")["response"])
    assert f"{values['records'].sum()} records" in (trial / "results/report.html").read_text()


def test_every_line_has_the_prediction_that_predict_gives(trial):
    command("predict", "results", "c.bed", "--phenotypes", "records.csv", "--out", "results/again.tsv", cwd=trial)
    table = result(trial, "predictions.tsv")
    pd.testing.assert_frame_equal(table.drop(columns=["role", "heldout"]), result(trial, "again.tsv"))
    measured = table["sample"].isin(result(trial, "ingest/sample_values.tsv")["sample"])
    assert table["role"].tolist() == ["trained" if each else "new" for each in measured]
    assert (~measured).sum() >= 10
    assert table["heldout"][measured].tolist() == result(trial, "evaluate/predictions.tsv")["mixed"].tolist()
    assert table["heldout"][~measured].isna().all()


def test_one_trait_fails_with_its_reason_and_the_rest_finish(ended):
    traits = load_results(ended / "results").traits
    assert traits["trait"].tolist() == TRAITS
    assert (traits["status"] == "ok").tolist() == [True, False, True]
    assert "the trait is constant" in traits["status"][1]
    assert traits["kind"][[0, 2]].tolist() == ["quantitative", "binary"]
    assert traits["samples"][0] - traits["samples"][2] == 5
    assert "flat could not be analysed" in (ended / "output.txt").read_text()


def test_a_traits_files_are_those_of_its_single_run(trial, ended):
    single = {name: content for name, content in results_of(trial / "results").items() if "again" not in name}
    assert len(single) > 90
    assert results_of(ended / "results/traits/yield") == single


def test_a_study_opens_as_its_traits(ended):
    study = load_results(ended / "results")
    assert list(study) == ["yield", HOSTILE]
    for row in study.traits.query("status == 'ok'").itertuples():
        results = study[row.trait]
        assert results.folder == load_results(ended / "results" / row.folder).folder
        heldout = results.heldout.set_index("method").loc["mixed"]
        assert (row.heldout, row.loci) == (heldout[row.measure], len(results.loci))
    with pytest.raises(KeyError, match="the trait is constant"):
        study["flat"]
    both = [study[name].predictions.set_index("sample")["response"] for name in study]
    assert trait_correlations(study.folders()).iloc[0, 1] == pytest.approx(both[0].corr(both[1]))


def test_predict_gives_a_column_for_each_trait(ended, tmp_path):
    command("predict", "results", "c.bed", "--phenotypes", "records.csv", "--out", tmp_path / "all.tsv", cwd=ended)
    table = pd.read_csv(tmp_path / "all.tsv", sep="\t")
    of_yield = ["yield_genetic_score", "yield_low", "yield_high", "yield_rank"]
    assert list(table) == ["sample", "yield", HOSTILE, *of_yield, f"{HOSTILE}_genetic_score"]
    for (name, folder), column in zip(
        load_results(ended / "results").folders().items(), ("prediction", "probability"), strict=True
    ):
        assert table[name].tolist() == pd.read_csv(folder / "predictions.tsv", sep="\t")[column].tolist()


def test_the_studys_page_sorts_and_leads_to_each_report(ended):
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto((ended / "results/report.html").as_uri())
        names = page.locator("#traits tbody td:first-child")
        assert [name.strip() for name in names.all_inner_texts()] == TRAITS
        assert page.locator("img").count() == 1 + (load_results(ended / "results").traits["loci"].sum() > 0)
        for expected in ([HOSTILE, "yield", "flat"], ["yield", HOSTILE, "flat"]):
            page.get_by_role("button", name="Samples").click()
            assert [name.strip() for name in names.all_inner_texts()] == expected
        page.get_by_role("link", name=HOSTILE).click()
        assert f"Response {HOSTILE}" in page.inner_text("body")


def test_editing_and_adding_traits_reruns_no_other(study):
    write_trial(study, **{HOSTILE: pd.Series(range(288)) % 2})
    configure(study, SETTINGS, cohort={"responses": ["spare", HOSTILE, "yield"]})
    due = due_jobs(study)
    homes = {name.split("/")[1].partition("-")[0] if name.startswith("traits/") else name for name in due}
    assert homes == {"spare", "Yield_x_5_b", "study"}
    assert not [name for name in due if "convert" in name and "spare" not in name]


def test_dropping_the_failed_trait_ends_the_study_at_once(study):
    (study / "results/traits/flat/mine.txt").write_text("mine")
    configure(study, SETTINGS, cohort={"responses": ["yield"]})
    said = command("run", "study.yaml", cwd=study)
    assert "[yield" not in said
    assert "The study:" in said
    assert result(study, "traits.tsv")["trait"].tolist() == ["yield"]
    left = [path.relative_to(study / "results/traits").as_posix() for path in (study / "results/traits").glob("*/*")]
    assert [name for name in left if not name.startswith("yield/")] == ["flat/mine.txt"]


def test_a_single_run_leaves_nothing_of_the_study(study):
    clear_for(SETTINGS, {"cohort": {"response": "yield"}})
    assert not (study / "results/traits").exists()
    assert not (study / "results/traits.tsv").exists()


def test_a_users_table_of_traits_is_not_replaced(trial, tmp_path, monkeypatch):
    shutil.copytree(trial, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results/traits.tsv").write_text("mine")
    with pytest.raises(CatsisError, match="was not written by catsis"):
        clear_for(SETTINGS, {"cohort": {"responses": TRAITS}})
    assert (tmp_path / "results/summary.tsv").exists()


def test_no_trait_in_a_table_is_a_predictor_of_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("id,a,A,kind,m1\ns,1,2,x,0\n")
    plan = make_plan(resolve([{"cohort": {"predictors": "t.csv", "responses": ["a", "A", "kind=x"]}}], "test"))
    assert plan.conversion.cohort.responses == ["A", "a", "kind"]
    assert len({each.root.casefold() for each in plan.traits}) == 3
    assert (plan.traits[2].config.cohort.response, plan.traits[2].config.cohort.case) == ("kind", ["x"])
