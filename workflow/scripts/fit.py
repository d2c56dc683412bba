from typing import Any

from catsis.io.writing.tsv import write_table
from catsis.models import export, outputs
from catsis.models.model import Model
from catsis.paper import stages
from catsis.paper.fit import Models
from catsis.paper.select import Design
from catsis.results.result_columns import sample_table
from catsis.runner.artifacts import load, load_design
from catsis.runner.job import Job, run


def _write_tables(job: Job, design: Design, found: Models, models: list[Model]) -> None:
    samples = load(job.input("cohort"))["samples"]
    write_table(job.output("folds"), sample_table(job.store.samples, samples, [("fold", found.folds)]))
    cautions = []
    for i, (model, fit) in enumerate(zip(models, found.fits.values(), strict=True)):
        outputs.write_coefficients(job.outputs("coefficients")[i], model)
        outputs.write_curves(job.outputs("curves")[i], fit, design.trait, len(design.covariates))
        outputs.write_path(job.outputs("paths")[i], fit, design.trait, job.store.names(design.index))
        outputs.write_refit(job.outputs("refits")[i], model, design)
        cautions += export.write_plink_weights(job.outputs("plink")[i], model, job.store)
        cautions += export.write_pgs(job.outputs("pgs")[i], model, job.config.cohort.genome_build)
    export.warn(cautions)


def main(job: Job) -> dict[str, Any]:
    design = load_design(job.input("design"))
    found = stages.fit(design, job.config.fit, job.config.seed, job.threads)
    about = job.notes("about")
    models = [outputs.build_model(method, fit, design, job.store, about) for method, fit in found.fits.items()]
    for model, path in zip(models, job.outputs("models"), strict=True):
        model.save(path)
    if not job.fold:
        _write_tables(job, design, found, models)
    return {
        "folds": int(found.folds.max()),
        "measure": found.fits["lasso"].curve.measure,
        "alphas": [curve.alpha for curve in found.fits["elastic_net"].curves],
        "summary": found.summary,
    }


run(main, globals())
