from typing import Any

from catsis.files.output import write_table
from catsis.models.design import Design
from catsis.runner.artifacts import load, load_cohort, load_round1, save
from catsis.runner.job import Job, run
from catsis.runner.tables import sample_table, screened_table
from catsis.screening.screened import Screened
from catsis.selection.cutoffs import SelectSettings, select


def main(job: Job) -> dict[str, Any]:
    store = job.store
    cohort, screened = load_cohort(job.input("cohort"), store), Screened(**load(job.input("screened")))
    selected = select(cohort, load_round1(job.input("round1")), screened, SelectSettings(**job.settings), job.threads)
    design = Design.of(cohort, selected.index)
    names = [term["name"] for term in job.notes("about")["terms"]] + store.names(selected.index)
    columns = [("response", design.y), *zip(names, design.x, strict=True)]
    write_table(job.output("selected"), screened_table(store, selected))
    write_table(job.output("table"), sample_table(store.samples, cohort.samples, columns), digits=17)
    save(job.output("design"), **vars(design))
    return {"selected": len(selected)}


run(main, globals())
