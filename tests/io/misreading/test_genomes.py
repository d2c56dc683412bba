"""The genome's build, the types of its genes, and the names of its chromosomes."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from doubts import HEIGHT, X, traits
from helpers import ingest, variants, write_vcf

from catsis.config.load import resolve
from catsis.errors import CatsisError
from catsis.io.tables.genes import read_genes
from catsis.results.summary_statistics import write_ssf
from catsis.runner.plan import Plan


def plan(header, build, name="genes.gff3", vcf_header=""):
    Path(name).write_text(f"##gff-version 3\n{header}\n1\tx\tgene\t10\t900\t.\t+\t.\tID=G1\n")
    text = Path(write_vcf("c.vcf", X)).read_text()
    Path("c.vcf").write_text(text.replace("##FORMAT", f"{vcf_header}##FORMAT"))
    cohort = {"predictors": "c.vcf", "phenotypes": traits(y=HEIGHT), "genes": name, "genome_build": build}
    Plan(resolve([{"cohort": cohort, "mixed": {"enabled": True}}], "test")).require_inputs()


@pytest.mark.parametrize(
    ("header", "name", "same", "other"),
    [
        ("#!genome-build GRCh38.p14", "g.gff3", "hg38", "GRCh37"),
        ("##sequence-region chr1 1 248956422", "g.gff3", "GRCh38", "hg19"),
        ("##description: annotation of the human genome (GRCh38), mapped to GRCh37", "g.gtf", "b37", "GRCh38"),
        ("#!genome-build TAIR TAIR10", "g.gff3", "TAIR10", "TAIR9"),
        ("#", "refGene.mm10.gff", "GRCm38", "GRCm39"),
    ],
)
def test_genes_of_another_build_stop_the_run(header, name, same, other):
    plan(header, same, name)
    plan(header, "NR", name)
    with pytest.raises(CatsisError, match=rf"its genes are on \S+, but the cohort is on {other}"):
        plan(header, other, name)


def test_a_vcf_states_its_build_unless_the_config_does():
    contig = "##contig=<ID=chr1,length=249250621>\n"
    with pytest.raises(CatsisError, match=r"on GRCh38, but the cohort is on GRCh37, by \S*c\.vcf"):
        plan("#!genome-build GRCh38", "NR", vcf_header=contig)
    plan("#!genome-build GRCh38", "GRCh38", vcf_header=contig)


def test_a_gene_may_be_typed_by_its_accession():
    rows = ["1 x gene 10 20 . + . ID=A", "1 x SO:0000704 50 90 . + . ID=B", "1 x SO:0000234 50 80 . + . ID=t;Parent=B"]
    Path("g.gff3").write_text("".join("\t".join(row.split()) + "\n" for row in rows))
    assert [gene[1:4] for gene in read_genes(Path("g.gff3")).genes] == [(10, 20, "A"), (50, 90, "B")]


def exported_chromosomes(names, position=5000, **cohort):
    bim = variants(len(names)).assign(chrom=names, pos=position)
    store, _ = ingest(".", write_vcf("c.vcf", X[: len(names)], bim), phenotypes=traits(y=HEIGHT), **cohort)
    scan = store.variants().assign(effect=1.0, se=1.0, neg_log10_p=0.5)
    ones = np.ones(len(names), int)
    write_ssf(Path("ssf.tsv.gz"), scan, ones / 2, ones, store.contents)
    return pd.read_csv("ssf.tsv.gz", sep="\t", dtype=str)["chromosome"].tolist()


def test_chromosome_25_stays_25_in_other_species():
    numbers = list(map(str, range(1, 27)))
    assert exported_chromosomes([*numbers[:25], "MT"]) == [*numbers[:25], "MT"]
    assert exported_chromosomes(numbers[:25], position=20_000_000) == numbers[:25]
    assert exported_chromosomes(numbers, position=900_000) == numbers
    assert exported_chromosomes(numbers, autosomes=26) == numbers
    assert exported_chromosomes(numbers)[-4:] == ["23", "24", "23", "25"]


def test_human_contigs_are_left_out_of_the_catalogs_format(caplog):
    caplog.set_level(logging.INFO)
    assert exported_chromosomes(["1", "2", "X", "GL000192.1", "6_cox_hap2"]) == ["1", "2", "23"]
    assert "left out 2 variant(s) on 'GL000192.1', '6_cox_hap2'" in caplog.text
    assert exported_chromosomes(["2L", "2R", "4"]) == ["2L", "2R", "4"]
