from typing import Any

from catsis.cohort.roster import enrol
from catsis.files.tables.cell_values import TableOptions
from catsis.runner.artifacts import drop_arrays, save_cohort
from catsis.runner.job import Job, run


def main(job: Job) -> dict[str, Any]:
    settings = job.settings
    roster = enrol(job.store, settings["cohort"], settings["filters"], TableOptions(**settings["tables"]), job.threads)
    save_cohort(job.output("roster"), roster.cohort, folds=roster.folds, **drop_arrays(roster.dropped))
    return {
        "samples_read": len(job.store.samples.ids),
        "predictors_read": job.store.predictors,
        "samples": roster.cohort.n,
        "terms": roster.terms,
        "response": roster.response,
    }


run(main, globals())
