from typing import Any

from catsis import analysis
from catsis.files.writing.tsv import write_table
from catsis.results.result_columns import sample_table, screened_table
from catsis.runner.jobs.artifacts import load, load_cohort, load_round1, save_design
from catsis.runner.jobs.job import Job, run
from catsis.screening.screened import Screened
from catsis.settings import SelectSettings


def main(job: Job) -> dict[str, Any]:
    store = job.store
    cohort = load_cohort(job.input("cohort"), store)
    first = load_round1(job.input("round1"))
    screened = Screened(**load(job.input("screened")))
    chosen = analysis.select(cohort, first, screened, job.settings_as(SelectSettings), job.threads)
    selected = chosen.selected
    design = chosen.design

    names = [term["name"] for term in job.notes("about")["terms"]] + store.names(selected.index)
    columns = [("response", design.y), *zip(names, design.x, strict=True)]
    write_table(job.output("selected"), screened_table(store, selected))
    write_table(job.output("table"), sample_table(store.samples, cohort.samples, columns), digits=17)
    save_design(job.output("design"), design)
    return {"selected": len(selected)}


run(main, globals())
