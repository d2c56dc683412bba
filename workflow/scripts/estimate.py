import logging

from catsis.config.model import Config
from catsis.files.writing.tsv import by_column, write_table
from catsis.runner.costs.estimate import advice, estimate, measure_gflops
from catsis.runner.costs.workload import Workload
from catsis.runner.jobs.artifacts import load_cohort
from catsis.runner.jobs.job import Job, run
from catsis.runner.planning.suited import check_suited
from catsis.settings import EstimateSettings


def main(job: Job) -> None:
    roster = job.notes("roster")
    config = Config.model_validate(job.settings_as(EstimateSettings).config)

    # Checked here and not in `ingest`, where a change of these settings would rerun every stage.
    cohort = load_cohort(job.input("cohort"), job.store)
    check_suited(config, cohort)

    workload = Workload(
        config,
        samples=roster["samples"],
        predictors=roster["predictors_read"],
        covariates=len(roster["terms"]),
        trait=cohort.trait.name,
        dosages=roster["dosages"],
    )
    gflops = measure_gflops()
    rows = [
        {"stage": stage, "core_seconds": round(cost.core_seconds), "seconds": round(cost.seconds)}
        for stage, cost in estimate(workload, gflops, job.cores).items()
    ]
    write_table(job.output("table"), by_column(rows))
    logging.getLogger("catsis").info("%s", advice(workload, gflops, job.cores))


run(main, globals())
