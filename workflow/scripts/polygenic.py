import logging

from catsis.lmm.shards import fit_null
from catsis.runner.allocator import reuse_freed_memory
from catsis.runner.job import Job, run
from catsis.runner.mixed_setup import save_setup, setup_of


def main(job: Job) -> None:
    reuse_freed_memory()
    setup = setup_of(job)
    null = fit_null(setup)
    if not null:
        logging.getLogger("catsis").info("This scan is not scattered; the rule `mixed` does it all.")
    save_setup(job.output("null"), setup, **null)


run(main, globals())
