import json

from catsis.files.writing.whole_files import write_text
from catsis.runner.jobs.allocator import reuse_freed_memory
from catsis.runner.jobs.artifacts import load_cohort, load_round1, load_round2
from catsis.runner.jobs.job import Job, run
from catsis.screening.search import Search, first_grid, shard_of
from catsis.settings import SearchSettings


def main(job: Job) -> None:
    reuse_freed_memory()
    settings = job.settings_as(SearchSettings)
    cohort = load_cohort(job.input("cohort"), job.store)
    first = load_round1(job.input("round1"))
    search = Search(cohort, first, load_round2(job.inputs("round2")), settings, job.threads)
    trials = search.trials(shard_of(first_grid(first, settings), *job.shard))
    write_text(job.output("trials"), json.dumps(trials))


run(main, globals())
