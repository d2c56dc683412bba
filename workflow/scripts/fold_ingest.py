from catsis.runner.artifacts import load
from catsis.runner.job import Job, run
from catsis.runner.preparing import write_prepared


def main(job: Job) -> None:
    write_prepared(job, job.notes("about"), load(job.input("folds"))["folds"] != job.fold)


run(main, globals())
