"""Rebuild this folder: our own small cohort, and what PLINK, bcftools, R's glmnet and dcor make of it.

Needs plink1.9, plink2, bcftools and Rscript with glmnet on the PATH, and `pip install dcor`. The tests need none.
"""

import gzip
import os
import subprocess
import sys
from pathlib import Path

import dcor
import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
from helpers import genotypes, write_bed, write_vcf
from twins import imputed

MULTIALLELIC = """\
##fileformat=VCFv4.2
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth">
##contig=<ID=1>
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b c d
1 10 rs1 A C,T . . . GT 0/1 1|2 2/2 ./.
1 20 . G A . . . GT:DP 0:3 1:. ./1:9 1|0:12
1 30 rs2 T G . . . GT 0/0 0/1 1/1 .
1 40 rs2 T TA . . . GT 1/1 0|0 0/1 0/0
"""


def shell(line):
    subprocess.run(line.split(), check=True, stdout=subprocess.DEVNULL)


def compress(path):
    Path(f"{path}.gz").write_bytes(gzip.compress(Path(path).read_bytes(), mtime=0))
    Path(path).unlink()


os.chdir(Path(__file__).parent)
x, y = genotypes(11, n=150, p=60)
x[50], x[51] = 0, np.where(np.arange(150) < 2, 1, 0)  # a constant variant, and a rare one
x[52, y == 0] = np.where(x[52, y == 0] == 1, 2, x[52, y == 0])  # no heterozygous control
write_bed("cohort", x, y)
write_vcf("cohort.vcf", x)
Path("sites.vcf").write_text(MULTIALLELIC.replace(" ", "\t"))
plink = "plink1.9 --bfile cohort --keep-allele-order --allow-no-sex --out cohort"
shell(f"{plink} --model trend-only --hardy --missing --freq")
shell(f"{plink} --recode")
shell("plink2 --bfile cohort --make-pgen --out cohort")
shell("plink2 --bfile cohort --export A --out cohort")
shell("plink2 --vcf sites.vcf --vcf-half-call missing --make-pgen --out sites")
for name in ("cohort", "sites"):
    shell(f"bcftools view --no-version -Ob -o {name}.bcf {name}.vcf")
shell("bcftools view --no-version -Oz -o cohort.vcf.gz cohort.vcf")
pd.DataFrame({"ID": ["rs3", "rs20", "rs41"], "effect_allele": "A", "weight": [0.5, -1.25, 0.125]}).to_csv(
    "weights.tsv", sep="\t", index=False
)
shell("plink2 --bfile cohort --score weights.tsv 1 2 3 header cols=+scoresums --out cohort")

rng = np.random.default_rng(12)
continuous = np.round(x[0].clip(0) ** 2 + rng.normal(size=150), 3)
continuous[np.isnan(continuous)] = 0
distances = [[dcor.distance_correlation(row, each, method="naive") for each in (y, continuous)] for row in imputed(x)]
pd.DataFrame(distances, columns=["binary", "continuous"]).to_csv("dcor.tsv", sep="\t", index=False)

columns = {
    "y": y,
    "fold": rng.permutation(150) % 10 + 1,
    "continuous": continuous,
    "age": rng.normal(50 + 4 * y, 9).round(),
}
pd.DataFrame(columns).to_csv("samples.tsv", sep="\t", index=False)
np.savetxt("design.tsv", imputed(x)[:14].T, delimiter="\t", fmt="%.17g")
shell("Rscript glmnet.R")
for name in ("glmnet_curves.tsv", "cohort.ped", "cohort.raw"):
    compress(name)
for pattern in ("*.log", "*.nosex", "cohort.vcf", "design.tsv"):
    for path in Path().glob(pattern):
        path.unlink()
