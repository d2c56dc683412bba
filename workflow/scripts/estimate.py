import logging

from catsis.config.model import Config
from catsis.files.writing.tsv import write_table
from catsis.runner.costs import Workload
from catsis.runner.estimate import advice, estimate, measure_gflops
from catsis.runner.job import Job, run
from catsis.settings import EstimateSettings


def main(job: Job) -> None:
    roster = job.notes("roster")
    config = Config.model_validate(job.settings_as(EstimateSettings).config)
    workload = Workload(
        config,
        samples=roster["samples"],
        predictors=roster["predictors_read"],
        covariates=len(roster["terms"]),
        trait=roster.get("trait", "binary"),
    )
    gflops = measure_gflops()
    seconds = estimate(workload, gflops)
    write_table(job.output("table"), {"stage": seconds, "core_seconds": map(round, seconds.values())})
    logging.getLogger("catsis").info("%s", advice(workload, gflops, job.cores))


run(main, globals())
