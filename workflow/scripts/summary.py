from catsis.files.writing.tsv import by_column, write_table
from catsis.runner.jobs.job import Job, run


def main(job: Job) -> None:
    write_table(job.output("table"), by_column(job.notes("fit")["summary"]))


run(main, globals())
