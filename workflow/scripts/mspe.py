import json

from catsis.io.writing.whole_files import write_text
from catsis.paper.fast.split_fits import shard_of
from catsis.paper.search import Search, first_grid
from catsis.runner.allocator import reuse_freed_memory
from catsis.runner.artifacts import load_cohort, load_round1, load_round2
from catsis.runner.job import Job, run


def main(job: Job) -> None:
    reuse_freed_memory()
    settings = job.config.search
    cohort = load_cohort(job.input("cohort"), job.store)
    first = load_round1(job.input("round1"))
    search = Search(cohort, first, load_round2(job.inputs("round2")), settings, job.threads, job.config.seed)
    trials = search.trials(shard_of(cohort, first_grid(first, settings), *job.shard))
    write_text(job.output("trials"), json.dumps(trials))


run(main, globals())
