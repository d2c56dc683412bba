from catsis.paper.round1 import scan
from catsis.runner.artifacts import load_cohort, save
from catsis.runner.job import Job, run


def main(job: Job) -> None:
    cohort = load_cohort(job.input("cohort"), job.store).shard(*job.shard)
    save(job.output("scores"), scores=scan(cohort, job.config.screen.statistic, job.threads))


run(main, globals())
