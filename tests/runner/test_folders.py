"""A results folder holds one analysis, however a run ends, and keeps what is the user's."""

import json
import os
import shutil
import subprocess
import sys

import pytest
import workflows
from helpers import ROOT, command, configure, frame, genotypes
from workflows import contents, due_jobs, listing, results_of, snakemake, stages_with_files, stamps_for

from catsis import CatsisError, load_results
from catsis.config.model import Config
from catsis.report.figures import FIGURES
from catsis.results.loading import load_model
from catsis.runner.clearing import Change
from catsis.runner.folder import FIGURE_NAMES, ResultsFolder
from catsis.runner.stages import FOLLOWS

X, Y = genotypes(5, 100, 30)
OTHER = genotypes(6, 100, 30)[1]
STUDY = {
    "cohort": {"predictors": "g.csv", "response": "trait"},
    "tables": {"ignore": ["other", "batch"]},
    "search": {"p1": 5},
    "fit": {"alphas": [0.5]},
    "evaluate": {"folds": 2},
}
SECOND = {"cohort": {"response": "other"}, "tables": {"ignore": ["trait", "batch"]}}
USERS_FILES = ("risk.tsv", "fit/lasso/notes.txt", "evaluate/fold2/mine.tsv", "logs/mine.log")
STORED = ROOT / "tests/releases/8541643"
pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("folders")]


def clear_for(**sections):
    workflows.clear_for(STUDY, sections)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    frame(X, Y).assign(other=OTHER.astype(int), batch=Y.astype(int)).to_csv(folder / "g.csv", index=False)
    configure(folder, STUDY)
    command("run", "study.yaml", cwd=folder)
    return folder


@pytest.fixture
def study(finished, tmp_path, monkeypatch):
    """A copy without Snakemake's own records, to which the user has added files."""
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".snakemake"))
    for name in USERS_FILES:
        (tmp_path / "results" / name).write_text("mine")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def remaining(study):
    """Return the stages that have files left, once the user's own are seen to be there."""
    assert all((study / "results" / name).read_text() == "mine" for name in USERS_FILES)
    return stages_with_files(study / "results")


def test_the_stamps_know_every_file(finished):
    folder = ResultsFolder(finished / "results")
    known = {path.relative_to(folder.path).as_posix() for each in folder.stamps() for path in folder.files(each.files)}
    made = {name for name in listing(folder.path) if not name.startswith((".catsis/", "ingest/store/"))}
    assert known == made | {"ingest/store"}
    assert set(FIGURE_NAMES) == set(FIGURES)


def test_every_setting_that_changes_a_result_is_in_a_stages_params(study):
    stamps = stamps_for(STUDY, {"mixed": {"enabled": True}})
    stages = [stage for stage in stamps.plan.stages() if stage != "summary"]
    params = [(name, value) for stage in stages for name, value in getattr(stamps.rules, stage).params.items()]
    used = {f"{name}.{key}" for name, value in params if name != "seed" for key in value({"run": "results"})}
    sections = {name: own for name, own in Config().model_dump().items() if name not in ("compute", "simulate")}
    every = {f"{name}.{key}" for name, own in sections.items() if isinstance(own, dict) for key in own}
    assert every - used == {"mixed.enabled", "mixed.nonadditive"}  # these choose the jobs


SCREENS = {"convert", "ingest", "screen", "search", "select"}
FOLDS_SCREENS = {"outer_folds", "fold_ingest", "fold_screen", "fold_search", "fold_select"}


@pytest.mark.parametrize(
    ("changes", "left"),
    [
        (SECOND, set()),
        ({"fit": {"folds": 4}}, SCREENS | FOLDS_SCREENS),
        ({"evaluate": {"folds": 0}}, SCREENS | {"fit"}),
        ({"evaluate": {"folds": 3}}, SCREENS | {"fit"}),
        ({"compute": {"variant_shards": 2}}, SCREENS | FOLDS_SCREENS | {"fit", "fold_fit", "evaluate"}),
        ({"evaluate": {"racing": False}}, SCREENS | {"fit", "outer_folds", "fold_ingest", "fold_screen"}),
    ],
)
def test_what_is_cleared(study, changes, left):
    clear_for(**changes)
    assert remaining(study) == left
    assert not stamps_for(STUDY, changes).missing


def test_a_folder_is_cleared_from_its_end(study):
    order = [stamp.stage for stamp in Change(ResultsFolder(study / "results"), []).outdated]
    assert len(order) == 15
    assert all(
        order.index(stage) < order.index(before) for stage in order for before in FOLLOWS[stage] if before in order
    )


def test_a_forecast_a_wrong_path_and_a_dry_run_cost_nothing(study):
    before = contents(study / "results")
    with pytest.raises(CatsisError, match=r"typo\.csv: no such file"):
        clear_for(cohort={"predictors": "typo.csv"})
    configure(study, STUDY, **SECOND)
    assert "convert" in due_jobs(study)
    assert contents(study / "results") == before

    configure(study, STUDY, fit={"folds": 4})
    before = results_of(study / "results")
    command("run", "--until", "ingest", cwd=study)
    assert results_of(study / "results") == before
    assert "fit" in due_jobs(study)


def test_a_copy_with_another_setting_remakes_even_a_single_file(study):
    configure(study, STUDY, select={"size": 3})
    snakemake("results/select/selected.tsv", cwd=study)
    assert len((study / "results/select/selected.tsv").read_text().splitlines()) == 4
    assert remaining(study) == SCREENS | FOLDS_SCREENS - {"fold_select"}


def test_a_half_deleted_folder_comes_back_as_it_was(study):
    before = results_of(study / "results")
    (study / "results/predictions.tsv").write_text("sample\tprobability\n")
    for name in ("search/mspe.tsv", "evaluate/fold1/fit/lasso/model.json", "report.html"):
        (study / "results" / name).unlink()
    assert "Yours is results/predictions.yours.tsv" in command("run", cwd=study)
    assert results_of(study / "results") == before | {"predictions.yours.tsv": b"sample\tprobability\n"}


@pytest.mark.parametrize("lost", [["select", "fold_fit"], ["report"]])
def test_a_folder_that_lost_some_stamps_comes_back_as_it_was(study, lost):
    before = results_of(study / "results")
    (study / "results/screen/scores.tsv").unlink()
    for stage in lost:
        next(study.glob(f"results/.catsis/stamps/{stage}.*")).unlink()
    command("run", cwd=study)
    assert results_of(study / "results") == before


def test_a_stage_that_is_turned_on_replaces_no_file_of_the_users(study):
    (study / "results/logs/mixed.log").write_text("mine")
    with pytest.raises(CatsisError, match=r"mixed\.log: was not written by catsis.*If an earlier run did"):
        clear_for(mixed={"enabled": True})


def test_a_folder_without_its_stamps_is_made_anew(study):
    shutil.rmtree(study / "results/.catsis")
    clear_for()
    assert {name for name in listing(study / "results") if not name.startswith(".catsis/")} == set(USERS_FILES)


def test_the_demo_cohort_goes_unless_it_is_an_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    workflows.clear_for()
    demo = tmp_path / "results/demo"
    demo.mkdir()
    for ending in ("bed", "bim", "fam", "truth.tsv"):
        (demo / f"demo.{ending}").touch()
    workflows.clear_for({"cohort": {"predictors": "results/demo/demo.bed"}})
    assert listing(demo) == {"demo.bed", "demo.bim", "demo.fam"}


@pytest.mark.parametrize(
    ("output", "name", "message"),
    [
        (".", "summary.tsv", "was not written by catsis"),
        ("mine", "mine/logs/fit.log", "was not written by catsis"),
        (".", "report/draft.docx", "Move it out"),
        ("results", "results/report/poster.png", "Move it out"),
        ("notes", "notes", "is a file"),
        ("results/report/b", "unrelated", "lies among the files of"),
    ],
)
def test_a_users_files_are_not_replaced(study, output, name, message):
    (study / name).parent.mkdir(parents=True, exist_ok=True)
    (study / name).write_text("mine")
    with pytest.raises((CatsisError, SystemExit), match=message):
        clear_for(output=output, seed=2)
    assert (study / name).read_text() == "mine"


def test_a_report_that_is_only_redone_spares_a_users_figure_too(study):
    (study / "results/report/poster.png").write_text("mine")
    assert "Move it out" in snakemake("-R", "report", cwd=study, ok=False)
    assert (study / "results/report/poster.png").read_text() == "mine"


@pytest.mark.parametrize("name", ["summary.tsv", "evaluate/fold7/select/design.npz", "ingest/store/calls.bed"])
def test_an_input_that_the_run_would_write_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="overwrite its own input"):
        stamps_for({"output": ".", "cohort": {"predictors": name}})


def test_a_second_study_is_announced_and_leaves_nothing_of_the_first(study):
    opened = load_results("results")
    assert len(opened.summary) == 3
    configure(study, STUDY, **SECOND)
    (study / "study.yaml").rename("other.yaml")
    output = command("run", "other.yaml", "--until", "summary", cwd=study)
    assert output.index("holds the results of study.yaml") < output.index("--directory") < output.index("[convert]")
    assert remaining(study) == SCREENS | {"fit", "summary"}
    assert not (study / "results/evaluate/fold1").exists()
    assert load_results("results").heldout is None
    assert load_model(study / "results", None, None).model.response["column"] == "other"
    for table in ("heldout", "selected"):
        with pytest.raises(CatsisError, match="has been rerun since it was opened"):
            getattr(opened, table)


def test_a_config_that_cannot_run_costs_nothing_under_plain_snakemake(study):
    before = contents(study / "results")
    configure(study, STUDY, cohort={"folds": "batch"}, tables={"ignore": ["other"]})
    output = snakemake("--no-hooks", "results/evaluate/folds.tsv", cwd=study, ok=False)
    assert "are as they were" in output
    assert contents(study / "results") == before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cohort": {"response": "trit"}}, "no column 'trit'"),
        ({"cohort": {"covariates": ["bach"]}}, "no column 'bach'"),
        ({"tables": {"ignore": ["othr"]}}, "no column 'othr'"),
        ({"cohort": {"case": "yes"}}, "'yes'"),
        ({"cohort": {"transform": "inverse-normal"}}, "has no meaning"),
        ({"filters": {"maf": 0.4999, "predictor_missing": 0}}, "leave no predictors"),
        ({"fit": {"measure": "mse"}}, "fit.measure"),
        ({"mixed": {"enabled": True}, "cohort": {"genes": "g.csv"}}, "g.csv"),
        ({"cohort": {"groups": "batch"}, "evaluate": {"folds": 3}}, "groups"),
    ],
)
def test_a_slip_in_the_config_costs_nothing(study, changes, message):
    before = contents(study / "results")
    with pytest.raises(CatsisError, match=f"(?s){message}.*are as they were"):
        clear_for(**changes)
    assert contents(study / "results") == before


def test_the_demo_does_not_replace_a_cohorts_results(study):
    before = contents(study / "results")
    with pytest.raises(CatsisError, match=r"results of study\.yaml, which a run of the demo"):
        workflows.clear_for(source="the defaults")
    assert contents(study / "results") == before


def test_the_advice_after_a_damaged_file_mends_it(study):
    (study / "results/fit/lasso/model.json").write_text("sample\tprobability\n")
    assert "--redo fit" in command("run", "--until", "summary", cwd=study, ok=False)
    command("run", "--until", "summary", "--redo", "fit", cwd=study)
    assert load_model(study / "results", "lasso", None).model.response["column"] == "trait"


def test_a_stage_that_is_redone_first_takes_all_that_was_made_from_it(study):
    snakemake("-R", "ingest", "--until", "ingest", cwd=study)
    assert remaining(study) == {"convert", "ingest"}


def test_two_studies_run_side_by_side_at_once(study):
    before = contents(study / "results")
    shutil.copy("study.yaml", "first.yaml")
    configure(study, STUDY, **SECOND)
    starts = [["first.yaml", "--output", "."], ["study.yaml", "--output", study / "results/second"]]
    running = [subprocess.Popen([sys.executable, "-m", "catsis", "run", "--until", "ingest", *each]) for each in starts]
    assert [process.wait() for process in running] == [0, 0]
    for folder, response in ((".", "trait"), ("results/second", "other")):
        assert json.loads((study / folder / "ingest/cohort.json").read_text())["response"]["column"] == response
    assert before.items() <= contents(study / "results").items()


def test_a_model_takes_no_settings_from_another_runs_record(study, caplog):
    record = study / "results/run.json"
    record.write_text(record.read_text().replace('"missing": []', '"missing": ["gone"]'))
    own = study / "results/fit/lasso/model.json"
    assert list(load_model(own, None, None).options.missing) == ["gone"]
    shutil.copy(STORED / "table/results/fit/lasso/model.json", own)
    assert not load_model(own, None, None).options.missing
    assert "is of another run" in caplog.text
    with pytest.raises(CatsisError, match="mixes two analyses"):
        load_model(study / "results", "lasso", None)
    with pytest.raises(CatsisError, match="mixes two analyses"):
        load_results("results")


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(STORED / "genotypes/results", tmp_path / "released")


def test_a_stored_folder_opens_with_other_dates_and_line_ends(released):
    for age, path in enumerate(sorted([*released.rglob("*.tsv"), *released.rglob("*.json")])):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
        os.utime(path, (1e9 - age, 1e9 - age))
    results = load_results(released)
    assert len(results.heldout) == 4
    assert len(results.scores) > len(results.screened)


def test_a_change_of_racing_repeats_only_the_folds_searches(study):
    configure(study, STUDY, evaluate={"racing": False})
    due = due_jobs(study)
    assert "evaluate/fold2/search" in due
    assert {name for name in due if "/" not in name} - {"estimate"} == {"summary", "evaluate", "report"}
