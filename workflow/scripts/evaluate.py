import numpy as np

from catsis.evaluation.heldout import heldout_rows, out_of_fold
from catsis.evaluation.stability import STABILITY_COLUMNS, stability_rows
from catsis.files.output import by_column, write_table
from catsis.linear import sigmoid
from catsis.models.model import Model
from catsis.runner.artifacts import load, load_cohort
from catsis.runner.job import Job, run
from catsis.runner.tables import sample_table


def main(job: Job) -> None:
    store, folds = job.store, load(job.input("folds"))["folds"]
    cohort, used = load_cohort(job.input("cohort"), store), int(np.max(folds))
    training, heldout = (
        [load_cohort(path, store) for path in job.inputs(part)[:used]] for part in ("training", "heldout")
    )
    final, every = ([Model.load(path) for path in job.inputs(part)] for part in ("models", "fold_models"))
    by_fold = {model.method: [each for each in every if each.method == model.method][:used] for model in final}

    etas = out_of_fold(folds, training, heldout, by_fold)
    write_table(job.output("table"), by_column(heldout_rows(cohort.y, etas, folds, cohort.groups)))
    columns = [("fold", folds), ("response", cohort.y), *((method, sigmoid(eta)) for method, eta in etas.items())]
    write_table(job.output("predictions"), sample_table(store.samples, cohort.samples, columns))
    screened = load(job.input("screened"))["index"]
    rows = [
        row for model in final for row in stability_rows(cohort, model, by_fold[model.method], screened, store.names)
    ]
    write_table(job.output("stability"), by_column(rows, STABILITY_COLUMNS))


run(main, globals())
