"""The cost model, and what jobs ask for."""

import json
from dataclasses import replace

import pytest
from catsis.config.stage_settings import estimate_settings
from catsis.runner.costs.sizing import Sizing
from catsis.runner.costs.workload import TRAIT_COSTS, Workload

from catsis.config.load import resolve
from catsis.runner.estimate import advice, estimate
from catsis.runner.folder import Ledger
from catsis.runner.plan import Plan
from catsis.traits import TRAITS


def test_each_kind_of_trait_has_costs():
    assert set(TRAIT_COSTS) == set(TRAITS)


def test_a_quantitative_trait_scans_as_if_adjusted_and_fits_sooner():
    binary = Workload(resolve([], "test"), samples=4000, predictors=700_000)
    quantitative = replace(binary, trait="quantitative")
    assert quantitative.core_seconds("screen") == replace(binary, covariates=1).core_seconds("screen")
    assert quantitative.core_seconds("screen") > binary.core_seconds("screen")
    assert quantitative.core_seconds("fit") < binary.core_seconds("fit") / 5


def test_filters_add_to_the_estimate_and_most_on_dosages():
    def screen_seconds(filters, dosages):
        stored = estimate_settings(resolve([{"filters": filters}], "test")).config
        workload = Workload(resolve([stored], "test"), samples=4000, predictors=700_000, dosages=dosages)
        return estimate(workload, 80, 1)["screen"].seconds

    def added(dosages, **filters):
        return screen_seconds(filters, dosages) - screen_seconds({}, dosages)

    assert 0 < added(False, maf=0.01) < added(False, hwe=1e-6) < added(True, hwe=1e-6)
    assert added(False, maf=0.01, info=0.3) == added(False, maf=0.01)
    assert added(True, maf=0.01, info=0.3) > added(True, maf=0.01)


def test_the_jobs_that_apply_kernels_ask_for_what_those_took():
    """With 15,000 samples, `predictions` took 1,004 MB and 69 s."""
    config = resolve([{"mixed": {"enabled": True, "nonadditive": True}}], "test")
    workload = Workload(config, samples=15_000, predictors=44_000, trait="quantitative")
    assert 1004 < workload.memory_mb("predictions", 1) < 3 * 1004
    assert 69 < workload.core_seconds("predictions") < 3 * 69
    assert workload.core_seconds("evaluate") > 69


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


def waiting(workload, cores):
    return sum(cost.seconds for cost in estimate(workload, 80, cores).values())


def test_one_core_waits_for_all_the_work_and_two_for_over_half():
    small = Workload(resolve([{"mixed": {"enabled": True}}], "test"), samples=300, predictors=90_000)
    work = sum(cost.core_seconds for cost in estimate(small, 80, 1).values())
    assert waiting(small, 1) == pytest.approx(work)
    assert waiting(small, 2) == pytest.approx(
        (work + small.core_seconds("evaluate") + small.core_seconds("report")) / 2
    )


def test_cores_that_no_job_can_use_do_not_shorten_the_estimate():
    large = Workload(resolve([], "test"), samples=4000, predictors=700_000)
    assert waiting(large, 48) == waiting(large, 480) < waiting(large, 8)
    assert waiting(large, 480) > large.core_seconds("mspe") / large.config.compute.threads / 6


def test_only_a_long_run_is_told_of_cheaper_settings():
    large = Workload(resolve([], "test"), samples=4000, predictors=700_000)
    assert "screen.strategy: forward would make it" in advice(large, 80, 2)
    assert "mixed.enabled" not in advice(large, 80, 2)
    assert "would make it" not in advice(replace(large, samples=300, predictors=1000), 80, 2)
