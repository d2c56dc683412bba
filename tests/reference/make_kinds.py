"""Store what R makes of the reference cohort's classes and survival times. Needs Rscript with glmnet and survival."""

import gzip
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from helpers import genotypes
from outcomes import classes, times
from twins import imputed

os.chdir(Path(__file__).parent)
x = imputed(genotypes(11, n=150, p=60)[0])[:14]
with tempfile.TemporaryDirectory() as scratch:
    np.savetxt(Path(scratch, "study.tsv"), np.vstack([classes(x), times(x), x]).T, delimiter="\t", fmt="%.17g")
    subprocess.run(["Rscript", "kinds.R", scratch], check=True)
    Path("kinds.tsv.gz").write_bytes(gzip.compress(Path(scratch, "kinds.tsv").read_bytes(), mtime=0))
