import logging
from pathlib import Path

import numpy as np

from catsis.io.locate import user_path
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import TableOptions
from catsis.io.writing.tsv import read_result, write_table
from catsis.models.kernel_part import part_of
from catsis.models.model import Model
from catsis.prediction.applying import apply_model, sheets_for
from catsis.prediction.counting import Match
from catsis.prediction.matching import in_place, match_variables
from catsis.report.page import write_report
from catsis.results.result_columns import sample_table
from catsis.runner.artifacts import load
from catsis.runner.job import Job, run
from catsis.settings import MIXED, NONADDITIVE


def _paths(job: Job) -> dict[str, Path]:
    return {path.parent.name: path for path in job.inputs("models")}


def _model(job: Job) -> Model:
    """Return the one that `catsis predict` takes."""
    paths = _paths(job)
    papers = next(row["method"] for row in job.notes("fit")["summary"] if row["recommended"])
    return Model.load(paths.get(MIXED) or paths[papers])


def _components(model: Model, store: Store) -> list[Match]:
    return match_variables(model.components, store) if model.components else []


def _write_predictions(job: Job) -> None:
    store = job.store
    phenotypes = [str(user_path(path)) for path in job.config.cohort.phenotypes]
    model = _model(job)
    for part in ("io", "traits", "cohort"):  # `ingest` has said all that there is to say of these tables
        logging.getLogger(f"catsis.{part}").setLevel(logging.ERROR)
    sheets = sheets_for(model, store, phenotypes, TableOptions.of(job.config.tables))
    applied = apply_model(model, store, sheets, in_place(model.predictors), _components(model, store))

    everyone = np.arange(len(store.samples.ids))
    trained = load(job.input("roster"))["samples"]
    columns = [("role", np.where(np.isin(everyone, trained), "trained", "new").tolist()), *applied.columns()]
    for path in job.inputs("heldout"):
        heldout = np.full(len(everyone), np.nan)
        heldout[trained] = read_result(path)[model.method]
        columns.append(("heldout", heldout))
    if second := _paths(job).get(NONADDITIVE):
        other = Model.load(second)
        found = (in_place(other.predictors), _components(other, store))
        eta = apply_model(other, store, sheets, *found, part_of(other, second)).eta
        columns.append((NONADDITIVE, other.trait.mean(eta)))
    write_table(job.output("predictions"), sample_table(store.samples, everyone, columns))


def main(job: Job) -> None:
    _write_predictions(job)
    write_report(job.output("page"), job.output("figures"))


run(main, globals())
