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
from catsis.lmm import tables, variance
from catsis.lmm.genome import Genome
from catsis.lmm.kinships import kinship_and_axes
from catsis.lmm.mapping import Loci
from catsis.lmm.shards import gather
from catsis.lmm.solvers.iterative.solver import IterativeSolver
from catsis.lmm.stage import Mixed, mixed, solver_for
from catsis.lmm.subjects import Subjects
from catsis.models import export, outputs
from catsis.models.model import Model
from catsis.results.frequencies import frequencies
from catsis.results.mixed_provenance import origin
from catsis.results.regions import PlacedScan, gene_columns, leading_regions, save_regions
from catsis.results.result_columns import label_columns, with_position_unit
from catsis.results.score_table import write_scores
from catsis.results.summary_statistics import write_ssf
from catsis.runner.allocator import reuse_freed_memory
from catsis.runner.artifacts import load, load_cohort, save
from catsis.runner.job import Job, run
from catsis.settings import MIXED, STRUCTURE
from catsis.settings.fields import given


def _write_weights(job: Job, model: Model) -> None:
    outputs.write_coefficients(job.output("coefficients"), model)
    cautions = export.write_plink_weights(job.output("plink"), model, job.store)
    cautions += export.write_pgs(job.output("pgs"), model, job.config.cohort.genome_build)
    export.warn(cautions)


def _write_variance(job: Job, found: Mixed) -> None:
    factors = [term.get("factor") for term in job.notes("about")["terms"]]
    structure = [place for place, factor in enumerate(factors) if factor in STRUCTURE]
    write_table(job.output("variance"), by_column(found.variance(structure).rows(), variance.COLUMNS))


def _write_scan(job: Job, cohort: Cohort, loci: Loci) -> None:
    describe = partial(label_columns, job.store)
    write_scores(job.output("scores"), job.store, cohort.predictors, vars(loci.tests), job.threads)
    write_table(job.output("sets"), with_position_unit(job.store, tables.set_columns(loci, describe)))
    write_table(job.output("passed_over"), with_position_unit(job.store, tables.passed_over_columns(loci, describe)))


def _annotate(job: Job, cohort: Cohort) -> None:
    """List the loci, each with its nearest gene, gather what lies around the leading ones, and export the scan."""
    config = job.config
    contents = job.store.contents
    scan = PlacedScan.read(job.output("scores"), contents.position_unit)
    genes = GeneMap({})
    if config.cohort.genes:
        genes = read_gene_map(
            user_path(config.cohort.genes), scan.chromosomes, contents.autosomes, TableOptions.of(config.tables)
        )

    picks = load(job.output("picks"))
    frequency = frequencies(cohort, job.store)
    index = picks.pop("index")
    rows = np.searchsorted(cohort.predictors, index)
    members = np.searchsorted(cohort.predictors, picks.pop("members"))
    sets = np.split(members, np.cumsum(picks["set_size"], dtype=np.int64)[:-1])
    later = {"frequency": frequency[rows], "region": picks.pop("region"), "p_background": picks.pop("p_background")}
    columns = {"locus": picks.pop("locus"), **label_columns(job.store, index), **picks}
    write_table(job.output("loci"), with_position_unit(job.store, columns | gene_columns(scan, rows, genes) | later))
    save_regions(job.output("regions"), leading_regions(cohort, scan, genes, rows, later["region"], sets))

    called = np.concatenate([cohort.called(block) for block in cohort.blocks(cohort.predictors, expanded=False)])
    written = write_ssf(job.output("ssf"), job.output("scores"), frequency, called, contents)
    job.write_notes("annotation", {"ssf_rows": written})


def _notes(job: Job, found: Mixed, model: Model) -> dict[str, Any]:
    loci = found.loci
    solver = found.subjects.solver
    return {
        "usable": loci.rule.usable,
        "first_threshold": loci.rule.limit(0),
        "last_threshold": loci.rule.limit(len(loci.picks)),
        "exact": int(loci.tests.exact.sum()),
        "inflation": None if math.isnan(loci.inflation) else loci.inflation,
        "left_out": loci.division.left_out,
        "fallback": loci.division.fallback,
        "axes": len(found.subjects.axes),
        "kinship_predictors": len(solver.kinship.predictors),
        "solver": solver.name,
        "weights": len(found.predictor.index),
        "mixture": found.predictor.mixture,
        "origin": origin(job.config.mixed, job.config.seed, model),
    }


def _fit(job: Job, cohort: Cohort) -> Mixed:
    config = job.config
    kinship: dict[str, Any]
    if job.inputs("null"):
        null = load(job.input("null"))
        kinship = {name: null[name] for name in ("matrix", "predictors", "axes") if name in null}
    else:
        kinship = kinship_and_axes(
            cohort, given(config.mixed.solver), "ancestry" in config.cohort.adjustments, job.threads
        )
    save(job.output("kinship"), **kinship)
    genome = Genome.of_store(job.store)
    solver = solver_for(cohort, kinship, config.seed, job.threads)
    subjects = Subjects.of(solver, genome, given(config.mixed.loco), kinship["axes"])
    if job.inputs("null") and isinstance(solver, IterativeSolver):
        gather(subjects, null, map(load, job.inputs("shards")))
    return mixed(solver, genome, config.mixed, subjects, config.seed)


def main(job: Job) -> None:
    reuse_freed_memory()
    cohort = load_cohort(job.input("cohort"), job.store)
    found = _fit(job, cohort)
    picks = tables.loci_columns(found.loci, lambda index: {"index": index})
    save(job.output("picks"), **picks, members=tables.set_members(found.loci))
    save(job.output("validated"), **vars(found.validated))
    model = outputs.model_from_weights(MIXED, found.predictor.weights(cohort), job.store, job.notes("about"))
    model.save(job.output("model"))
    if job.fold:
        return
    shutil.copyfile(job.input("copies"), job.output("copies"))
    _write_weights(job, model)
    _write_variance(job, found)
    _write_scan(job, cohort, found.loci)
    job.write_notes("notes", _notes(job, found, model))
    del found
    _annotate(job, cohort)


run(main, globals())
