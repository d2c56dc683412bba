from typing import Any

from catsis.arrays import Ints
from catsis.cohort.duplicates import Duplicates
from catsis.cohort.roster import enrol
from catsis.files.writing.tsv import write_table
from catsis.results.result_columns import sample_table
from catsis.runner.jobs.artifacts import drop_arrays, save_cohort
from catsis.runner.jobs.job import Job, run
from catsis.settings import EnrolSettings


def _write_duplicates(job: Job, samples: Ints, duplicates: Duplicates) -> None:
    labels = job.store.samples.labels()
    originals = [labels[row] for row in samples[duplicates.original[duplicates.repeats]]]
    table = sample_table(job.store.samples, samples[duplicates.repeats], [("copy_of", originals)])
    write_table(job.output("copies"), table)


def main(job: Job) -> dict[str, Any]:
    roster = enrol(job.store, job.settings_as(EnrolSettings), job.threads)
    arrays = {"original": roster.duplicates.original, "folds": roster.folds, **drop_arrays(roster.dropped)}
    save_cohort(job.output("roster"), roster.cohort, **arrays)
    samples = roster.cohort.samples
    _write_duplicates(job, samples, roster.duplicates)
    replicated = roster.replicated
    if replicated:
        columns = [("value", replicated.values[samples]), ("records", replicated.records[samples])]
        write_table(job.output("sample_values"), sample_table(job.store.samples, samples, columns))
    return {
        "samples_read": len(job.store.samples.ids),
        "predictors_read": job.store.predictors,
        "dosages": job.store.contents.dosages,
        "samples": roster.cohort.n,
        "duplicates": len(roster.duplicates.repeats),
        "trait": roster.cohort.trait.name,
        "terms": roster.terms,
        "response": roster.response,
        "replicates": replicated.notes(samples) if replicated else None,
    }


run(main, globals())
