import logging

from catsis.mixed.genome import Genome
from catsis.mixed.iterative.solver import IterativeSolver
from catsis.mixed.shards import fit_null
from catsis.mixed.stage import solver_for
from catsis.mixed.subjects import Subjects
from catsis.runner.jobs.allocator import reuse_freed_memory
from catsis.runner.jobs.artifacts import load, load_cohort, save
from catsis.runner.jobs.job import Job, run
from catsis.settings import NullSettings


def main(job: Job) -> None:
    reuse_freed_memory()
    settings = job.settings_as(NullSettings)
    cohort = load_cohort(job.input("cohort"), job.store)
    kinship = load(job.input("kinship"))
    solver = solver_for(cohort, kinship, settings.seed, job.threads)
    if isinstance(solver, IterativeSolver):
        subjects = Subjects.of(solver, Genome.of_store(job.store), settings.loco, kinship["axes"])
        save(job.output("null"), **fit_null(subjects), **kinship)
    else:
        logging.getLogger("catsis").info("The dense solver's scan is not scattered; the rule `mixed` does it all.")
        save(job.output("null"))


run(main, globals())
