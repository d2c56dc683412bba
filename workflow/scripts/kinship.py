from catsis.mixed.kinship import compute_kinship
from catsis.mixed.limits import check_size
from catsis.runner.jobs.artifacts import load_cohort, save
from catsis.runner.jobs.job import Job, run
from catsis.settings import KinshipSettings


def main(job: Job) -> None:
    cohort = load_cohort(job.input("cohort"), job.store)
    check_size(cohort.n, job.settings_as(KinshipSettings).max_samples)
    kinship = compute_kinship(cohort, job.threads)
    save(job.output("kinship"), matrix=kinship.matrix, predictors=kinship.predictors)


run(main, globals())
