import logging
from dataclasses import replace
from typing import Any

from catsis.mixed.kinships import dense_kinship
from catsis.mixed.limits import check_nonadditive
from catsis.mixed.nonadditive.fitting import fit_nonadditive
from catsis.mixed.predictor import Validated
from catsis.models import outputs
from catsis.models.kernel_part import save_part
from catsis.runner.jobs.allocator import reuse_freed_memory
from catsis.runner.jobs.artifacts import load, load_cohort
from catsis.runner.jobs.job import Job, run
from catsis.settings import NONADDITIVE


def main(job: Job) -> dict[str, Any]:
    reuse_freed_memory()
    cohort = load_cohort(job.input("cohort"), job.store)
    check_nonadditive(cohort.n)
    kinship = dense_kinship(cohort, load(job.input("kinship")), job.threads)
    found = fit_nonadditive(cohort, kinship, Validated(**load(job.input("validated"))), job.threads)

    weights = found.linear.weights(cohort)
    model = outputs.model_from_weights(NONADDITIVE, weights, job.store, job.notes("about"), keep_zeros=True)
    replace(model, kernels=found.kernels.mark if found.kernels else None).save(job.output("model"))
    save_part(job.output("training"), found.kernels)
    logging.getLogger("catsis.mixed").info(
        "%s holds the samples' genotypes, and tells their traits. Keep it as private as the cohort.",
        job.output("training"),
    )
    return {"mixture": found.linear.mixture}


run(main, globals())
