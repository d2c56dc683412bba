from catsis.report.study import write_study
from catsis.runner.jobs.job import Job, run
from catsis.settings import StudySettings


def main(job: Job) -> None:
    write_study(job.output("table").parent, job.settings_as(StudySettings).folders, reasons={})


run(main, globals())
