from catsis import analysis
from catsis.results.score_table import write_scores
from catsis.runner.jobs.artifacts import load, load_cohort, save_round1
from catsis.runner.jobs.job import Job, run
from catsis.screening.marginal import reported_columns
from catsis.settings import ScreenSettings


def main(job: Job) -> None:
    cohort = load_cohort(job.input("cohort"), job.store)
    scans = [load(path)["scores"] for path in job.inputs("shards")]
    scanned = analysis.screen(cohort, job.settings_as(ScreenSettings), job.threads, scans)
    save_round1(job.output("round1"), scanned.first)
    columns = reported_columns(cohort, scanned.scores, job.threads)
    write_scores(job.output("scores"), job.store, cohort.predictors, columns, job.threads)


run(main, globals())
