"""Store what R's logistf makes of our cohort of large and rare effects. Needs Rscript with logistf on the PATH."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from large_effects import PLANTED, study

os.chdir(Path(__file__).parent)
x, y, age = study(0)
with tempfile.TemporaryDirectory() as scratch:
    np.savetxt(Path(scratch, "study.tsv"), np.vstack([y, age, x[PLANTED]]).T, delimiter="\t")
    subprocess.run(["Rscript", "firth.R", scratch], check=True)
