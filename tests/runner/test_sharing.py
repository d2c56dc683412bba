"""The division of a machine's cores."""

import re

import pytest
from helpers import ROOT, command, configure, genotypes, write_bed

from catsis.config.load import resolve
from catsis.runner.costs.sharing import divide
from catsis.runner.costs.workload import Workload

SMALL = {"samples": 600, "predictors": 20_000}
LARGE = {"samples": 4099, "predictors": 731_442}
HEAVY = {"samples": 15_000, "predictors": 731_442}


@pytest.mark.parametrize(
    ("size", "cores", "folds", "main", "fold"),
    [
        (SMALL, 2, 5, 1, 1),
        (SMALL, 12, 5, 2, 2),
        (SMALL, 12, 0, 8, 8),
        (LARGE, 2, 5, 2, 1),
        (LARGE, 2, 0, 2, 2),
        (LARGE, 8, 5, 8, 8),
        (LARGE, 10, 10, 8, 8),
        (LARGE, 2, 11, 1, 1),
        (HEAVY, 2, 5, 2, 2),
    ],
)
def test_the_threads_of_the_main_analysis_and_of_a_fold(size, cores, folds, main, fold):
    workload = Workload(resolve([{"mixed": {"enabled": True, "solver": "dense"}}], "test"), **size)
    assert divide(workload, cores, folds) == (main, fold)


def test_the_iterative_solvers_folds_are_light_enough_to_run_side_by_side():
    workload = Workload(resolve([{"mixed": {"enabled": True}}], "test"), **HEAVY)
    assert divide(workload, 2, 5) == (2, 1)


def test_in_a_long_run_no_job_of_the_main_analysis_leaves_a_core_to_the_folds(tmp_path):
    write_bed(tmp_path / "c", *genotypes(1, 1000, 200))
    configure(tmp_path, cohort={"predictors": "c.bed"}, search={"splits": 10_000}, evaluate={"folds": 2})
    listing = command(
        "-s", ROOT / "Snakefile", "-n", "-c2", "--configfile", "study.yaml", cwd=tmp_path, module="snakemake"
    )
    wide = {re.search(r"log: results/(\S+)\.log", job)[1] for job in listing.split("rule ") if "threads: 2" in job}
    assert {f"logs/{rule}" for rule in ("estimate", "search", "fit", "summary", "record")} <= wide
    assert not [log for log in wide if "fold" in log]
