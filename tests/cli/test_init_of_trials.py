"""What `catsis init` makes of a breeder's table of records."""

from pathlib import Path

import field_trials
import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import genotypes, ingest, write_bed, write_vcf

from catsis.cli import main
from catsis.config.load import resolve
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
