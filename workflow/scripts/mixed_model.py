from functools import partial
from typing import Any

from catsis.cohort.cohort import Cohort
from catsis.files.writing.tsv import write_table
from catsis.mixed import tables
from catsis.mixed.kinship import Kinship
from catsis.mixed.predictor import Predictor
from catsis.mixed.stage import mixed
from catsis.models import export, outputs
from catsis.models.model import Model
from catsis.results.mixed_provenance import origin
from catsis.results.result_columns import label_columns
from catsis.results.score_table import write_scores
from catsis.runner.allocator import reuse_freed_memory
from catsis.runner.artifacts import load, load_cohort, save
from catsis.runner.job import Job, run
from catsis.settings import MIXED, MixedModelSettings


def _write_model(job: Job, cohort: Cohort, predictor: Predictor, genome_build: str) -> Model:
    covariates = len(cohort.covariates)
    weights = outputs.Weights(
        intercept=predictor.model.intercept,
        covariate_coefficients=predictor.model.coefficients[:covariates],
        covariate_means=cohort.covariates.mean(axis=1),
        index=predictor.index,
        coefficients=predictor.model.coefficients[covariates:],
        means=predictor.means,
    )
    model = outputs.model_from_weights(MIXED, weights, job.store, job.notes("about"))
    model.save(job.output("model"))
    outputs.write_coefficients(job.output("coefficients"), model)
    cautions = export.write_plink_weights(job.output("plink"), model, job.store)
    cautions += export.write_pgs(job.output("pgs"), model, genome_build)
    if not job.fold:
        export.warn(cautions)
    return model


def main(job: Job) -> dict[str, Any]:
    reuse_freed_memory()
    settings = job.settings_as(MixedModelSettings)
    cohort = load_cohort(job.input("cohort"), job.store)
    kinship = Kinship(**load(job.input("kinship")))
    found = mixed(cohort, kinship, settings.mixed, job.threads)

    write_scores(job.output("scores"), job.store, cohort.predictors, vars(found.loci.tests), job.threads)
    write_table(job.output("sets"), tables.set_columns(found, partial(label_columns, job.store)))
    write_table(job.output("variance"), tables.variance_columns(found))
    picks = tables.loci_columns(found, lambda index: {"index": index})
    save(job.output("picks"), **picks, members=tables.set_members(found))
    model = _write_model(job, cohort, found.predictor, settings.genome_build)
    return {
        "usable": found.loci.usable,
        "exact": int(found.loci.tests.exact.sum()),
        "kinship_predictors": len(kinship.predictors),
        "weights": len(found.predictor.index),
        "mixture": found.predictor.mixture,
        "origin": origin(job.input("cohort"), settings.mixed, model),
    }


run(main, globals())
