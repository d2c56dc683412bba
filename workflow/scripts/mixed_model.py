import math
import shutil
from functools import partial
from typing import Any

from catsis.cohort.cohort import Cohort
from catsis.files.writing.tsv import by_column, write_table
from catsis.mixed import tables, variance
from catsis.mixed.genome import Genome
from catsis.mixed.iterative.solver import IterativeSolver
from catsis.mixed.mapping import Loci
from catsis.mixed.predictor import Predictor
from catsis.mixed.shards import gather
from catsis.mixed.stage import Mixed, mixed, solver_for
from catsis.mixed.subjects import Subjects
from catsis.models import export, outputs
from catsis.models.model import Model
from catsis.results.mixed_provenance import origin
from catsis.results.result_columns import label_columns, with_position_unit
from catsis.results.score_table import write_scores
from catsis.runner.jobs.allocator import reuse_freed_memory
from catsis.runner.jobs.artifacts import load, load_cohort, save
from catsis.runner.jobs.job import Job, run
from catsis.settings import MIXED, STRUCTURE, MixedModelSettings


def _write_model(job: Job, cohort: Cohort, predictor: Predictor, genome_build: str) -> Model:
    model = outputs.model_from_weights(MIXED, predictor.weights(cohort), job.store, job.notes("about"))
    model.save(job.output("model"))
    outputs.write_coefficients(job.output("coefficients"), model)
    cautions = export.write_plink_weights(job.output("plink"), model, job.store)
    cautions += export.write_pgs(job.output("pgs"), model, genome_build)
    if not job.fold:
        export.warn(cautions)
    return model


def _write_variance(job: Job, found: Mixed) -> None:
    """No one reads an outer fold's, and it takes passes through all the predictors."""
    factors = [term.get("factor") for term in job.notes("about")["terms"]]
    structure = [place for place, factor in enumerate(factors) if factor in STRUCTURE]
    rows = [] if job.fold else found.variance(structure).rows()
    write_table(job.output("variance"), by_column(rows, variance.COLUMNS))


def _write_loci(job: Job, cohort: Cohort, loci: Loci) -> None:
    describe = partial(label_columns, job.store)
    write_scores(job.output("scores"), job.store, cohort.predictors, vars(loci.tests), job.threads)
    write_table(job.output("sets"), with_position_unit(job.store, tables.set_columns(loci, describe)))
    write_table(job.output("passed_over"), with_position_unit(job.store, tables.passed_over_columns(loci, describe)))
    picks = tables.loci_columns(loci, lambda index: {"index": index})
    save(job.output("picks"), **picks, members=tables.set_members(loci))


def main(job: Job) -> dict[str, Any]:
    reuse_freed_memory()
    settings = job.settings_as(MixedModelSettings)
    cohort = load_cohort(job.input("cohort"), job.store)
    genome = Genome.of_store(job.store)
    kinship = load(job.input("kinship"))
    solver = solver_for(cohort, kinship, settings.mixed.seed, job.threads)
    subjects = Subjects.of(solver, genome, settings.mixed.loco, kinship["axes"])
    if job.inputs("null") and isinstance(solver, IterativeSolver):
        gather(subjects, load(job.input("null")), map(load, job.inputs("shards")))
    found = mixed(solver, genome, settings.mixed, subjects)
    loci = found.loci

    shutil.copyfile(job.input("copies"), job.output("copies"))
    _write_variance(job, found)
    _write_loci(job, cohort, loci)
    save(job.output("validated"), **vars(found.validated))
    model = _write_model(job, cohort, found.predictor, settings.genome_build)
    return {
        "usable": loci.rule.usable,
        "first_threshold": loci.rule.limit(0),
        "last_threshold": loci.rule.limit(len(loci.picks)),
        "exact": int(loci.tests.exact.sum()),
        "inflation": None if math.isnan(loci.inflation) else loci.inflation,
        "left_out": loci.division.left_out,
        "fallback": loci.division.fallback,
        "axes": len(subjects.axes),
        "kinship_predictors": len(solver.kinship.predictors),
        "solver": solver.name,
        "weights": len(found.predictor.index),
        "mixture": found.predictor.mixture,
        "origin": origin(settings.mixed, model),
    }


run(main, globals())
