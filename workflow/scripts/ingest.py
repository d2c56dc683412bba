from typing import Any

from catsis.cohort.roster import enrol
from catsis.runner.artifacts import drop_arrays, save_cohort
from catsis.runner.job import Job, run
from catsis.settings import EnrolSettings


def main(job: Job) -> dict[str, Any]:
    roster = enrol(job.store, job.settings_as(EnrolSettings), job.threads)
    save_cohort(job.output("roster"), roster.cohort, folds=roster.folds, **drop_arrays(roster.dropped))
    return {
        "samples_read": len(job.store.samples.ids),
        "predictors_read": job.store.predictors,
        "dosages": job.store.contents.dosages,
        "samples": roster.cohort.n,
        "trait": roster.cohort.trait.name,
        "terms": roster.terms,
        "response": roster.response,
    }


run(main, globals())
