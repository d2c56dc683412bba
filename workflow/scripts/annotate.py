from catsis.files.writing.tsv import write_table
from catsis.results.result_columns import label_columns
from catsis.runner.artifacts import load
from catsis.runner.job import Job, run


def main(job: Job) -> None:
    picks = load(job.input("picks"))
    labels = label_columns(job.store, picks.pop("index"))
    write_table(job.output("loci"), {"locus": picks.pop("locus"), **labels, **picks})


run(main, globals())
