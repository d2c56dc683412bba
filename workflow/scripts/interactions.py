from typing import Any

from threadpoolctl import threadpool_limits

from catsis.files.writing.tsv import write_table
from catsis.mixed.genome import Genome
from catsis.mixed.interactions.cells import cell_means
from catsis.mixed.interactions.search import find_interactions
from catsis.mixed.kinships import dense_kinship
from catsis.mixed.limits import check_nonadditive
from catsis.mixed.subjects import with_axes
from catsis.runner.jobs.artifacts import load, load_cohort
from catsis.runner.jobs.job import Job, run

PLOTTED = 3


def main(job: Job) -> dict[str, Any]:
    cohort = load_cohort(job.input("cohort"), job.store)
    check_nonadditive(cohort.n)
    arrays = load(job.input("kinship"))
    with threadpool_limits(1):
        tested = with_axes(cohort, arrays["axes"])
        kinship = dense_kinship(cohort, arrays, job.threads)
        picks = load(job.input("picks"))["index"]
        found = find_interactions(tested, kinship, Genome.of_store(job.store), picks, job.threads)
    pairs = found.pairs
    columns = {
        "predictor_a": job.store.names(pairs.loci),
        "predictor_b": job.store.names(pairs.partners),
        "effect": found.effects,
        "se": found.se,
        "p": found.p,
        "p_adjusted": found.p_adjusted,
    }
    write_table(job.output("table"), columns)
    leading = zip(pairs.loci[:PLOTTED], pairs.partners[:PLOTTED], strict=True)
    return {"tested": found.tested, "cells": [cell_means(tested, *pair) for pair in leading]}


run(main, globals())
