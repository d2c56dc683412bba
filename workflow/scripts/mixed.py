import math
import shutil
from functools import partial
from typing import Any

import numpy as np

from catsis.cohort.cohort import Cohort
from catsis.io.locate import user_path
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.gene_map import GeneMap, read_gene_map
from catsis.io.writing.tsv import by_column, write_table
from catsis.lmm.classes import ClassLoci
from catsis.lmm.limits import DENSE, ITERATIVE
from catsis.lmm.loci import Loci
from catsis.lmm.predictor.mixture import Predictor, Validated
from catsis.lmm.shards import gather
from catsis.lmm.solvers.dense.grm import DenseGrm
from catsis.lmm.stage import Setup
from catsis.models import export, outputs
from catsis.models.model import Model
from catsis.results.frequencies import frequencies
from catsis.results.mixed_provenance import origin
from catsis.results.regions import gene_columns, leading_regions, save_regions
from catsis.results.result_columns import label_columns
from catsis.results.score_table import write_scores
from catsis.results.summary_statistics import write_ssf
from catsis.runner.allocator import reuse_freed_memory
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
    factors = [term.get("factor") for term in job.notes("about")["terms"]]
    structure = [place for place, factor in enumerate(factors) if factor in STRUCTURE]
    write_table(job.output("variance"), by_column(setup.variance(loci, validated, structure).rows()))


def _write_scan(job: Job, cohort: Cohort, loci: Loci) -> None:
    describe = partial(label_columns, job.store)
    write_scores(job.output("scores"), job.store, cohort.predictors, loci.test_columns(), job.threads)
    write_table(job.output("sets"), loci.set_columns(describe))
    write_table(job.output("passed_over"), loci.passed_over_columns(describe))
    save(job.output("picks"), index=loci.leads, p=loci.p)


def _annotate(job: Job, cohort: Cohort, loci: Loci) -> None:
    """List the loci, each with its nearest gene, gather what lies around the leading ones, and export the scan."""
    config = job.config
    contents = job.store.contents
    scan = job.store.variants().iloc[cohort.predictors].reset_index(drop=True)
    scan = scan.assign(effect=loci.tests.effect, se=loci.tests.se, neg_log10_p=loci.tests.neg_log10_p)
    genes = GeneMap({})
    if config.cohort.genes:
        placed = list(scan["chrom"][scan["bp"] > 0].unique())
        genes = read_gene_map(
            user_path(config.cohort.genes), placed, contents.autosomes, TableOptions.of(config.tables)
        )
    frequency = frequencies(cohort, job.store)
    rows = np.searchsorted(cohort.predictors, loci.leads)
    columns = loci.columns(partial(label_columns, job.store))
    write_table(job.output("loci"), columns | gene_columns(scan, rows, genes) | {"frequency": frequency[rows]})
    sets = [np.searchsorted(cohort.predictors, each.predictors) for each in loci.sets]
    save_regions(job.output("regions"), leading_regions(cohort, scan, genes, rows, loci.regions, sets))
    called = cohort.n - cohort.missing(cohort.predictors)
    if isinstance(loci, ClassLoci):  # GWAS-SSF has one effect for each variant
        scan = scan.assign(neg_log10_p=np.nan)
    job.write_notes("annotation", {"ssf_rows": write_ssf(job.output("ssf"), scan, frequency, called, contents)})


def _notes(job: Job, setup: Setup, loci: Loci, predictor: Predictor, model: Model) -> dict[str, Any]:
    return {
        "usable": loci.rule.usable,
        "first_threshold": loci.rule.limit(0),
        "last_threshold": loci.rule.limit(len(loci.leads)),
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


def main(job: Job) -> None:
    reuse_freed_memory()
    config = job.config
    null = load(job.input("null")) if job.inputs("null") else None
    setup = setup_of(job, null)
    save_setup(job.output("kinship"), setup)
    if null and "py" in null:
        gather(setup, null, map(load, job.inputs("shards")))
    cohort = setup.cohort
    loci = setup.select(config.mixed.q) if job.fold else setup.loci(config.mixed.q)
    predictor, validated = setup.predictor(loci, config.seed)
    save(job.output("validated"), **vars(validated))
    model = outputs.model_from_weights(MIXED, predictor.weights(cohort), job.store, job.notes("about"))
    model.save(job.output("model"))
    if not isinstance(loci, Loci):  # a fold wants only the model
        return
    shutil.copyfile(job.input("copies"), job.output("copies"))
    _write_weights(job, model)
    _write_variance(job, setup, loci, validated)
    _write_scan(job, cohort, loci)
    job.write_notes("notes", _notes(job, setup, loci, predictor, model))
    del setup  # it holds the GRM
    _annotate(job, cohort, loci)


run(main, globals())
