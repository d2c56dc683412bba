"""The files of the stage `mixed` that need the map, the genes or the alleles' frequencies."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.errors import some
from catsis.io.locate import user_path
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.gene_map import GeneMap, read_gene_map
from catsis.io.tables.gene_records import Gene
from catsis.io.writing.tsv import by_column, write_table
from catsis.lmm.classes import ClassLoci
from catsis.lmm.genes import are_rare
from catsis.lmm.loci import Loci
from catsis.models.export import NOT_REPORTED, catalog_build
from catsis.results.frequencies import frequencies
from catsis.results.regions import gene_columns, leading_regions, save_regions
from catsis.results.result_columns import label_columns
from catsis.results.summary_statistics import is_human, write_ssf
from catsis.runner.job import Job
from catsis.traits import BINARY

logger = logging.getLogger("catsis.lmm")


@dataclass(frozen=True)
class Annotation:
    job: Job
    cohort: Cohort

    @cached_property
    def sites(self) -> pd.DataFrame:
        return self.job.store.variants().iloc[self.cohort.predictors].reset_index(drop=True)

    @cached_property
    def frequencies(self) -> Floats:
        return frequencies(self.cohort, self.job.store)

    @cached_property
    def genes(self) -> GeneMap:
        config = self.job.config
        if not config.cohort.genes:
            return GeneMap({})
        placed = list(self.sites["chrom"][self.sites["bp"] > 0].unique())
        autosomes = self.job.store.contents.autosomes
        return read_gene_map(user_path(config.cohort.genes), placed, autosomes, TableOptions.of(config.tables))

    @cached_property
    def _tested_genes(self) -> list[tuple[Gene, Ints]]:
        """Those with any rare variant, by the cohort's chromosomes. Namesakes on one, as a gene's exons, are one."""
        if not self.genes.genes:
            return []
        rare = self.sites[are_rare(self.frequencies) & ~self.cohort.matrix.genes.holds(self.cohort.predictors)]
        if len(bare := rare["chrom"][(rare["bp"] > 0) & ~rare["chrom"].isin(self.genes.genes)]):
            untested = f"{len(bare):,} rare variant(s) are in no test"
            logger.warning("cohort.genes has no gene on chromosome %s, so %s.", some(bare.unique()), untested)
        tested = []
        for chrom, sites in rare.groupby("chrom", observed=True, sort=False):
            positions = sites["bp"].sort_values(kind="stable")
            index = self.cohort.predictors[positions.index]
            for gene, ends in self.genes.by_name(str(chrom)):
                own = [index[first:last] for first, last in np.searchsorted(positions.to_numpy(), ends)]
                if any(map(len, own)):
                    tested.append((gene, np.unique(np.concatenate(own))))
        return tested

    @property
    def rare_variants(self) -> list[Ints]:
        return [index for _, index in self._tested_genes]

    def write_genes(self, tests: pd.DataFrame) -> None:
        rows = ({"gene": gene.name, **gene._asdict(), "variants": len(index)} for gene, index in self._tested_genes)
        columns = by_column(rows, ["gene", "chrom", "start", "end", "variants"])
        write_table(self.job.output("genes"), columns | {str(name): own.to_numpy() for name, own in tests.items()})

    def _frequency_columns(self, leads: Ints) -> dict[str, Any]:
        cohort = replace(self.cohort, predictors=leads)
        groups = cohort.trait.presentation.groups(cohort.y) if cohort.trait is BINARY else {}
        columns = {f"frequency_{name}": cohort.subset(members) for name, members in groups.items()}
        return {name: frequencies(own, self.job.store) for name, own in ({"frequency": cohort} | columns).items()}

    def write_loci(self, loci: Loci) -> None:
        """List the loci with their genes, gather what lies around the leading ones, and export the scan."""
        job = self.job
        cohort = self.cohort
        scan = self.sites.assign(effect=loci.tests.effect, se=loci.tests.se, neg_log10_p=loci.tests.neg_log10_p)
        rows = np.searchsorted(cohort.predictors, loci.leads)
        columns = loci.columns(partial(label_columns, job.store)) | gene_columns(scan, rows, loci.intervals, self.genes)
        write_table(job.output("loci"), columns | self._frequency_columns(loci.leads))
        save_regions(job.output("regions"), leading_regions(cohort, scan, self.genes, loci))
        called = cohort.n - cohort.missing(cohort.predictors)
        if isinstance(loci, ClassLoci):  # GWAS-SSF has one effect for each variant
            scan = scan.assign(neg_log10_p=np.nan)
        contents = job.store.contents
        notes = {
            "ssf_rows": write_ssf(job.output("ssf"), scan, self.frequencies, called, contents),
            "is_human": is_human(contents) or catalog_build(job.config.cohort.genome_build) not in (None, NOT_REPORTED),
        }
        job.write_notes("annotation", notes)
