from catsis.mixed.kinships import kinship_arrays
from catsis.mixed.limits import check_size
from catsis.runner.jobs.artifacts import load_cohort, save
from catsis.runner.jobs.job import Job, run
from catsis.settings import KinshipSettings


def main(job: Job) -> None:
    cohort = load_cohort(job.input("cohort"), job.store)
    settings = job.settings_as(KinshipSettings)
    check_size(cohort.n, settings.max_samples)
    save(job.output("kinship"), **kinship_arrays(cohort, settings.solver, job.threads))


run(main, globals())
