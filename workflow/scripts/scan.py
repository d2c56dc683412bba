from catsis.runner.jobs.artifacts import load_cohort, save
from catsis.runner.jobs.job import Job, run
from catsis.screening.marginal import scan
from catsis.settings import ScanSettings


def main(job: Job) -> None:
    settings = job.settings_as(ScanSettings)
    cohort = load_cohort(job.input("cohort"), job.store).shard(*job.shard)
    save(job.output("scores"), scores=scan(cohort, settings.statistic, job.threads))


run(main, globals())
