import logging
import os

from catsis.io.writing.tsv import write_table
from catsis.runner.artifacts import load_cohort
from catsis.runner.costs import Workload
from catsis.runner.estimate import advice, core_seconds
from catsis.runner.job import Job, run
from catsis.runner.rehearsal import check_suited
from catsis.runner.terminal.console import CORES


def main(job: Job) -> None:
    check_suited(job.config, load_cohort(job.input("cohort"), job.store))
    roster = job.notes("roster")
    workload = Workload(job.config, roster["samples"], roster["predictors_read"], roster["dosages"])
    cores = int(os.environ.get(CORES) or job.threads)
    costs = core_seconds(workload)
    columns = {
        "stage": list(costs),
        "core_seconds": [round(seconds) for seconds in costs.values()],
        "seconds": [round(seconds / cores) for seconds in costs.values()],
    }
    write_table(job.output("table"), columns)
    logging.getLogger("catsis").info("%s", advice(workload, cores))


run(main, globals())
