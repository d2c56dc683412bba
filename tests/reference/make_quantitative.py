"""Give the reference cohort a quantitative trait, and store what `plink2 --glm` and R's glmnet make of it.

Needs plink2 and Rscript with glmnet on the PATH, and the files of make.py.
"""

import gzip
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
from helpers import genotypes, write_bed
from twins import imputed

os.chdir(Path(__file__).parent)
x = genotypes(11, n=150, p=60)[0]
called = np.nan_to_num(x)
age = pd.read_csv("samples.tsv", sep="\t")["age"]
noise = np.random.default_rng(13).normal(size=150)
height = (165 + 5 * called[0] - 3 * called[2] + 2 * called[4] + 0.2 * age + 5 * noise).round(1)
table = pd.DataFrame({"IID": [f"s{i}" for i in range(150)], "height": height, "age": age, "sex": np.arange(150) % 2})
table.to_csv("quantitative.tsv", sep="\t", index=False)

with tempfile.TemporaryDirectory() as scratch:
    write_bed(f"{scratch}/c", called, np.zeros(150))
    table.assign(FID=table["IID"])[["FID", *table]].to_csv(f"{scratch}/p.tsv", sep="\t", index=False)
    answers = {}
    for name, words in (("plain", "allow-no-covars"), ("adjusted", "hide-covar --covar p.tsv --covar-name age sex")):
        line = f"plink2 --bfile c --pheno p.tsv --pheno-name height --glm {words} --out {name}"
        subprocess.run(line.split(), cwd=scratch, check=True, stdout=subprocess.DEVNULL)
        found = pd.read_csv(f"{scratch}/{name}.height.glm.linear", sep="\t")
        answers |= {f"{name}_t": found["T_STAT"], f"{name}_p": found["P"]}
    pd.DataFrame(answers).to_csv("glm_linear.tsv", sep="\t", index=False)

np.savetxt("design.tsv", imputed(x)[:14].T, delimiter="\t", fmt="%.17g")
subprocess.run(["Rscript", "gaussian.R"], check=True)
Path("gaussian_curves.tsv.gz").write_bytes(gzip.compress(Path("gaussian_curves.tsv").read_bytes(), mtime=0))
for name in ("design.tsv", "gaussian_curves.tsv"):
    Path(name).unlink()
