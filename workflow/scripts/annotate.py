from pathlib import Path

import numpy as np

from catsis.files.tables.gene_map import GeneMap, read_gene_map
from catsis.files.writing.tsv import write_table
from catsis.results.regions import PlacedScan, gene_columns, leading_regions, save_regions
from catsis.results.result_columns import label_columns
from catsis.runner.artifacts import load, load_cohort
from catsis.runner.job import Job, run
from catsis.settings import AnnotateSettings


def main(job: Job) -> None:
    settings = job.settings_as(AnnotateSettings)
    cohort = load_cohort(job.input("cohort"), job.store)
    scan = PlacedScan.read(job.input("scores"))
    genes = GeneMap({})
    if settings.genes:
        genes = read_gene_map(Path(settings.genes), scan.chromosomes, job.store.contents.autosomes)

    picks = load(job.input("picks"))
    index = picks.pop("index")
    rows = np.searchsorted(cohort.predictors, index)
    members = np.searchsorted(cohort.predictors, picks.pop("members"))
    sets = np.split(members, np.cumsum(picks["set_size"], dtype=np.int64)[:-1])
    columns = {"locus": picks.pop("locus"), **label_columns(job.store, index), **picks}
    write_table(job.output("loci"), columns | gene_columns(scan, rows, genes))
    save_regions(job.output("regions"), leading_regions(cohort, scan, genes, rows, sets))


run(main, globals())
