"""Models made without a fit, cohorts written as a few lines, and `catsis predict` in this process."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import read_store, write_bed

from catsis.cli import main
from catsis.models.model import Model, Predictor

INTERCEPT = -0.75
VCF_HEADER = [
    "##fileformat=VCFv4.2",
    '##INFO=<ID=END,Number=1,Type=Integer,Description="End">',
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
    '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth">',
]


def predicted(results, predictors, *words, status=0):
    out = predictors.with_name("out.tsv")
    with pytest.raises(SystemExit) as ending:
        main(["predict", *map(str, [results, predictors, "--out", out, *words])])
    assert ending.value.code == status
    return None if status else pd.read_csv(out, sep="\t")


def vcf(path, *records, header=()):
    """A record is "chrom pos id ref alt [END=n] calls...". Calls with a colon have a depth."""
    rows = []
    for record in records:
        cells = record.split()
        info = cells.pop(5) if cells[5].startswith("END=") else "."
        rows.append([*cells[:5], ".", ".", info, "GT:DP" if ":" in cells[5] else "GT", *cells[5:]])
    contigs = [f"##contig=<ID={name}>" for name in dict.fromkeys(row[0] for row in rows)]
    names = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    names += [f"s{i}" for i in range(len(rows[0]) - 9)]
    Path(path).write_text("\n".join([*VCF_HEADER, *header, *contigs, *map("\t".join, [names, *rows])]) + "\n")
    return Path(path)


def bed(path, *records, sexes=None):
    """A record is "chrom pos id A2 A1 counts...", in a VCF's order. The sexes are a string of 0, 1 and 2."""
    rows = [record.split() for record in records]
    x = np.array([row[5:] for row in rows], float)
    bim = pd.DataFrame([[chrom, name, 0, pos, a1, a2] for chrom, pos, name, a2, a1, *_ in rows])
    write_bed(path.with_suffix(""), x, np.zeros(x.shape[1]), bim)
    if sexes:
        path.with_suffix(".fam").write_text("".join(f"s{i} s{i} 0 0 {sex} 1\n" for i, sex in enumerate(sexes)))
    return path


def model_of(store, weights):
    """Weigh the store's first predictors."""
    described = store.describe(np.arange(len(weights)))
    return Model(
        method="lasso",
        alpha=1.0,
        penalty=0.1,
        intercept=INTERCEPT,
        predictors=[Predictor(**each, mean=0.625, coefficient=weights[i], index=i) for i, each in enumerate(described)],
        covariates=[],
        components=[],
        response={"column": "ill", "case": ["1"], "control": ["0"], "cohort_mark": None, "duplicates": 0},
        autosomes=store.contents.autosomes,
        haploid_heterozygotes=store.contents.haploid_heterozygotes,
        allele_scale=store.contents.allele_scale,
    )


def trained_on(path, weights=(1.0,)):
    """Save such a model beside the file, and return its path."""
    model_of(read_store(path.parent, path)[0], weights).save(path.with_name("model.json"))
    return path.with_name("model.json")
