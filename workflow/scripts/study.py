from catsis.runner.job import Job, run
from catsis.runner.summing_up import sum_up


def main(job: Job) -> None:
    sum_up(job.output("table").parent, job.params["folders"], reasons={}, has_mixed=bool(job.outputs("together")))


run(main, globals())
