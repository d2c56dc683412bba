"""What every rule is given, as Snakemake sees it."""

import re
import threading

from helpers import ROOT, command, configure
from snakemake.scheduling.job_scheduler import JobScheduler

from catsis.runner.engine.internals import keep_one_alarm


def test_jobs_get_their_directives_and_the_command_line_overrides_them(tmp_path):
    configure(tmp_path, evaluate={"folds": 2, "racing": False}, compute={"threads": 4, "search_shards": 2})
    overrides = ("--set-threads", "fit=3", "--set-resources", "screen:mem_mb=777")
    words = ("-s", ROOT / "Snakefile", "-n", "-c48", "--configfile", "study.yaml", *overrides)
    listing = command(*words, cwd=tmp_path, module="snakemake")

    def job(log):
        (block,) = [block for block in listing.split("\nrule ") if f"log: results/{log}.log\n" in block]
        return block

    shard = job("evaluate/fold2/logs/mspe.1-of-2")
    assert "benchmark: results/evaluate/fold2/benchmarks/mspe.1-of-2.tsv" in shard
    assert "threads: 4" in shard
    assert "priority" not in shard
    assert "priority: 1" in job("logs/mspe.1-of-2")
    assert "threads" not in job("logs/convert")
    assert "threads: 3" in job("logs/fit")
    assert "mem_mb=777" in job("logs/screen")
    assert "runtime=" in job("logs/screen")


def test_short_jobs_share_the_cores_with_the_folds_which_race_in_one_job(tmp_path):
    configure(tmp_path, evaluate={"folds": 3})
    words = ("-s", ROOT / "Snakefile", "-n", "-c8", "--configfile", "study.yaml")
    whole = command(*words, cwd=tmp_path, module="snakemake")
    assert set(re.findall(r"threads: (\d+)", whole)) == {"2"}
    assert set(re.findall(r"log: (.*mspe.*)", whole)) == {"results/logs/mspe.1-of-1.log"}
    alone = command(*words, "--until", "summary", cwd=tmp_path, module="snakemake")
    assert set(re.findall(r"threads: (\d+)", alone)) == {"8"}


def test_many_rounds_of_scheduling_leave_one_alarm_and_the_next_round_sets_another():
    scheduler = JobScheduler.__new__(JobScheduler)
    scheduler._open_jobs = threading.Semaphore(0)
    keep_one_alarm(scheduler)
    for _ in range(2):
        for _ in range(5):
            scheduler._schedule_reevalutation(0.5)
        assert scheduler._open_jobs.acquire(timeout=30)
        assert not scheduler._open_jobs.acquire(timeout=0.1)
