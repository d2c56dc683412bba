"""Write one imputed cohort in each format, and store what PLINK 2 makes of it. Needs plink2 and bcftools."""

import gzip
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
from imputed import STORED, dosages, write_ds

x, y = dosages(21, n=80, p=24, missing=0)
rng = np.random.default_rng(21)
x[-4:][rng.random((4, 80)) < 0.1] = np.nan
age = rng.integers(20, 70, 80)
height = (165 + 5 * x[0] - 3 * x[2] + 0.2 * age + 4 * rng.normal(size=80)).round(1)
STORED.mkdir(exist_ok=True)
table = pd.DataFrame({"IID": [f"s{i}" for i in range(80)], "height": height, "age": age})
table.to_csv(STORED / "traits.tsv", sep="\t", index=False)

with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)

    def call(line):
        subprocess.run(line.split(), cwd=scratch, check=True, stdout=subprocess.DEVNULL)

    def answer(file):
        return pd.read_csv(scratch / file, sep="\t")

    shutil.copy(STORED / "traits.tsv", scratch)
    write_ds(scratch / "ds.vcf", x)
    call("plink2 --vcf ds.vcf dosage=DS --make-pgen --out c")
    call("plink2 --pfile c --export bgen-1.1 ref-first --out v11")
    call("plink2 --pfile c --export bgen-1.2 bits=8 ref-first --out v12")
    call("plink2 --pfile c --export bgen-1.3 --out v13")
    call("plink2 --pfile c --export oxford ref-first --out c")
    call("plink2 --pfile c --export vcf vcf-dosage=DS --out gt_ds")
    call("plink2 --pfile c --export vcf vcf-dosage=GP --out gt_gp")
    call("bcftools view --no-version -Ob -o gt_ds.bcf gt_ds.vcf")
    call("bcftools view --no-version -Ob -o gt_gp.bcf gt_gp.vcf")
    call("plink2 --pfile c --make-bed --freq cols=altfreq,machr2 --hardy --out hard")
    trait = "--pheno traits.tsv --pheno-name height"
    call(f"plink2 --pfile c {trait} --glm allow-no-covars --out plain")
    covariate = "--covar traits.tsv --covar-name age --covar-variance-standardize"  # 2.00a3.5 fails on it unscaled
    call(f"plink2 --pfile c {trait} --glm hide-covar {covariate} --out adjusted")

    answers = {
        "frequency": answer("hard.afreq")["ALT_FREQS"],
        "r2": answer("hard.afreq")["MACH_R2"],
        "hwe": answer("hard.hardy")["P"],
    }
    for model in ("plain", "adjusted"):
        answers[f"{model}_t"] = answer(f"{model}.height.glm.linear")["T_STAT"]
        answers[f"{model}_p"] = answer(f"{model}.height.glm.linear")["P"]
    pd.DataFrame(answers).to_csv(STORED / "plink.tsv", sep="\t", index=False)
    for pattern in ("c.p*", "c.sample", "v1?.bgen", "v11.sample", "*.bcf", "hard.b??", "hard.fam"):
        for path in scratch.glob(pattern):
            shutil.copy(path, STORED)
    for file in ("c.gen", "ds.vcf", "gt_ds.vcf", "gt_gp.vcf"):
        (STORED / f"{file}.gz").write_bytes(gzip.compress((scratch / file).read_bytes(), mtime=0))
