"""A study loses no trait to a slip, sees each edit of its phenotypes, and no command writes over other files."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import workflows
from helpers import command, configure, frame, genotypes, write_bed

from catsis import CatsisError
from catsis.cli.init.command import init
from catsis.cli.init.request import InitRequest
from catsis.cli.simulate import simulate_into
from catsis.config.load import read_config, resolve
from catsis.runner.study import make_plan

X, Y = genotypes(3, 40, 12)
IDS = [f"s{i}" for i in range(40)]
A, B = np.random.default_rng(0).normal(50, 5, (2, 40)).round(2)
SETTINGS = {"cohort": {"predictors": "g.csv", "phenotypes": "pheno.csv", "responses": ["a", "b"]}}
MINE = "sample\tprediction\n"
pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("lost files")]


def write_cohort(folder):
    frame(X).to_csv(folder / "g.csv", index=False)
    pd.DataFrame({"id": IDS, "a": A, "b": B}).to_csv(folder / "pheno.csv", index=False)


@pytest.fixture
def cohort(tmp_path, monkeypatch):
    write_cohort(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def ingested(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ingested")
    write_cohort(folder)
    configure(folder, SETTINGS)
    command("run", "--cores", 1, "--until", "ingest", cwd=folder)
    (folder / "results/traits/b/predictions.tsv").write_text(MINE)
    return folder


@pytest.fixture
def study(ingested, tmp_path, monkeypatch):
    shutil.copytree(ingested, tmp_path, dirs_exist_ok=True, symlinks=True)
    monkeypatch.chdir(tmp_path)


def plan_for(**cohort):
    return make_plan(resolve([SETTINGS, {"cohort": cohort}], "test"))


def clear_for(**cohort):
    workflows.clear_for(SETTINGS, {"cohort": cohort})


def results():
    return workflows.contents("results")


def test_a_typo_among_the_traits_stops_the_run_and_deletes_nothing(study):
    before = results()
    configure(".", SETTINGS, cohort={"responses": ["a", "bb"]})
    assert "Did you mean 'b'?" in command("run", "--cores", 1, "--until", "ingest", cwd=".", ok=False)
    assert results() == before
    assert sorted(path.name for path in Path("results/traits").iterdir()) == ["a", "b"]


@pytest.mark.parametrize(
    "slip",
    [
        {"responses": [], "response": "bb"},
        {"responses": ["a", "b=x"]},
        {"responses": ["a", "b", "c"]},
        {"covariates": ["age"]},
    ],
)
def test_no_other_slip_costs_a_trait(study, slip):
    before = results()
    with pytest.raises(CatsisError, match="are as they were"):
        clear_for(**slip)
    assert results() == before


def test_a_trait_that_has_failed_before_holds_up_no_other(study):
    pd.read_csv("pheno.csv").assign(flat=1.5).to_csv("pheno.csv", index=False)
    clear_for(responses=["a", "b", "flat"])
    assert Path("results/traits/a/ingest/roster.json").exists()
    pd.read_csv("pheno.csv").assign(a=B, flat=2.5).to_csv("pheno.csv", index=False)
    clear_for(responses=["a", "b", "flat"])
    assert not Path("results/traits/a/ingest/roster.json").exists()


def test_dropping_a_trait_is_announced_and_keeps_the_users_file(study, caplog):
    clear_for(responses=["a"])
    assert "deletes their results in results/traits: 'b'" in caplog.text
    assert {path.name: path.read_text() for path in Path("results/traits/b").iterdir()} == {"predictions.tsv": MINE}


def test_a_copied_study_goes_on_from_where_it_was(study):
    shutil.rmtree(".snakemake")
    due = workflows.due_jobs(".")
    assert {"study", "traits/a/screen", "traits/b/report"} <= due
    assert not [job for job in due if job.endswith(("convert", "a/ingest"))]


def ingest_keys():
    return {each.name: str(each.fingerprints["pheno.csv"]) for each in plan_for().traits}


@pytest.mark.parametrize("ids", [np.arange(1001, 1041), IDS], ids=["numbers", "text"])
@pytest.mark.parametrize("first", [{"": range(1, 41)}, {"plot": [f"p{i}" for i in range(40)]}, {"weight": A}])
def test_edited_ids_rerun_every_trait_and_an_edited_trait_no_other(cohort, ids, first):
    frame(X).assign(id=ids).to_csv("g.csv", index=False)
    table = pd.DataFrame(first | {"line": ids, "a": A, "b": np.arange(40) ** 2})
    table.to_csv("pheno.csv", index=False)
    before = ingest_keys()
    table.assign(b=table["b"] + 1).to_csv("pheno.csv", index=False)
    assert [name for name, key in ingest_keys().items() if key != before[name]] == ["b"]
    table.assign(line=np.roll(ids, 1)).to_csv("pheno.csv", index=False)
    assert [name for name, key in ingest_keys().items() if key != before[name]] == ["a", "b"]


def test_an_edited_sex_reruns_every_trait_though_the_config_does_not_name_it(cohort):
    table = pd.read_csv("pheno.csv")
    table.assign(Sex=["M", "F"] * 20).to_csv("pheno.csv", index=False)
    before = ingest_keys()
    table.assign(Sex=["F", "M"] * 20).to_csv("pheno.csv", index=False)
    assert set(ingest_keys().values()).isdisjoint(before.values())


@pytest.mark.parametrize("predictors", ["g.csv", "g.bed"])
@pytest.mark.parametrize("ids", [[str(1001 + i) for i in range(40)], IDS], ids=["numbers", "text"])
def test_all_traits_are_all_columns_but_the_ids(cohort, predictors, ids):
    frame(X).assign(id=ids).to_csv("g.csv", index=False)
    write_bed(Path("g"), X, Y, ids=ids)
    pd.DataFrame({"weight": A, "height": B, "line": ids}).to_csv("pheno.csv", index=False)
    assert [each.name for each in plan_for(predictors=predictors, responses="all").traits] == ["weight", "height"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("pheno.csv", "is one of the inputs"), ("results/traits.tsv", "no config"), ("run.json", "no config")],
)
def test_init_replaces_nothing_but_a_config(study, name, message):
    Path("run.json").write_text('{"config": {}, "seed": 1}')
    before = Path(name).read_bytes()
    with pytest.raises(CatsisError, match=message):
        init(InitRequest({"predictors": ["g.csv"], "responses": ["all"]}, {}, Path(name), force=True))
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize(("name", "text"), [("pheno.yaml", "cohort: ["), ("settings.txt", "seed: 2")])
def test_init_replaces_a_config_when_forced(cohort, name, text):
    Path(name).write_text(text)
    init(InitRequest({"predictors": ["g.csv"], "responses": ["all"]}, {}, Path(name), force=True))
    assert read_config(Path(name))["cohort"]["responses"] == ["a", "b"]


def test_a_simulation_replaces_only_itself(tmp_path):
    for _ in range(2):
        simulate_into(tmp_path, design=1, replicates=2, seed=1, cores=1, force=False)
    before = (tmp_path / "minimum_model_size.tsv").read_text()
    with pytest.raises(CatsisError, match="--force"):
        simulate_into(tmp_path, design=1, replicates=2, seed=2, cores=1, force=False)
    assert (tmp_path / "minimum_model_size.tsv").read_text() == before
    simulate_into(tmp_path, design=1, replicates=2, seed=2, cores=1, force=True)
    assert (tmp_path / "minimum_model_size.tsv").read_text() != before
