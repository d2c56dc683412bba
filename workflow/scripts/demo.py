from catsis.cohort.demo import write_demo
from catsis.runner.job import Job, run


def main(job: Job) -> None:
    write_demo(job.output("bed"), job.output("bim"), job.output("fam"), job.output("truth"))


run(main, globals())
