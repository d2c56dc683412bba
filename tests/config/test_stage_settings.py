"""Settings reach a job as plain values, and are typed again there."""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

from catsis.config import stage_settings
from catsis.config.load import resolve
from catsis.runner.plan import Plan
from catsis.settings import from_plain

LAYER = {
    "seed": 7,
    "cohort": {"response": "ill", "covariates": ["age"], "genome_build": "GRCh38"},
    "tables": {"column_levels": {"dose": {"low": 0, "high": 2}}},
    "search": {"splits": 9},
    "fit": {"alphas": [0.5], "lambda": "1se"},
}
CONFIG = resolve([LAYER], "test")


@pytest.mark.parametrize(
    "settings",
    [
        stage_settings.convert_settings(CONFIG, [Path("cohort.csv")]),
        stage_settings.estimate_settings(CONFIG),
        stage_settings.strategy_settings(CONFIG),
        stage_settings.select_settings(CONFIG),
        stage_settings.model_settings(CONFIG),
    ],
)
def test_settings_survive_as_plain_values(settings):
    plain = json.loads(json.dumps(asdict(settings)))
    assert from_plain(type(settings), plain) == settings


def test_table_settings_rerun_the_conversion_of_tables_alone():
    table = stage_settings.convert_settings(CONFIG, [Path("cohort.csv")])
    assert table.set_aside == ["ill", "age"]
    assert table.tables.column_levels == {"dose": {"low": 0, "high": 2}}
    bed = [Path("cohort.bed")]
    assert stage_settings.convert_settings(CONFIG, bed) == stage_settings.convert_settings(resolve([], "test"), bed)


@pytest.mark.parametrize(
    ("layer", "main", "fold"),
    [
        ({}, "full", "racing"),
        ({"evaluate": {"racing": False}}, "full", "full"),
        ({"search": {"grid": "coarse-to-fine"}}, "coarse-to-fine", "coarse-to-fine"),
    ],
)
def test_the_folds_race_only_in_place_of_a_full_search(layer, main, fold):
    plan = Plan(resolve([layer], "test"))
    assert [plan.params("search", each)["settings"]["search"]["grid"] for each in (0, 2)] == [main, fold]
    assert bool(plan.shards("mspe", 2)) == (fold != "racing")


def test_a_change_of_racing_outdates_the_folds_searches_alone():
    racing, full = (Plan(resolve([{"evaluate": {"racing": each}}], "test")).keys for each in (True, False))
    assert all(racing[name] == full[name] for name in ("folds/round2", "search", "fit"))
    assert racing["folds/search"] != full["folds/search"]
