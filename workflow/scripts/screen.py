from catsis.paper import stages
from catsis.paper.round1 import reported_columns
from catsis.results.score_table import write_scores
from catsis.runner.artifacts import load, load_cohort, save_round1
from catsis.runner.job import Job, run


def main(job: Job) -> None:
    cohort = load_cohort(job.input("cohort"), job.store)
    scans = [load(path)["scores"] for path in job.inputs("shards")]
    scores, first = stages.screen(cohort, job.config.screen, job.threads, scans)
    save_round1(job.output("round1"), first)
    if job.fold:
        return
    columns = reported_columns(cohort, scores, job.threads)
    write_scores(job.output("scores"), job.store, cohort.predictors, columns, job.threads)


run(main, globals())
