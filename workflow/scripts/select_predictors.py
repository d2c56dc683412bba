from typing import Any

from catsis.io.writing.tsv import write_table
from catsis.paper import stages
from catsis.paper.screened import Screened
from catsis.results.result_columns import sample_table, screened_table
from catsis.runner.artifacts import load, load_cohort, load_round1, save_design
from catsis.runner.job import Job, run


def main(job: Job) -> dict[str, Any]:
    store = job.store
    config = job.config
    cohort = load_cohort(job.input("cohort"), store)
    first = load_round1(job.input("round1"))
    screened = Screened(**load(job.input("screened")))
    selected, design = stages.select(cohort, first, screened, config.screen, config.select, config.seed, job.threads)
    save_design(job.output("design"), design)
    if job.fold:
        return {}

    names = [term["name"] for term in job.notes("about")["terms"]] + store.names(selected.index)
    columns = [*design.trait.presentation.response_columns(design.y).items(), *zip(names, design.x, strict=True)]
    write_table(job.output("selected"), screened_table(store, selected))
    write_table(job.output("table"), sample_table(store.samples, cohort.samples, columns), digits=17)
    return {"selected": len(selected)}


run(main, globals())
