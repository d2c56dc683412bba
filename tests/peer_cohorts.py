"""The cohorts on which `reference/make_conventions.py` runs PLINK."""

import re

import numpy as np
from helpers import read_store
from predicting import bed, model_of, vcf

from catsis.models.export import write_plink_weights

SEXES = "12" * 40
MALES = np.array([sex == "1" for sex in SEXES])
SCORE_OPTIONS = "1 2 3 header no-mean-imputation cols=+scoresums"
FEW = 30
"""Below 50 samples, PLINK will not estimate frequencies."""
SCORED = {
    "few_samples": ["1 10 rs1 A C", "1 20 rs2 G A"],
    "chromosomes": [
        "1 10 rs1 A C,T",
        "1 20 =x+1 A C",
        '1 30 a"b A C',
        "1 40 -7 AT A",
        "PAR1 100000 par A C",
        "chrX 5000000 x A C",
        "XY 500 xy A C",
        "chrM 500 mt A C",
    ],
    "codes": ["23 5000000 x A C", "24 5000000 y A C", "25 500 xy A C", "26 500 mt A C"],
    "one_missing_id": ["1 10 rs1 A C", "1 20 . G A"],
    "missing_ids": [
        "chr01 10 rs1 A C",
        "chr01 20 . G A,T",
        f"chr2 30 . A A{'CG' * 20}",
        "23 5000000 . A C",
        "M 9 . A C",
    ],
    "repeated_ids": ["1 10 rs1 A C,G", "1 20 rs2 A C", "1 20 rs2 A T", "1 30 . A C", "2 10 rs2 A C", "MT 9 mt A C"],
    "cattle": ["23 10 a A C", "24 10 b A C", "26 10 . A C", "29 10 . A C", "X 10 x A C", "MT 10 mt A C"],
    "accessions": ["NC_000001.11 10 . A C", "NC_000002.12 10 . A C", "NC_012920.1 10 mt A C"],
}


def write_scored(folder, name):
    """Write a VCF, its sexes and a model of all its variants. Return the flags that the export's warnings name."""
    rng = np.random.default_rng(0)
    samples = FEW if name == "few_samples" else len(SEXES)
    records = []
    for site in SCORED[name]:
        chrom, *_, alts = site.split()
        alleles = rng.integers(0, 2 + alts.count(","), (len(SEXES), 2))
        haploid = MALES & (chrom in ("chrX", "X") or (chrom in ("23", "24") and name != "cattle"))
        calls = [f"{a}" if single else f"{a}/{b}" for (a, b), single in zip(alleles, haploid, strict=True)]
        records.append(" ".join([site, *calls[:samples]]))
    store = read_store(folder, vcf(folder / "c.vcf", *records))[0]
    (folder / "c.psam").write_text("#IID SEX\n" + "".join(f"s{i} {sex}\n" for i, sex in enumerate(SEXES[:samples])))
    model = model_of(store, rng.normal(size=store.predictors).round(3).tolist())
    model.save(folder / "model.json")
    cautions = write_plink_weights(folder / "weights.tsv", model, store)
    advice = " ".join(text for text, names in cautions if names)
    return " ".join(re.findall(r"add (--.+?)(?: to `|, )", advice))


def write_sex_linked(folder):
    """Write a bed of controls. A few males are heterozygous on X and Y, and at every third variant no female is."""
    rng = np.random.default_rng(1)
    records = []
    for j, chrom in enumerate(["1"] * 6 + ["X"] * 12 + ["Y"] * 3 + ["XY"] * 6 + ["MT"] * 3):
        x = rng.binomial(2, 0.4, len(SEXES)).astype(float)
        single = (MALES & (chrom in ("X", "Y"))) | (chrom == "MT") | (j % 3 == 0)
        x[single] = 2 * rng.binomial(1, 0.4, single.sum())
        if chrom in ("X", "Y"):
            x[2 * rng.choice(40, j % 3, replace=False)] = 1
        if chrom == "Y":
            x[~MALES] = np.nan
        records.append(" ".join([f"{chrom} {5_000_000 + j} v{j} G A", *map(str, x)]))
    return bed(folder / "c.bed", *records, sexes=SEXES)
