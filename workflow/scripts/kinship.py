import logging

import numpy as np

from catsis.mixed.ancestry import ancestry_axes
from catsis.mixed.kinships import kinship_arrays
from catsis.mixed.limits import check_size
from catsis.runner.jobs.artifacts import load_cohort, save
from catsis.runner.jobs.job import Job, run
from catsis.settings import KinshipSettings


def main(job: Job) -> None:
    cohort = load_cohort(job.input("cohort"), job.store)
    settings = job.settings_as(KinshipSettings)
    check_size(cohort.n, settings.max_samples)
    arrays = kinship_arrays(cohort, settings.solver, job.threads)
    axes = ancestry_axes(cohort, arrays["predictors"], job.threads) if settings.ancestry else np.empty((0, cohort.n))
    if len(axes):
        logging.getLogger("catsis").info("Axes of ancestry: %s (cohort.adjust overrides).", len(axes))
    save(job.output("kinship"), **arrays, axes=axes)


run(main, globals())
