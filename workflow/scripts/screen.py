import numpy as np

from catsis.files.score_table import write_scores
from catsis.runner.artifacts import load, load_cohort, save_round1
from catsis.runner.job import Job, run
from catsis.screening.marginal import rank, reported_columns, scan


def main(job: Job) -> None:
    cohort = load_cohort(job.input("cohort"), job.store)
    if shards := job.inputs("shards"):
        scores = np.concatenate([load(path)["scores"] for path in shards], axis=1)
    else:
        scores = scan(cohort, job.settings["statistic"], job.threads)
    first = rank(cohort, scores, job.settings["size"])
    save_round1(job.output("round1"), first)
    write_scores(job.output("scores"), job.store, cohort.predictors, reported_columns(scores), job.threads)


run(main, globals())
