from typing import Any

from catsis.evaluation.folds import outer_folds
from catsis.io.writing.tsv import write_table
from catsis.results.result_columns import sample_table
from catsis.runner.artifacts import load, load_cohort, save
from catsis.runner.job import Job, run


def main(job: Job) -> dict[str, Any]:
    cohort = load_cohort(job.input("roster"), job.store)
    given = load(job.input("roster")).get("folds")
    folds = outer_folds(cohort, job.config.evaluate.folds, job.config.seed, given)
    save(job.output("folds"), folds=folds)
    write_table(job.output("table"), sample_table(job.store.samples, cohort.samples, [("fold", folds)]))
    return {"folds": int(folds.max())}


run(main, globals())
