from typing import Any

from catsis.io.writing.tsv import by_column, write_table
from catsis.io.writing.whole_files import read_json
from catsis.paper import stages
from catsis.paper.round1 import remark
from catsis.paper.search import Trial
from catsis.results.result_columns import screened_table
from catsis.runner.allocator import reuse_freed_memory
from catsis.runner.artifacts import load_cohort, load_round1, load_round2, save
from catsis.runner.job import Job, run


def main(job: Job) -> dict[str, Any]:
    reuse_freed_memory()
    config = job.config
    cohort = load_cohort(job.input("cohort"), job.store)
    first = load_round1(job.input("round1"))
    trials = [Trial(*trial) for path in job.inputs("trials") for trial in read_json(path)]
    second = load_round2(job.inputs("round2"))
    searched = stages.search(cohort, first, config.screen, config.search, config.seed, job.threads, second, trials)
    remark(cohort, first, job.store.names(first.top.index[:1]))

    if not job.fold:
        rows = [trial._asdict() | {"chosen": trial.p1 == searched.p1} for trial in searched.trials]
        write_table(job.output("mspe"), by_column(rows, ["p1", "p2", "mspe", "se", "chosen", "unconverged", "splits"]))
        write_table(job.output("table"), screened_table(job.store, searched.screened))
    save(job.output("screened"), **vars(searched.screened))
    return {"size": first.size, "usable": first.usable, "p1": searched.p1, "screened": len(searched.screened)}


run(main, globals())
