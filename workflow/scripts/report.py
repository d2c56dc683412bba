from catsis.report.page import write_report
from catsis.runner.jobs.job import Job, run


def main(job: Job) -> None:
    write_report(job.output("page"), job.output("figures"))


run(main, globals())
