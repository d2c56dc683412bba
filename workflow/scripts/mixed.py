import math
import shutil
from functools import partial
from typing import Any

from catsis.cohort.cohort import Cohort
from catsis.io.writing.tsv import by_column, write_table
from catsis.lmm.ancestry import leading_components
from catsis.lmm.limits import DENSE, ITERATIVE
from catsis.lmm.loci import Loci
from catsis.lmm.predictor.mixture import Validated
from catsis.lmm.selection import Selection
from catsis.lmm.shards import gather
from catsis.lmm.solvers.dense.grm import DenseGrm
from catsis.lmm.stage import Setup
from catsis.models import export, outputs
from catsis.models.model import Model
from catsis.models.outputs import Weights
from catsis.results.mixed_provenance import origin
from catsis.results.result_columns import label_columns, sample_table
from catsis.results.score_table import write_scores
from catsis.runner.allocator import reuse_freed_memory
from catsis.runner.annotation import Annotation
from catsis.runner.artifacts import load, save
from catsis.runner.job import Job, run
from catsis.runner.mixed_setup import save_setup, setup_of
from catsis.settings import MIXED, STRUCTURE


def _write_weights(job: Job, model: Model) -> None:
    outputs.write_coefficients(job.output("coefficients"), model)
    cautions = export.write_plink_weights(job.output("plink"), model, job.store)
    cautions += export.write_pgs(job.output("pgs"), model, job.config.cohort.genome_build)
    export.warn(cautions)


def _write_variance(job: Job, setup: Setup, loci: Loci, validated: Validated) -> None:
    structure = [place for place, term in enumerate(job.notes("about")["terms"]) if term.get("factor") in STRUCTURE]
    rows = setup.variance(loci.selection, validated, structure, job.config.cohort.prevalence).rows()
    if loci.dominance_share:
        rows.append({"part": "dominance", "share": loci.dominance_share})
    write_table(job.output("variance"), by_column(rows))


def _write_components(job: Job, setup: Setup) -> None:
    cohort = setup.cohort
    table, picture, _ = job.outputs("components")
    shares, rows = leading_components(cohort, setup.grm.predictors, job.threads)
    columns = [(f"PC{number}", row) for number, row in enumerate(rows, 1)]
    write_table(table, sample_table(job.store.samples, cohort.samples, columns), digits=5)
    from catsis.report.components import components  # a fold draws nothing, and matplotlib is slow to load
    from catsis.report.style import save_figure

    figure = components(cohort, job.notes("about")["terms"], setup.axes, shares, rows)
    save_figure(figure, picture.with_suffix(""))


def _write_scan(job: Job, cohort: Cohort, loci: Loci) -> None:
    describe = partial(label_columns, job.store)
    write_scores(job.output("scores"), job.store, cohort.predictors, loci.test_columns(), job.threads)
    write_table(job.output("sets"), loci.set_columns(describe))
    write_table(job.output("passed_over"), loci.passed_over_columns(describe))
    save(job.output("picks"), index=loci.leads, p=loci.p, additive=loci.selection.leads)


def _notes(job: Job, setup: Setup, loci: Loci, predictor: Weights, model: Model) -> dict[str, Any]:
    return {
        "usable": loci.selection.rule.usable,
        "first_threshold": loci.selection.rule.limit(0),
        "last_threshold": loci.selection.rule.limit(len(loci.selection.leads)),
        "exact": int(loci.tests.exact.sum()),
        "inflation": None if math.isnan(loci.inflation) else loci.inflation,
        "left_out": setup.loco.left_out,
        "fallback": setup.loco.fallback,
        "axes": len(setup.axes),
        "kinship_predictors": len(setup.grm.predictors),
        "solver": DENSE if isinstance(setup.grm, DenseGrm) else ITERATIVE,
        "weights": len(predictor.index),
        "mixture": predictor.mixture,
        "origin": origin(job.config.mixed, job.config.seed, model),
    }


def _write_model(job: Job, setup: Setup, selection: Selection) -> tuple[Weights, Validated, Model]:
    predictor, validated = setup.predictor(selection, job.config.seed)
    save(job.output("validated"), **vars(validated))
    cohort = setup.cohort
    model = outputs.model_from_weights(MIXED, predictor, cohort.covariates, cohort.y, job.store, job.notes("about"))
    model.save(job.output("model"))
    return predictor, validated, model


def main(job: Job) -> None:
    reuse_freed_memory()
    q = job.config.mixed.q
    null = load(job.input("null")) if job.inputs("null") else None
    setup = setup_of(job, null)
    save_setup(job.output("kinship"), setup)
    of_genes = gather(setup, null, map(load, job.inputs("shards"))) if null and "py" in null else None
    if job.fold:  # it wants only the model
        _write_model(job, setup, setup.select(q, roughly=job.config.evaluate.racing))
        return
    annotation = Annotation(job, setup.cohort)
    loci = setup.loci(q)
    annotation.write_genes(setup.gene_tests(annotation.rare_variants) if of_genes is None else of_genes)
    predictor, validated, model = _write_model(job, setup, loci.selection)
    shutil.copyfile(job.input("copies"), job.output("copies"))
    _write_weights(job, model)
    _write_variance(job, setup, loci, validated)
    _write_scan(job, setup.cohort, loci)
    _write_components(job, setup)
    job.write_notes("notes", _notes(job, setup, loci, predictor, model))
    del setup  # it holds the GRM
    annotation.write_loci(loci)


run(main, globals())
