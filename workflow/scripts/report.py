import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from catsis.io.locate import user_path
from catsis.io.tables.cell_values import TableOptions
from catsis.io.writing.tsv import write_table
from catsis.models.kernel_part import part_of
from catsis.models.model import Model
from catsis.prediction.applying import Applied, apply_model, response_of, sheets_for
from catsis.prediction.matching import in_place, match_variables
from catsis.prediction.scoring import Matched
from catsis.report.page import write_report
from catsis.results.loading import Results, heldout_errors
from catsis.results.result_columns import sample_table
from catsis.runner.artifacts import load
from catsis.runner.job import Job, run
from catsis.settings import NONADDITIVE


def _applied(job: Job, path: Path) -> Applied:
    model = Model.load(path)
    phenotypes = [str(user_path(each)) for each in job.config.cohort.phenotypes]
    sheets = sheets_for(model, job.store, phenotypes, TableOptions.of(job.config.tables))
    matches = in_place(model.predictors) + match_variables(model.components, job.store)
    matched = Matched(job.store, [*model.predictors, *model.components], matches, model.allele_scale)
    return apply_model(model, part_of(model, path), matched, sheets, response_of(model, sheets))


def _write_predictions(job: Job, results: Results) -> None:
    for part in ("io", "traits", "cohort"):  # `ingest` has said all that there is to say of the tables
        logging.getLogger(f"catsis.{part}").setLevel(logging.ERROR)
    models = {path.parent.name: path for path in job.inputs("models")}
    everyone = np.arange(len(job.store.samples.ids))
    trained = load(job.input("roster"))["samples"]
    roles = np.where(np.isin(everyone, trained), "trained", "new").tolist()
    errors = heldout_errors(results.folder, results.default_method)
    applied = replace(_applied(job, models[results.default_method]), errors=errors)
    columns = [("role", roles), *applied.columns()]
    shown = applied.model.trait.presentation
    if job.inputs("heldout"):
        values = load(job.input("heldout"))[results.default_method]
        heldout = np.full((*values.shape[:-1], len(everyone)), np.nan)
        heldout[..., trained] = values
        columns += shown.named("heldout", heldout).items()
    if NONADDITIVE in models:
        columns += shown.named(NONADDITIVE, _applied(job, models[NONADDITIVE]).predictions).items()
    write_table(job.output("predictions"), sample_table(job.store.samples, everyone, columns))


def main(job: Job) -> None:
    results = Results(job.input("summary").parent)
    _write_predictions(job, results)
    write_report(results, job.output("page"), job.output("figures"), job.threads)


run(main, globals())
