from catsis.runner.jobs.artifacts import load, load_cohort, save
from catsis.runner.jobs.job import Job, run
from catsis.settings import NullSettings


def main(job: Job) -> None:
    null = load(job.input("null"))
    if not null:  # the solver is the dense one
        save(job.output("tests"))
        return
    from catsis.mixed.genome import Genome
    from catsis.mixed.iterative.solver import IterativeSolver
    from catsis.mixed.shards import scan_shard
    from catsis.mixed.subjects import Subjects

    settings = job.settings_as(NullSettings)
    cohort = load_cohort(job.input("cohort"), job.store)
    solver = IterativeSolver(cohort, null["predictors"], settings.seed, job.threads)
    subjects = Subjects.of(solver, Genome.of_store(job.store), settings.loco, null["axes"])
    save(job.output("tests"), **scan_shard(subjects, null, job.shard))


run(main, globals())
