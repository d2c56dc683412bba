from pathlib import Path

import numpy as np

from catsis.files.tables.gene_map import GeneMap, read_gene_map
from catsis.files.writing.tsv import write_table
from catsis.results.frequencies import frequencies
from catsis.results.regions import PlacedScan, gene_columns, leading_regions, save_regions
from catsis.results.result_columns import label_columns, with_position_unit
from catsis.results.summary_statistics import write_ssf
from catsis.runner.jobs.artifacts import load, load_cohort
from catsis.runner.jobs.job import Job, run
from catsis.settings import AnnotateSettings


def main(job: Job) -> dict[str, int]:
    settings = job.settings_as(AnnotateSettings)
    cohort = load_cohort(job.input("cohort"), job.store)
    contents = job.store.contents
    scan = PlacedScan.read(job.input("scores"), contents.position_unit)
    genes = GeneMap({})
    if settings.genes:
        genes = read_gene_map(Path(settings.genes), scan.chromosomes, contents.autosomes, settings.tables)

    picks = load(job.input("picks"))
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
    return {"ssf_rows": write_ssf(job.output("ssf"), job.input("scores"), frequency, called, contents)}


run(main, globals())
