"""Small imputed cohorts, and writers of them that share no code with the package."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from helpers import REFERENCE, genotypes, variants

from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.io.formats.convert import convert
from catsis.io.store.source import ReadRequest

STORED = REFERENCE / "dosages"
STEP = 2.0**-14
HEADER = [
    '##FORMAT=<ID=DS,Number=A,Type=Float,Description="Dosage">',
    '##FORMAT=<ID=GP,Number=G,Type=Float,Description="Probabilities">',
    '##FORMAT=<ID=HDS,Number=.,Type=Float,Description="Haplotypes">',
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
    '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth">',
]


def dosages(seed, n=120, p=200, missing=0.03):
    """Return `genotypes`, blurred more or less for each variant. The store holds these values exactly."""
    x, y = genotypes(seed, n, p, missing)
    rng = np.random.default_rng(seed)
    blur = rng.uniform(0, 1, (p, 1)) * rng.random(x.shape) ** 2
    return np.rint((x + blur * (np.nanmean(x, axis=1, keepdims=True) - x)) / STEP) * STEP, y


def vcf(path, *records):
    """A record is "chrom pos id ref alt FORMAT calls..."."""
    rows = [[*cells[:5], ".", ".", ".", *cells[5:]] for cells in map(str.split, records)]
    contigs = [f"##contig=<ID={name}>" for name in dict.fromkeys(row[0] for row in rows)]
    names = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    names += [f"s{i}" for i in range(len(rows[0]) - 9)]
    lines = ["##fileformat=VCFv4.2", *HEADER, *contigs, *map("\t".join, [names, *rows])]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_ds(path, x, bim=None):
    bim = variants(len(x)) if bim is None else bim
    records = [
        f"{site.chrom} {site.pos} {site.id} {site.a2} {site.a1} DS " + " ".join(f"{value:.6f}" for value in row)
        for site, row in zip(bim.itertuples(), x, strict=True)
    ]
    return vcf(path, *(record.replace("nan", ".") for record in records))


def read(scratch, *paths, calls="auto"):
    """Return the store of those files, and all its scores."""
    store = convert(list(map(Path, paths)), Path(tempfile.mkdtemp(dir=scratch)) / "store", ReadRequest(calls=calls))
    return store, Cohort.whole(Matrix.of_store(store)).scores(np.arange(store.predictors))


def stored_cohort(store, y, covariates=None):
    cohort = Cohort.whole(Matrix.of_store(store), np.asarray(y))
    return cohort if covariates is None else replace(cohort, covariates=covariates)
