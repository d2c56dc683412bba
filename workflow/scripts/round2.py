from catsis.runner.jobs.artifacts import load_cohort, load_round1, save
from catsis.runner.jobs.job import Job, run
from catsis.screening.search import round2
from catsis.settings import Round2Settings


def main(job: Job) -> None:
    settings = job.settings_as(Round2Settings)
    cohort = load_cohort(job.input("cohort"), job.store).shard(*job.shard)
    leaders = round2(cohort, load_round1(job.input("round1")), settings.p1, job.threads)
    save(job.output("leaders"), **vars(leaders))


run(main, globals())
