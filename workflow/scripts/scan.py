from catsis.runner.artifacts import load_cohort, save
from catsis.runner.job import Job, run
from catsis.screening.marginal import scan


def main(job: Job) -> None:
    cohort = load_cohort(job.input("cohort"), job.store).shard(*job.shard)
    save(job.output("scores"), scores=scan(cohort, job.settings["statistic"], job.threads))


run(main, globals())
