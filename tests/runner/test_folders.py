"""A results folder holds one analysis, however a run ends, and keeps what is the user's."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest
from catsis.runner.engine.derive import table_text
from helpers import ROOT, command, configure, frame, genotypes

from catsis import CatsisError, load_results
from catsis.config.load import resolve
from catsis.report.figures import FIGURES
from catsis.results.loading import load_model
from catsis.runner.clearing import Clearing, clear_all
from catsis.runner.folder import Ledger, ResultsFolder
from catsis.runner.plan import Plan
from catsis.runner.stages import FIGURE_NAMES, STEPS, TABLE, Task, task_graph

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
SNAKEMAKE = ("-s", ROOT / "Snakefile", "-c2", "--configfile", "study.yaml")
pytestmark = pytest.mark.xdist_group("folders")


def listing(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def contents(folder):
    return {name: (folder / name).read_bytes() for name in listing(folder)}


def plan_for(**sections):
    return Plan(resolve([STUDY, sections], "test"))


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
    """Return the tasks that have files left, once the user's own are seen to be there."""
    folder = ResultsFolder(study / "results")
    assert all((folder.path / name).read_text() == "mine" for name in USERS_FILES)
    return {task for task in task_graph(folder.folds()) if folder.files(task)}


def tasks(main, folds=""):
    return {Task(rule) for rule in main.split()} | {Task(rule, fold) for rule in folds.split() for fold in (1, 2)}


def test_the_table_of_stages_knows_every_file(finished):
    folder = ResultsFolder(finished / "results")
    known = {path.relative_to(folder.path).as_posix() for path in folder.outdated(set(STEPS), [])}
    made = {name for name in listing(folder.path) if not name.startswith((".catsis/", "ingest/store/"))}
    assert known == made | {"ingest/store"}
    assert set(FIGURE_NAMES) == set(FIGURES)


def test_the_table_of_steps_is_derived_from_todays_rules():
    assert TABLE.read_text(encoding="utf-8") == table_text(), "run `make generated`"


SCREENS = "prepare screen round2 search select"
SUMMARISED = f"convert ingest {SCREENS} fit summary"


@pytest.mark.parametrize(
    ("changes", "due", "forced", "left"),
    [
        (SECOND, tasks("convert"), [], set()),
        ({"fit": {"folds": 4}}, tasks("fit"), [], tasks(f"convert ingest outer_folds {SCREENS}", SCREENS)),
        ({"evaluate": {"folds": 0}}, tasks("record"), [], tasks(SUMMARISED)),
        ({"evaluate": {"folds": 3}}, tasks("record"), [], tasks(SUMMARISED)),
        (
            {"compute": {"variant_shards": 2}},
            tasks("scan"),
            [],
            tasks("convert ingest estimate outer_folds prepare", "prepare"),
        ),
        (
            {"evaluate": {"racing": False}},
            {Task("search", 1)},
            [],
            tasks(f"{SUMMARISED} outer_folds", "prepare screen round2"),
        ),
        ({}, tasks("screen"), ["screen"], tasks("convert ingest estimate outer_folds prepare", "prepare")),
        (
            {},
            {Task("select", 2)},
            [],
            tasks(f"{SUMMARISED} estimate record outer_folds", SCREENS) | {Task("fit", 1)},
        ),
    ],
)
def test_what_is_cleared(study, changes, due, forced, left):
    Clearing(plan_for(**changes), "study.yaml").clear(due, forced)
    assert remaining(study) == left
    assert not Clearing(plan_for(**changes), "study.yaml").stale


def test_a_folder_is_cleared_from_its_end(study):
    folder = ResultsFolder(study / "results")
    place = {path: index for index, path in enumerate(folder.outdated(set(STEPS), []))}
    for task, sources in task_graph([1, 2]).items():
        earlier = [path for source in sources for path in folder.files(source)]
        assert all(place[path] < place[source] for path in folder.files(task) for source in earlier)


def test_a_forecast_a_wrong_path_and_a_dry_run_cost_nothing(study):
    before = contents(study / "results")
    with pytest.raises(CatsisError, match=r"typo\.csv: no such file"):
        Clearing(plan_for(cohort={"predictors": "typo.csv"}), "study.yaml").clear(tasks("convert"), [])
    configure(study, STUDY, **SECOND)
    assert "convert" in command(*SNAKEMAKE, "--dry-run", cwd=study, module="snakemake")
    assert contents(study / "results") == before

    everything = remaining(study)
    Clearing(plan_for(fit={"folds": 4}), "study.yaml").clear(tasks("estimate"), [])
    assert remaining(study) == everything - tasks("estimate")
    assert "fit" in Clearing(plan_for(fit={"folds": 4}), "study.yaml").stale


def test_the_demo_cohort_goes_unless_it_is_an_input(study):
    demo = study / "results/demo"
    demo.mkdir()
    for ending in ("bed", "bim", "fam", "truth.tsv"):
        (demo / f"demo.{ending}").touch()
    ResultsFolder(study / "results").write_ledger(Ledger("study.yaml", Plan(resolve([], "demo")).keys))
    Clearing(plan_for(cohort={"predictors": "results/demo/demo.bed"}), "study.yaml").clear(tasks("convert"), [])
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
    with pytest.raises(CatsisError, match=message):
        Clearing(Plan(resolve([STUDY, {"output": output}], "test")), "study.yaml").clear(tasks("report"), [])
    assert (study / name).read_text() == "mine"


@pytest.mark.parametrize("name", ["summary.tsv", "evaluate/fold7/select/design.tsv", "ingest/store/calls.bed"])
def test_an_input_that_the_run_would_write_is_refused(name):
    with pytest.raises(CatsisError, match="overwrite its own input"):
        Plan(resolve([{"output": ".", "cohort": {"predictors": name}}], "test"))


def test_a_second_study_is_announced_and_leaves_nothing_of_the_first(study):
    opened = load_results("results")
    assert len(opened.summary) == 3
    configure(study, STUDY, **SECOND)
    (study / "study.yaml").rename("other.yaml")
    output = command("run", "other.yaml", "--until", "summary", cwd=study)
    assert output.index("holds the results of study.yaml") < output.index("--directory") < output.index("[convert]")
    assert remaining(study) == tasks(f"{SUMMARISED} estimate record")
    assert not (study / "results/evaluate/fold1").exists()
    assert load_results("results").heldout is None
    assert load_model(study / "results", None, None).model.response["column"] == "other"
    for table in ("heldout", "selected"):
        with pytest.raises(CatsisError, match="has been rerun since it was opened"):
            getattr(opened, table)


def test_a_config_that_cannot_run_costs_nothing_under_plain_snakemake(study):
    before = contents(study / "results")
    configure(study, STUDY, cohort={"folds": "batch"}, tables={"ignore": ["other"]})
    output = command(*SNAKEMAKE, "--no-hooks", "results/evaluate/folds.tsv", cwd=study, module="snakemake", ok=False)
    assert "are as they were" in output
    assert contents(study / "results") == before


@pytest.mark.parametrize(
    ("changes", "rule", "message"),
    [
        ({"cohort": {"response": "trit"}}, "convert", "no column 'trit'"),
        ({"cohort": {"covariates": ["bach"]}}, "convert", "no column 'bach'"),
        ({"tables": {"ignore": ["othr"]}}, "convert", "no column 'othr'"),
        ({"cohort": {"case": "yes"}}, "ingest", "'yes'"),
        ({"cohort": {"transform": "inverse-normal"}}, "prepare", "has no meaning"),
        ({"filters": {"maf": 0.4999, "predictor_missing": 0}}, "prepare", "leave no predictors"),
        ({"mixed": {"enabled": True, "max_samples": 50}, "fit": {"folds": 4}}, "fit", "max_samples"),
        ({"mixed": {"enabled": True}, "cohort": {"genes": "g.csv"}}, "kinship", "g.csv"),
        ({"cohort": {"groups": "batch"}, "evaluate": {"folds": 3}}, "convert", "groups"),
    ],
)
def test_a_slip_in_the_config_costs_nothing(study, changes, rule, message):
    before = contents(study / "results")
    with pytest.raises(CatsisError, match=f"(?s){message}.*are as they were"):
        clear_all([Clearing(plan_for(**changes), "study.yaml")], {"": tasks(rule)}, [], threads=1)
    assert contents(study / "results") == before


def test_the_demo_does_not_replace_a_cohorts_results(study):
    before = contents(study / "results")
    with pytest.raises(CatsisError, match=r"results of study\.yaml, which a run of the demo"):
        clear_all([Clearing(Plan(resolve([], "demo")), "the defaults")], {"": tasks("demo")}, [], threads=1)
    assert contents(study / "results") == before


def test_the_advice_after_a_damaged_file_mends_it(study):
    (study / "results/fit/lasso/model.json").write_text("sample\tprobability\n")
    assert "--redo fit" in command("run", "--until", "summary", cwd=study, ok=False)
    command("run", "--until", "summary", "--redo", "fit", cwd=study)
    assert load_model(study / "results", "lasso", None).model.response["column"] == "trait"


def test_a_kill_leaves_nothing_of_the_first(study):
    words = [sys.executable, "-m", "catsis", "run", "--redo", "ingest"]
    log = study / "results/logs/convert.log"
    log.unlink()
    process = subprocess.Popen(words, start_new_session=True, stderr=subprocess.DEVNULL)
    while not log.exists():
        assert process.poll() is None
        time.sleep(0.002)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    assert remaining(study) <= tasks("convert ingest")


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


@pytest.mark.parametrize(
    "name", ["run.json", "summary.tsv", "select/selected.tsv", "search/screened.tsv", "screen/scores.tsv"]
)
def test_a_mixed_folder_of_the_first_release_is_refused(released, name):
    shutil.copy(STORED / "table/results" / name, released / name)
    with pytest.raises(CatsisError, match="mixes two analyses"):
        assert len(load_results(released).scores)
    if name in ("run.json", "summary.tsv"):
        with pytest.raises(CatsisError, match="mixes two analyses"):
            load_model(released, None, None)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("evaluate/predictions.tsv", "s0\t2\t0", "s0\t2\t1"),
        ("evaluate/stability.tsv", "\trs0\t", "\trs77\t"),
        ("evaluate/folds.json", "2", "5"),
        ("evaluate/fold1/fit/lasso/model.json", '"ill"', '"other"'),
    ],
)
def test_an_earlier_evaluation_in_a_folder_of_the_first_release_is_left_out(released, caplog, name, old, new):
    assert load_results(released).heldout is not None
    (released / name).write_text((released / name).read_text().replace(old, new))
    results = load_results(released)
    assert (results.heldout, results.predictions, results.stability) == (None, None, None)
    assert "of another analysis" in caplog.text
    assert len(results.summary) == 3


def test_a_stored_folder_opens_with_other_dates_and_line_ends(released):
    for age, path in enumerate(sorted([*released.rglob("*.tsv"), *released.rglob("*.json")])):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
        os.utime(path, (1e9 - age, 1e9 - age))
    results = load_results(released)
    assert len(results.heldout) == 4
    assert len(results.scores) > len(results.screened)


def test_a_change_of_racing_repeats_only_the_folds_searches(study):
    configure(study, STUDY, evaluate={"racing": False})
    due = re.findall(r"log: results/(.+)\.log", command(*SNAKEMAKE, "--dry-run", cwd=study, module="snakemake"))
    assert "evaluate/fold2/logs/search" in due
    assert {name for name in due if name.startswith("logs/")} == {
        f"logs/{rule}" for rule in ("estimate", "record", "evaluate", "predictions", "report")
    }


BYPASSES = {
    "the DAG's": "Workflow._build_dag = property("
    "lambda self, own=Workflow._build_dag: own.__get__(self), lambda *_: None)",
    "the scheduler's": "JobScheduler.__getattribute__ = lambda self, name, own=JobScheduler.schedule: ("
    "own.__get__(self) if name == 'schedule' else object.__getattribute__(self, name))",
}


@pytest.mark.parametrize("patch", BYPASSES)
def test_a_snakemake_that_passes_a_patch_by_stops_the_run(study, patch):
    (study / "later_snakemake.py").write_text(
        "from snakemake.cli import main\nfrom snakemake.workflow import Workflow\n"
        f"from snakemake.scheduling.job_scheduler import JobScheduler\n{BYPASSES[patch]}\nmain()\n"
    )
    configure(study, STUDY, **SECOND)
    before = (study / "results/summary.tsv").read_text()
    said = command(*SNAKEMAKE, "--no-hooks", cwd=study, module="later_snakemake", ok=False)
    assert "pip install 'snakemake==9.27.*'" in said
    assert (study / "results/summary.tsv").read_text() == before


def test_a_users_own_predictions_are_kept(study, capsys):
    (study / "results/predictions.tsv").write_text("sample\tprobability\n")
    Clearing(plan_for(fit={"folds": 4}), "study.yaml").clear(tasks("fit"), [])
    assert (study / "results/predictions.yours.tsv").read_text() == "sample\tprobability\n"
    assert "predictions.yours.tsv" in capsys.readouterr().err
