import logging
from dataclasses import replace

from catsis.arrays import Floats
from catsis.io.writing.tsv import write_table
from catsis.lmm.genome import Genome
from catsis.lmm.interactions.cells import cell_means
from catsis.lmm.interactions.search import find_interactions
from catsis.lmm.limits import check_nonadditive
from catsis.lmm.nonadditive.fitting import fit_nonadditive
from catsis.lmm.predictor.mixture import Validated
from catsis.lmm.solvers.choice import as_dense, load_grm
from catsis.lmm.solvers.dense.grm import DenseGrm
from catsis.lmm.stage import with_covariates
from catsis.models import outputs
from catsis.models.kernel_part import save_part
from catsis.parallel import blas_limit
from catsis.runner.allocator import reuse_freed_memory
from catsis.runner.artifacts import load, load_cohort
from catsis.runner.job import Job, run
from catsis.settings import NONADDITIVE

PLOTTED = 3


def _write_pairs(job: Job, grm: DenseGrm, axes: Floats) -> None:
    tested = with_covariates(grm.cohort, axes)
    with blas_limit(1):
        found = find_interactions(tested, grm, Genome.of_store(job.store), load(job.input("picks"))["additive"])
    pairs = found.pairs
    columns = {
        "predictor_a": job.store.names(pairs.loci),
        "predictor_b": job.store.names(pairs.partners),
        "effect": found.effects,
        "se": found.se,
        "p": found.p,
        "p_adjusted": found.p_adjusted,
    }
    write_table(job.output("pairs"), columns)
    leading = zip(pairs.loci[:PLOTTED], pairs.partners[:PLOTTED], strict=True)
    job.write_notes("pair_notes", {"tested": found.tested, "cells": [cell_means(tested, *pair) for pair in leading]})


def main(job: Job) -> None:
    reuse_freed_memory()
    cohort = load_cohort(job.input("cohort"), job.store)
    check_nonadditive(cohort.n)
    arrays = load(job.input("kinship"))
    grm = as_dense(load_grm(cohort, arrays, threads=job.threads))
    linear, kernels = fit_nonadditive(grm, Validated(**load(job.input("validated"))))
    model = outputs.model_from_weights(NONADDITIVE, linear, cohort.covariates, cohort.y, job.store, job.notes("about"))
    replace(model, kernels=kernels.mark if kernels else None).save(job.output("model"))
    save_part(job.output("training"), kernels)
    logging.getLogger("catsis.lmm").info(
        "%s holds the samples' predictors, and tells their traits. Keep it as private as the cohort.",
        job.output("training"),
    )
    job.write_notes("notes", {"mixture": linear.mixture})
    if not job.fold:
        _write_pairs(job, grm, arrays["axes"])


run(main, globals())
