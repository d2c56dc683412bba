from catsis.runner.artifacts import load, load_cohort, save
from catsis.runner.job import Job, run
from catsis.settings.fields import given


def main(job: Job) -> None:
    null = load(job.input("null"))
    if "matrix" in null:  # the solver is the dense one
        save(job.output("tests"))
        return
    from catsis.lmm.genome import Genome
    from catsis.lmm.shards import scan_shard
    from catsis.lmm.solvers.iterative.solver import IterativeSolver
    from catsis.lmm.subjects import Subjects

    config = job.config
    cohort = load_cohort(job.input("cohort"), job.store)
    solver = IterativeSolver(cohort, null["predictors"], config.seed, job.threads)
    subjects = Subjects.of(solver, Genome.of_store(job.store), given(config.mixed.loco), null["axes"])
    save(job.output("tests"), **scan_shard(subjects, null, job.shard))


run(main, globals())
