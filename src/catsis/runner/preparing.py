"""The part of the stage `ingest` that each outer fold repeats."""

from typing import Any

from catsis.arrays import Bools
from catsis.cohort.conditioning import conditioned_predictors
from catsis.cohort.duplicates import Duplicates
from catsis.cohort.prepare import prepare
from catsis.io.writing.tsv import write_table
from catsis.results.marks import COHORT_MARK, cohort_mark
from catsis.results.result_columns import dropped_table
from catsis.runner.artifacts import load, load_cohort, load_drops, save_cohort
from catsis.runner.job import Job


def write_prepared(job: Job, about: dict[str, Any], in_training: Bools) -> None:
    """Filter the predictors, and find principal components and batches, on the training samples alone."""
    store = job.store
    config = job.config
    path = job.input("roster") if job.fold else job.output("roster")
    roster = load_cohort(path, store)
    merged, training = Duplicates(load(path)["original"]).merged_in_training(roster, in_training)
    prepared = prepare(
        merged,
        training,
        about["terms"],
        config.cohort,
        config.filters,
        conditioned=conditioned_predictors(store, config.cohort.condition_on),
        threads=job.threads,
    )
    cohort = prepared.cohort.subset(training)
    dropped = load_drops(path) + prepared.dropped
    save_cohort(job.output("cohort"), cohort)
    if job.fold:
        save_cohort(job.output("heldout"), prepared.cohort.subset(~training))
    else:
        write_table(job.output("dropped"), dropped_table(store, dropped))
    notes = {
        "trait": cohort.trait.name,
        "transform": config.cohort.transform,
        "samples": cohort.n,
        "enrolled": roster.n,
        **cohort.trait.reader.counts(cohort.y),
        "predictors": len(cohort.predictors),
        "dropped": [{"kind": kind, "reason": reason, "count": len(which)} for kind, reason, which in dropped],
        "response": about["response"] | {COHORT_MARK: cohort_mark(cohort), "duplicates": roster.n - merged.n},
        "terms": prepared.terms,
        "components": prepared.components.describe(store),
        "batches": prepared.batches.describe(cohort, store) if prepared.batches else [],
    }
    job.write_notes("notes", notes)
