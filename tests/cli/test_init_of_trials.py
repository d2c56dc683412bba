"""What `catsis init` makes of a breeder's table of records."""

from pathlib import Path

import field_trials
import numpy as np
import pandas as pd
import pytest
import yaml
from confounded import figures_of
from helpers import genotypes, ingest, write_bed, write_vcf

from catsis.cli import main
from catsis.cohort.design_columns import is_layout
from catsis.config.load import resolve
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.samples import Samples
from catsis.runner.study import make_plan


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulated(design, heritability=0.85):
    x, table, truth = field_trials.simulated(np.random.default_rng(0), design, heritability, 100, 50)
    write_bed("lines", x, np.full(100, -10))
    return table, truth


def initialised(table, *words, predictors="lines.bed"):
    table.to_csv("records.csv", index=False)
    with pytest.raises(SystemExit, match="0"):
        main(["init", predictors, "--phenotypes", "records.csv", *words])
    return yaml.safe_load(Path("study.yaml").read_text())["cohort"]


def accuracy(cohort, truth, folder):
    return np.corrcoef(ingest(folder, **cohort)[1].cohort.y, truth)[0, 1]


def test_blocks_lie_within_their_trial_and_replicate(tmp_path):
    table, truth = simulated(field_trials.complete)
    cohort = initialised(table)
    assert (cohort["response"], cohort["environment"], cohort["blocks"]) == ("y", "trial", ["rep", "block"])
    assert accuracy(cohort, truth, tmp_path) > 0.9


def test_each_site_in_each_year_has_its_effect(tmp_path):
    table, truth = simulated(field_trials.unbalanced)
    cohort = initialised(table)
    assert cohort["environment"] == ["site", "year"]
    assert accuracy(cohort, truth, tmp_path) > 0.85


def test_the_records_show_a_design_whatever_its_names(tmp_path):
    table, truth = simulated(field_trials.complete)
    table = table.assign(trial=table["trial"].str[1].astype(int) + 71).sample(frac=1, random_state=0)
    cohort = initialised(table.rename(columns={"trial": "Ort", "rep": "Wdh", "block": "Teil"}), "--responses", "all")
    assert (cohort.pop("responses"), cohort["environment"], set(cohort["blocks"])) == (["y"], "Ort", {"Wdh", "Teil"})
    assert accuracy(cohort, truth, tmp_path) > 0.9


@pytest.mark.parametrize("name", ["trial", "field"])
def test_a_trial_is_found_where_only_ungenotyped_checks_repeat(name):
    table, _ = simulated(field_trials.own_trial, 0)
    assert initialised(table.rename(columns={"trial": name}))["environment"] == name


def test_a_databases_ids_and_layout_are_no_traits():
    table, _ = simulated(field_trials.complete)
    trial = table["trial"].str[1].astype(int)
    plot = table.groupby("trial").cumcount()
    download = pd.DataFrame(
        {
            "studyYear": 2021 + trial // 2,
            "studyDbId": 310 + trial,
            "studyName": "AYT" + table["trial"],
            "locationName": np.where(trial % 2, "Hill", "Dale"),
            "germplasmDbId": 900 + 7 * table["id"].str[1:].astype(int),
            "germplasmName": table["id"],
            "unit": 5000 + table.index,
            "replicate": table["rep"],
            "blockNumber": table["block"],
            "plotNumber": 100 + plot,
            "Zeile": plot % 20,
            "entryType": np.where(table["id"] == "s0", "check", "test"),
            "root yield|CO_334:0000013": table["y"],
            "height": (10 * table["y"]).round().astype(int),
        }
    )
    cohort = initialised(download, "--responses", "all")
    assert cohort["responses"] == ["root yield|CO_334:0000013", "height"]
    assert (cohort["environment"], cohort["blocks"]) == ("studyName", ["replicate", "blockNumber"])


def test_a_column_of_long_numbers_may_hold_the_ids(tmp_path):
    path = tmp_path / "lines.vcf"
    write_vcf(path, genotypes(0, 150, 20)[0])
    path.write_text(path.read_text().replace("\ts", "\t4000000"))
    lines = np.tile(np.arange(60), 3)
    y = np.random.default_rng(0).normal(size=180).round(2)
    table = pd.DataFrame({"trial": np.repeat(["T1", "T2", "T3"], 60), "GID": [f"4000000{i}" for i in lines], "y": y})
    assert ingest(tmp_path, **initialised(table, predictors="lines.vcf"))[1].cohort.n == 60


@pytest.mark.parametrize("heading", ["trait", "Merkmal"])
def test_a_table_of_traits_and_values_is_a_study(tmp_path, heading):
    table, _ = simulated(field_trials.unbalanced)
    scales = {"height": 5, "yield": 0.3, "days": 3}
    parts = [table.assign(**{heading: name}, value=table["y"] * scale) for name, scale in scales.items()]
    cohort = initialised(pd.concat(parts).drop(columns="y"))
    assert (cohort["by"], cohort["environment"]) == (heading, ["site", "year"])
    traits = make_plan(resolve([{"cohort": cohort}], "test")).traits
    means = {
        each.name: ingest(tmp_path, **each.config.cohort.model_dump() | {"predictors": "lines.bed"})[1].cohort.y.mean()
        for each in traits
    }
    assert means == pytest.approx({name: scale * table["y"].mean() for name, scale in scales.items()})


def test_each_site_can_be_a_trait():
    table, _ = simulated(field_trials.complete)
    cohort = initialised(table.assign(other=-table["y"]), "--by", "trial", "--responses", "y", "other")
    names = [each.name for each in make_plan(resolve([{"cohort": cohort}], "test")).traits]
    assert names == [f"{response} T{trial}" for response in ("y", "other") for trial in range(3)]
    assert "environment" not in cohort


def heritability(cohort, folder):
    return figures_of(*ingest(folder, **cohort), folds=0)["heritability"]


@pytest.mark.parametrize("design", [field_trials.own_trial, field_trials.unbalanced])
def test_the_trials_effects_and_their_errors_are_not_heritable(tmp_path, design):
    x, table, _ = field_trials.simulated(np.random.default_rng(0), design, 0, 300, 400)
    field_trials.write(tmp_path, x, table)
    assert heritability(initialised(table), tmp_path) < 0.1


def without_repeats():
    x, table, _ = field_trials.simulated(np.random.default_rng(0), field_trials.own_trial, 0, 300, 400)
    field_trials.write(Path(), x, table)
    return table[~table["id"].isin(field_trials.CHECKS)]


def test_a_trial_is_not_heritable_where_no_line_repeats(tmp_path):
    cohort = initialised(without_repeats())
    assert (cohort["replicates"], cohort["environment"]) == ("mean", "trial")
    adjusted = figures_of(*ingest(tmp_path, **cohort), folds=0)
    plain = figures_of(*ingest(tmp_path, **cohort | {"replicates": None, "environment": []}), folds=0)
    assert adjusted["heritability"] + adjusted["structure"] < 0.25  # its standard error is about 0.1
    assert plain["heritability"] + plain["structure"] > 0.5


def test_a_binary_traits_trial_is_a_covariate():
    table = without_repeats()
    is_ill = table["y"] + np.random.default_rng(0).normal(0, 3, len(table)) > 20
    cohort = initialised(table.assign(y=is_ill * 1))
    assert (cohort["covariates"], cohort["categorical"], cohort.get("replicates")) == ("trial", "trial", None)


def test_a_survival_times_trial_is_a_covariate():
    table = without_repeats()
    cohort = initialised(table.assign(y=table["y"].abs(), status=table.index % 2).rename(columns={"y": "time"}))
    assert (cohort["event"], cohort.get("covariates"), cohort.get("replicates")) == ("status", "trial", None)


def test_a_trial_that_explains_nothing_is_left_alone():
    table = without_repeats()
    assert "replicates" not in initialised(table.assign(y=np.random.default_rng(0).normal(size=len(table))))


def test_shuffled_and_uneven_codes_are_layout_and_counts_are_not():
    rng = np.random.default_rng(0)
    plots = [(trial, rep) for trial, reps in enumerate([2, 2, 3]) for rep in range(reps)]
    lines, places = np.divmod(rng.permutation(300 * 7)[:1950], 7)
    trial, rep = np.array(plots)[places].T
    columns = {
        "Wdh": np.array([11, 25, 40])[rep],
        "Teil": 10 * (rng.permutation(len(lines)) % 15),
        "days": (60 + 9 * trial + rng.normal(0, 3, len(lines))).round(),
        "note": rng.integers(1, 4, len(lines)),
        "ill": rng.random(len(lines)).round(),
    }
    table = Samples("t", list(map(str, lines)), columns={key: list(map(str, own)) for key, own in columns.items()})
    assert [name for name in columns if is_layout(table, name, TableOptions())] == ["Wdh", "Teil"]


def test_blocks_that_the_records_show_are_written_coarse_first():
    table, _ = simulated(field_trials.complete)
    shifted = table.assign(y=table["y"] + 3 * table["rep"]).rename(columns={"rep": "Wdh"})
    assert initialised(shifted, "--response", "y")["blocks"] == ["Wdh", "block"]


@pytest.mark.parametrize("words", [(), ("--responses", "all")])
def test_fillers_and_outliers_are_told_of_once(capsys, words):
    table, _ = simulated(field_trials.complete)
    table.loc[[0, 50, 130, 599], "id"] = ""
    table.loc[7, "y"] += 9
    assert initialised(table.rename(columns={"id": "line"}), *words)["replicates"] == "mean"
    said = capsys.readouterr().out
    assert [said.count(warning) for warning in ("4 record(s) without an ID", "1 outlying record(s)")] == [1, 1]
    assert said.count("took column") == (0 if words else 1)


@pytest.mark.parametrize("name", ["flower colour", "Bluete", "Befall"])
def test_a_trait_in_words_is_no_environment(name):
    table, truth = simulated(field_trials.complete)
    rng = np.random.default_rng(0)
    is_high = (truth[table["id"].str[1:].astype(int)] > 0) ^ (rng.random(len(table)) < 0.2)
    words = np.array(["white", "pink", "red"])[rng.integers(0, 3, len(table)) if name == "Befall" else is_high * 2]
    cohort = initialised(table.assign(**{name: words}, y=table["y"] + 2 * (words == "red")), "--response", "y")
    assert (cohort["environment"], cohort["blocks"], cohort["ignore"]) == ("trial", ["rep", "block"], name)


def test_a_site_under_any_name_is_not_taken_for_a_trait():
    table, _ = simulated(field_trials.unbalanced)
    twice = pd.concat([table, table.assign(y=table["y"] + np.random.default_rng(0).normal(size=len(table)))])
    places = twice.assign(Ort=twice["site"] + twice["year"].astype(str)).sample(frac=0.95, random_state=0)
    assert initialised(places[["id", "Ort", "y"]])["environment"] == "Ort"


def test_the_only_column_outside_the_design_is_the_trait():
    table, _ = simulated(field_trials.complete)
    assert initialised(table.assign(plot=table.index + 1).rename(columns={"y": "Ertrag"}))["response"] == "Ertrag"
