import logging

from catsis.lmm.genome import Genome
from catsis.lmm.kinships import kinship_and_axes
from catsis.lmm.shards import fit_null
from catsis.lmm.solvers.iterative.solver import IterativeSolver
from catsis.lmm.stage import solver_for
from catsis.lmm.subjects import Subjects
from catsis.runner.allocator import reuse_freed_memory
from catsis.runner.artifacts import load_cohort, save
from catsis.runner.job import Job, run
from catsis.settings.fields import given


def main(job: Job) -> None:
    reuse_freed_memory()
    config = job.config
    cohort = load_cohort(job.input("cohort"), job.store)
    kinship = kinship_and_axes(cohort, given(config.mixed.solver), "ancestry" in config.cohort.adjustments, job.threads)
    solver = solver_for(cohort, kinship, config.seed, job.threads)
    if isinstance(solver, IterativeSolver):
        subjects = Subjects.of(solver, Genome.of_store(job.store), given(config.mixed.loco), kinship["axes"])
        save(job.output("null"), **fit_null(subjects), **kinship)
    else:
        logging.getLogger("catsis").info("The dense solver's scan is not scattered; the rule `mixed` does it all.")
        save(job.output("null"), **kinship)


run(main, globals())
