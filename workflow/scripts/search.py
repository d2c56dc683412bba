from typing import Any

from catsis.files.output import by_column, read_json, write_table
from catsis.runner.artifacts import load_cohort, load_round1, load_search, save
from catsis.runner.job import Job, run
from catsis.runner.tables import screened_table
from catsis.screening.forward import forward
from catsis.screening.marginal import remark
from catsis.screening.search import Trial


def main(job: Job) -> dict[str, Any]:
    strategy, options = job.settings["strategy"], job.settings["options"]
    cohort, first = load_cohort(job.input("cohort"), job.store), load_round1(job.input("round1"))
    screened, p1, rows = first.top, None, []
    if strategy == "two-round":
        search = load_search(job, options)
        p1, trials = search.conclude([Trial(*trial) for path in job.inputs("trials") for trial in read_json(path)])
        screened, rows = search.screen(p1), [trial._asdict() | {"chosen": trial.p1 == p1} for trial in trials]
    elif strategy == "forward":
        screened = forward(cohort, first, threads=job.threads, **options)
    remark(cohort, first, job.store.names(first.top.index[:1]))
    write_table(job.output("mspe"), by_column(rows, ["p1", "p2", "mspe", "se", "chosen", "unconverged"]))
    write_table(job.output("table"), screened_table(job.store, screened))
    save(job.output("screened"), **vars(screened))
    return {"size": first.size, "usable": first.usable, "p1": p1, "screened": len(screened)}


run(main, globals())
