from catsis.cohort.demo import write_demo
from catsis.runner.job import Job, run


def main(job: Job) -> None:
    write_demo(*map(job.output, ("bed", "bim", "fam", "truth")))


run(main, globals())
