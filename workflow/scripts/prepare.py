from typing import Any

import numpy as np

from catsis.cohort.duplicates import Duplicates
from catsis.cohort.prepare import prepare
from catsis.files.tables.coded_columns import is_text_coded
from catsis.files.writing.tsv import write_table
from catsis.results.marks import COHORT_MARK, cohort_mark
from catsis.results.result_columns import dropped_table
from catsis.runner.jobs.artifacts import load, load_cohort, load_drops, save_cohort
from catsis.runner.jobs.job import Job, run
from catsis.settings import PrepareSettings


def main(job: Job) -> dict[str, Any]:
    store = job.store
    about = job.notes("about")
    settings = job.settings_as(PrepareSettings)
    roster = load_cohort(job.input("roster"), store)
    in_training = load(job.input("folds"))["folds"] != job.fold if job.fold else np.ones(roster.n, bool)
    duplicates = Duplicates(load(job.input("roster"))["original"])
    merged, training = duplicates.merged_in_training(roster, in_training)
    text_coded = np.array([row for row, coding in store.contents.codings.items() if is_text_coded(coding)], np.int64)
    prepared = prepare(merged, training, about["terms"], settings, text_coded=text_coded, threads=job.threads)

    cohort = prepared.cohort.subset(training)
    dropped = load_drops(job.input("roster")) + prepared.dropped
    save_cohort(job.output("cohort"), cohort)
    save_cohort(job.output("heldout"), prepared.cohort.subset(~training))
    write_table(job.output("dropped"), dropped_table(store, dropped))
    return {
        "trait": cohort.trait.name,
        "transform": settings.transform,
        "samples": cohort.n,
        **cohort.trait.reader.counts(cohort.y),
        "predictors": len(cohort.predictors),
        "dropped": [{"kind": kind, "reason": reason, "count": len(which)} for kind, reason, which in dropped],
        "response": about["response"] | {COHORT_MARK: cohort_mark(cohort), "duplicates": roster.n - merged.n},
        "terms": prepared.terms,
        "components": prepared.components.describe(store) if prepared.components else [],
        "batches": prepared.batches.describe(cohort, store) if prepared.batches else [],
    }


run(main, globals())
