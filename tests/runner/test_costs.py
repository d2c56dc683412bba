"""The cost model, and what jobs ask for."""

import json
from dataclasses import replace

from catsis.config.load import resolve
from catsis.runner.costs import TRAIT_COSTS, Workload
from catsis.runner.folder import Ledger
from catsis.runner.plan import Plan
from catsis.runner.sizing import Sizing
from catsis.traits import TRAITS


def test_each_kind_of_trait_has_costs():
    assert set(TRAIT_COSTS) == set(TRAITS)


def test_a_quantitative_trait_scans_as_if_adjusted_and_fits_sooner():
    binary = Workload(resolve([], "test"), samples=4000, predictors=700_000)
    quantitative = replace(binary, trait="quantitative")
    assert quantitative.core_seconds("screen") == replace(binary, covariates=1).core_seconds("screen")
    assert quantitative.core_seconds("screen") > binary.core_seconds("screen")
    assert quantitative.core_seconds("fit") < binary.core_seconds("fit") / 5


def test_the_roster_tells_the_kind_of_trait(tmp_path):
    plan = Plan(resolve([{"output": str(tmp_path)}], "test"))
    plan.folder.write_ledger(Ledger("test", plan.keys))
    path = tmp_path / "ingest/roster.json"
    path.parent.mkdir()
    roster = {"samples_read": 100, "predictors_read": 50, "terms": []}
    path.write_text(json.dumps(roster))
    assert Sizing(plan).workload().trait == "binary"
    path.write_text(json.dumps(roster | {"trait": "quantitative"}))
    assert Sizing(plan).workload().trait == "quantitative"
