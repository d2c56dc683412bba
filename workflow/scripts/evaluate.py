from typing import Any

import numpy as np

from catsis.evaluation.heldout import OuterFold, heldout_rows, out_of_fold, shares_errors
from catsis.evaluation.relatives import share_with_relatives
from catsis.evaluation.stability import STABILITY_COLUMNS, stability_rows
from catsis.io.writing.tsv import by_column, write_table
from catsis.lmm.solvers.choice import load_grm
from catsis.models.kernel_part import part_of
from catsis.models.model import Model
from catsis.results.result_columns import sample_table
from catsis.runner.artifacts import load, load_cohort, save
from catsis.runner.job import Job, run


def _outer_folds(job: Job, count: int) -> list[OuterFold]:
    methods = len(job.inputs("fold_models")) // len(job.inputs("training"))
    parts = []
    for fold in range(count):
        models = {path: Model.load(path) for path in job.inputs("fold_models")[fold * methods : (fold + 1) * methods]}
        kernels = {model.method: part for path, model in models.items() if (part := part_of(model, path))}
        training = load_cohort(job.inputs("training")[fold], job.store)
        heldout = load_cohort(job.inputs("heldout")[fold], job.store)
        parts.append(OuterFold(training, heldout, {model.method: model for model in models.values()}, kernels))
    return parts


def main(job: Job) -> dict[str, Any]:
    store = job.store
    cohort = load_cohort(job.input("cohort"), store)
    roster = load_cohort(job.input("roster"), store)
    folds = load(job.input("folds"))["folds"]
    final = [Model.load(path) for path in job.inputs("models")]
    parts = _outer_folds(job, int(folds.max()))

    heldout, etas = out_of_fold(folds, roster.groups, parts, threads=job.threads)
    papers = next(row["method"] for row in job.notes("fit")["summary"] if row["recommended"])
    write_table(job.output("table"), by_column(heldout_rows(cohort.trait, heldout, etas, papers)))
    if shares_errors(cohort):
        heldout, etas = out_of_fold(folds, roster.groups, parts, to_judge=False, threads=job.threads)
    shown = cohort.trait.presentation
    predictions = {method: cohort.trait.mean(eta) for method, eta in etas.items()}
    save(job.output("arrays"), y=heldout.y, folds=folds, **predictions)
    columns = [("fold", folds), *shown.response_columns(heldout.y).items()]
    columns += [column for method, values in predictions.items() for column in shown.named(method, values).items()]
    write_table(job.output("predictions"), sample_table(store.samples, roster.samples, columns))

    screened = load(job.input("screened"))["index"]
    rows = []
    for model in final:
        by_fold = [part.models[model.method] for part in parts]
        rows += stability_rows(cohort, model, by_fold=by_fold, screened=screened, names=store.names)
    write_table(job.output("stability"), by_column(rows, STABILITY_COLUMNS))
    if not job.inputs("kinship"):
        return {}
    grm = load_grm(cohort, load(job.input("kinship")))
    return {"with_relatives": share_with_relatives(grm, folds[np.isin(roster.samples, cohort.samples)])}


run(main, globals())
