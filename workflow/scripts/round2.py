from catsis.paper.round2 import round2
from catsis.runner.artifacts import load_cohort, load_round1, save
from catsis.runner.job import Job, run
from catsis.settings.fields import given


def main(job: Job) -> None:
    cohort = load_cohort(job.input("cohort"), job.store).shard(*job.shard)
    search = job.config.search
    leaders = round2(cohort, load_round1(job.input("round1")), given(search.p1), job.threads, search.shortlist)
    save(job.output("leaders"), **vars(leaders))


run(main, globals())
