"""What a run says that it will take, beside what it takes, on public cohorts as `catsis init` sets them up."""

import functools
import os
import shutil
import sys
from typing import Any

import pandas as pd
from harness import CORES, WORK, call, chosen, seconds, show
from public import DATA

STUDIES = {
    "pneumococcus_penicillin": ("snps.snp.subset.filtered.vcf.gz", "resistances.pheno", "penicillin"),
    "yeast_cross": ("BYxRM_GenoData.txt.gz", "BYxRM_PhenoData.txt.gz", "Cadmium_Chloride"),
    "maize_panel": ("mdp_genotype_test.hmp.txt", "mdp_traits.txt", "EarHT"),
    "mice_hs": ("mice_hs.bed", "phenotype.tsv", "black"),
    "wheat_yield": ("wheat_yield.bed", "phenotype.tsv", "yield_E1"),
}
"""Each cohort's predictors, phenotypes and response."""


def _said_and_taken(name: str, *words: str) -> dict[str, Any]:
    predictors, phenotypes, response = STUDIES[name]
    source = DATA.absolute() / name
    folder = WORK / f"estimate-{name}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    environment = dict(os.environ)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    catsis = functools.partial(call, sys.executable, "-m", "catsis", cwd=folder, env=environment)
    catsis("init", source / predictors, "--phenotypes", source / phenotypes, "--response", response)
    taken = seconds(lambda: catsis("run", "study.yaml", "--cores", CORES, *words))
    said = pd.read_csv(folder / "results/estimate.tsv", sep="\t")["seconds"].sum()
    return {"said": said, "taken": taken, "ratio": said / taken}


def public() -> None:
    if not DATA.is_dir():
        print("Skipped the estimates, as CATSIS_TEST_DATA does not hold the public cohorts.")
        return
    for name in ("maize_panel", "pneumococcus_penicillin"):  # compiles the kernels of both kinds of trait
        _said_and_taken(name, "--until", "mixed")
    show("Seconds", pd.DataFrame({name: _said_and_taken(name) for name in STUDIES}).T)


chosen([public])
