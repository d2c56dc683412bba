"""What jobs ask for, and the estimate before a run."""

import json
import re
import signal
import threading
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import configure
from snakemake.scheduling.job_scheduler import JobScheduler
from workflows import snakemake

from catsis.config.inputs import for_conversion
from catsis.config.load import resolve
from catsis.runner.costs import Workload
from catsis.runner.engine import end_from_a_thread, keep_one_alarm, look_up_outputs
from catsis.runner.estimate import advice, core_seconds
from catsis.runner.plan import Plan
from catsis.runner.resources import Needs, threads_of
from catsis.runner.stages import shard_count

SMALL = {"samples": 600, "predictors": 20_000}
LARGE = {"samples": 4099, "predictors": 731_442}
HEAVY = {"samples": 15_000, "predictors": 731_442}
EVERYTHING = resolve([{"mixed": {"enabled": True, "nonadditive": True}}], "test")


def test_the_estimate_is_within_a_factor_of_two_of_a_run_at_the_papers_size():
    """That run took 600 processor seconds, and 900 while the machine was slow."""
    assert 450 < sum(core_seconds(Workload(EVERYTHING, **LARGE)).values()) < 1200


@pytest.mark.parametrize(
    ("rule", "samples", "predictors", "megabytes"),
    [("report", 15_000, 44_000, 1004), ("mixed", 100_000, 100_000, 3300)],
)
def test_a_job_asks_for_more_than_it_was_measured_to_take(rule, samples, predictors, megabytes):
    assert megabytes < Workload(EVERYTHING, samples, predictors).memory_mb(rule, 2) < 3 * megabytes


def test_only_a_long_run_is_told_of_cheaper_settings():
    large = Workload(resolve([], "test"), **LARGE)
    assert "screen.strategy: forward would make it" in advice(large, 1)
    assert "mixed.enabled" not in advice(large, 1)
    assert "would make it" not in advice(replace(large, **SMALL), 1)


def test_the_roster_tells_the_size(tmp_path):
    (tmp_path / "ingest").mkdir()
    (tmp_path / "ingest/roster.json").write_text(json.dumps({"samples_read": 100, "predictors_read": 50}))
    needs = Needs(Plan(resolve([{"output": str(tmp_path)}], "test")), 2)
    assert [needs.workload({"run": run}).samples for run in ("results", "results/evaluate/fold2")] == [100, 80]


@pytest.mark.parametrize(
    ("size", "solver", "cores", "analyses", "main", "fold"),
    [
        (SMALL, "dense", 2, 6, 1, 1),
        (SMALL, "dense", 12, 6, 2, 2),
        (SMALL, "dense", 12, 1, 8, 8),
        (LARGE, "dense", 2, 6, 2, 1),
        (LARGE, "dense", 8, 6, 8, 8),
        (HEAVY, "dense", 2, 6, 2, 2),
        (HEAVY, "auto", 2, 6, 2, 1),
    ],
)
def test_the_threads_of_the_main_analysis_and_of_a_fold(size, solver, cores, analyses, main, fold):
    workload = Workload(resolve([{"mixed": {"enabled": True, "solver": solver}}], "test"), **size)
    assert [threads_of(workload, cores, analyses, is_main) for is_main in (True, False)] == [main, fold]


def test_the_way_to_the_papers_table_takes_both_cores_and_outranks_the_jobs_of_one(tmp_path):
    (tmp_path / "ingest").mkdir()
    (tmp_path / "ingest/roster.json").write_text(json.dumps({"samples_read": 4099, "predictors_read": 731_442}))
    needs = Needs(Plan(EVERYTHING.changed(output=str(tmp_path))), 2)
    rules = ("fit", "evaluate", "mixed", "nonadditive")
    assert [needs.threads({"run": "results"}, rule) for rule in rules] == [2, 2, 1, 1]
    assert [needs.priority({"run": "results"}, rule) for rule in (*rules, "outer_folds")] == [2, 2, 1, 1, 1]
    assert needs.priority({"run": "results/evaluate/fold1"}, "fold_fit") == 0


@pytest.mark.parametrize(
    ("layer", "fold"),
    [
        ({}, "racing"),
        ({"evaluate": {"racing": False}}, "full"),
        ({"search": {"grid": "coarse-to-fine"}}, "coarse-to-fine"),
    ],
)
def test_the_folds_race_only_in_place_of_a_full_search_and_then_in_one_job(layer, fold):
    config = resolve([layer], "test").in_folds
    assert config.search.grid == fold
    assert shard_count(config, "mspe") == (0 if fold == "racing" else 2)


def test_table_settings_rerun_the_conversion_of_tables_alone():
    layer = {"cohort": {"response": "ill"}, "tables": {"column_levels": {"dose": {"low": 0, "high": 2}}}}
    configs = (resolve([layer], "test"), resolve([], "test"))
    for name, is_same in (("cohort.csv", False), ("cohort.bed", True)):
        first, second = (for_conversion(config, [Path(name)]) for config in configs)
        assert (first.model_dump() == second.model_dump()) == is_same


@pytest.mark.workflow
def test_jobs_have_their_directives_and_the_command_line_overrides_them(tmp_path):
    configure(tmp_path, evaluate={"folds": 2, "racing": False}, compute={"threads": 4, "search_shards": 2})
    listing = snakemake("-n", "-c48", "--set-threads", "fit=3", "--set-resources", "screen:mem_mb=777", cwd=tmp_path)

    def job(log):
        (block,) = [block for block in re.split("\n(?:local)?rule ", listing) if f"log: results/{log}.log\n" in block]
        return block

    shard = job("evaluate/fold2/logs/mspe.1-of-2")
    assert "benchmark: results/evaluate/fold2/benchmarks/mspe.1-of-2.tsv" in shard
    assert "threads: 4" in shard
    assert "priority" not in shard
    assert "priority: 2" in job("logs/mspe.1-of-2")
    assert "threads" not in job("logs/convert")
    assert "threads: 3" in job("logs/fit")
    assert "mem_mb=777" in job("logs/screen")
    assert "runtime=" in job("logs/screen")


def test_many_rounds_of_scheduling_leave_one_alarm_and_the_next_round_sets_another():
    scheduler = JobScheduler.__new__(JobScheduler)
    scheduler._open_jobs = threading.Semaphore(0)
    keep_one_alarm(scheduler)
    for _ in range(2):
        for _ in range(5):
            scheduler._schedule_reevalutation(0.5)
        assert scheduler._open_jobs.acquire(timeout=30)
        assert not scheduler._open_jobs.acquire(timeout=0.1)


def test_no_alarm_holds_up_the_end_of_a_run():
    scheduler = JobScheduler.__new__(JobScheduler)
    scheduler._open_jobs = threading.Semaphore(0)
    keep_one_alarm(scheduler)
    before = set(threading.enumerate())
    scheduler._schedule_reevalutation(0.5)
    assert {thread.daemon for thread in set(threading.enumerate()) - before} == {True}


def test_sigterm_ends_a_run_whose_scheduler_holds_its_lock():
    scheduler = JobScheduler.__new__(JobScheduler)
    scheduler._open_jobs = threading.Semaphore(0)
    scheduler._lock = threading.Lock()
    before = signal.signal(signal.SIGTERM, scheduler.exit_gracefully)
    try:
        end_from_a_thread()
        assert signal.getsignal(signal.SIGTERM) != scheduler.exit_gracefully  # or the next lines would hang
        with scheduler._lock:
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert scheduler._open_jobs.acquire(timeout=30)
    assert scheduler._user_kill == "graceful"


def test_a_listed_output_is_found_without_a_scan_and_any_other_is_left_to_snakemake():
    scanned = []
    rule = SimpleNamespace(is_producer=lambda path: scanned.append(path) or path == "prefix/a")
    look_up_outputs(rule, {"a"})
    assert [rule.is_producer(path) for path in ("a", "prefix/a", "b")] == [True, True, False]
    assert scanned == ["prefix/a", "b"]
