from catsis.report.study import write_study
from catsis.runner.job import Job, run


def main(job: Job) -> None:
    write_study(job.output("table").parent, job.params["folders"], reasons={})


run(main, globals())
