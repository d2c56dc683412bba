"""Store PLINK 2's linear scan, conditioned on one variant, of a cohort without missing calls."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))

from helpers import conditioned_study, write_bed  # noqa: E402

with tempfile.TemporaryDirectory() as name:
    write_bed(f"{name}/c", *conditioned_study())
    words = ["--glm", "hide-covar", "omit-ref", "allow-no-covars", "--condition", "rs0"]
    subprocess.run(["plink2", "--bfile", "c", *words, "--out", "scan"], cwd=name, check=True)
    table = pd.read_csv(f"{name}/scan.PHENO1.glm.linear", sep="\t")
table[["ID", "BETA", "SE", "T_STAT", "P"]].to_csv(HERE / "glm_condition.tsv", sep="\t", index=False, na_rep="NA")
