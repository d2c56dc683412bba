import json

from catsis.files.output import write_text
from catsis.parallel import share
from catsis.runner.artifacts import load_search
from catsis.runner.job import Job, run
from catsis.screening.search import first_grid


def main(job: Job) -> None:
    search = load_search(job, job.settings)
    grid = first_grid(search.first, search.settings)
    write_text(job.output("trials"), json.dumps(search.trials(grid[share(len(grid), *job.shard)])))


run(main, globals())
