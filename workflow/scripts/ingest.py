from typing import TYPE_CHECKING

import numpy as np

from catsis.arrays import Ints
from catsis.cohort.duplicates import Duplicates
from catsis.cohort.roster import enrol
from catsis.io.writing.tsv import write_table
from catsis.results.result_columns import sample_table
from catsis.runner.artifacts import drop_arrays, save_cohort
from catsis.runner.job import Job, run
from catsis.runner.preparing import write_prepared

if TYPE_CHECKING:
    from catsis.cohort.trials.summary import Trial


def _write_duplicates(job: Job, samples: Ints, duplicates: Duplicates) -> None:
    labels = job.store.samples.labels()
    originals = [labels[row] for row in samples[duplicates.original[duplicates.repeats]]]
    table = sample_table(job.store.samples, samples[duplicates.repeats], [("copy_of", originals)])
    write_table(job.output("copies"), table)


def _write_trial(job: Job, samples: Ints, trial: "Trial") -> None:
    values, environments, outliers = job.outputs("trial")
    write_table(values, sample_table(job.store.samples, samples, trial.value_columns()))
    write_table(environments, trial.environment_table())
    write_table(outliers, trial.outlier_table())


def main(job: Job) -> None:
    config = job.config
    roster = enrol(job.store, config.cohort, config.tables, config.filters, job.threads)
    arrays = {"original": roster.duplicates.original, "folds": roster.folds, **drop_arrays(roster.dropped)}
    save_cohort(job.output("roster"), roster.cohort, **arrays)
    samples = roster.cohort.samples
    _write_duplicates(job, samples, roster.duplicates)
    if roster.trial:
        _write_trial(job, samples, roster.trial)
    about = {
        "samples_read": len(job.store.samples.ids),
        "predictors_read": job.store.predictors,
        "dosages": job.store.contents.dosages,
        "samples": roster.cohort.n,
        "duplicates": len(roster.duplicates.repeats),
        "trait": roster.cohort.trait.name,
        "terms": roster.terms,
        "response": roster.response,
        "replicates": roster.trial.notes() if roster.trial else None,
    }
    job.write_notes("about", about)
    write_prepared(job, about, np.ones(len(samples), bool))


run(main, globals())
