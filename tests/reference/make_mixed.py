"""Store what GEMMA and susieR make of our cohort of families. Needs gemma, and Rscript with susieR, on the PATH."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
import relatives
from helpers import variants, write_bed

PICKS = [105, 305, 505, 210]
"""The three loci, and a variant without an effect of its own."""


def gemma(scratch, line):
    words = ["gemma", "-bfile", "c", "-p", "y.txt", "-c", "covariates.txt", "-maf", "0", *line.split()]
    subprocess.run(words, cwd=scratch, check=True, stdout=subprocess.DEVNULL)


def logged(log, name):
    return float(re.search(rf"{re.escape(name)} in the null model = (\S+)", log)[1])


os.chdir(Path(__file__).parent)
x, y, age = relatives.reference_study()
fixed = np.array([np.ones(len(y)), age])
with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)
    write_bed(scratch / "c", x, 0 * y)
    np.savetxt(scratch / "y.txt", y)
    np.savetxt(scratch / "covariates.txt", fixed.T)
    gemma(scratch, "-gk 2 -o k")
    gemma(scratch, "-k output/k.sXX.txt -lmm 3 -o scan")
    log = (scratch / "output/scan.log.txt").read_text()
    null = {
        "pve": logged(log, "pve estimate"),
        "se": logged(log, "se(pve)"),
        "first_kinship_row": np.loadtxt(scratch / "output/k.sXX.txt", max_rows=1)[:12].tolist(),
    }
    Path("gemma_null.json").write_text(json.dumps(null) + "\n")
    scan = pd.read_csv(scratch / "output/scan.assoc.txt", sep="\t")
    scan[["beta", "se", "p_score"]].to_csv("gemma_scan.tsv", sep="\t", index=False, float_format="%.6g")

    sites = variants(len(x))
    parts = []
    for chromosome in sites["chrom"].unique():
        sites["id"][sites["chrom"] != chromosome].to_csv(scratch / "others.txt", header=False, index=False)
        gemma(scratch, "-snps others.txt -gk 2 -o k")
        gemma(scratch, "-k output/k.sXX.txt -lmm 3 -o scan")
        scan = pd.read_csv(scratch / "output/scan.assoc.txt", sep="\t")
        parts.append(scan.loc[scan["chr"] == chromosome, ["beta", "se", "p_score"]])
    pd.concat(parts).to_csv("gemma_loco.tsv", sep="\t", index=False, float_format="%.6g")

    z = relatives.standardised(x)
    values, vectors = np.linalg.eigh(relatives.projector(np.eye(len(y)) + relatives.kinship(x), fixed))
    whiten = vectors * np.sqrt(values.clip(0))
    for file, array in {
        "whitened": (z @ whiten).T,
        "y": relatives.faint_trait(x) @ whiten,
        "picks": PICKS,
        "genotypes": z.T,
    }.items():
        np.savetxt(scratch / f"{file}.tsv", array, delimiter="\t")
    subprocess.run(["Rscript", "susie.R", scratch], check=True)
