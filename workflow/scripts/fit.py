from typing import Any

from catsis import analysis
from catsis.files.writing.tsv import write_table
from catsis.models import export, outputs
from catsis.results.result_columns import sample_table
from catsis.runner.jobs.artifacts import load, load_design
from catsis.runner.jobs.job import Job, run
from catsis.settings import ModelSettings


def main(job: Job) -> dict[str, Any]:
    settings = job.settings_as(ModelSettings)
    design = load_design(job.input("design"))
    models = analysis.fit(design, settings.fit, job.threads)
    folds = models.folds
    fits = models.fits

    about = job.notes("about")
    samples = load(job.input("cohort"))["samples"]
    write_table(job.output("folds"), sample_table(job.store.samples, samples, [("fold", folds)]))
    cautions = []
    for i, (method, fit) in enumerate(fits.items()):
        model = outputs.build_model(method, fit, design, job.store, about)
        model.save(job.outputs("models")[i])
        outputs.write_coefficients(job.outputs("coefficients")[i], model)
        outputs.write_curves(job.outputs("curves")[i], fit, len(design.covariates))
        outputs.write_path(job.outputs("paths")[i], fit, job.store.names(design.index))
        outputs.write_refit(job.outputs("refits")[i], model, design)
        cautions += export.write_plink_weights(job.outputs("plink")[i], model, job.store)
        cautions += export.write_pgs(job.outputs("pgs")[i], model, settings.genome_build)
    if not job.fold:
        export.warn(cautions)
    return {"folds": int(folds.max()), "measure": fits["lasso"].curve.measure, "summary": models.summary}


run(main, globals())
