"""Store the genetic correlations of GEMMA's bivariate model. Needs gemma on the PATH."""

import os
import re
import subprocess
import sys
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
from helpers import write_bed
from many_traits import reference_study

os.chdir(Path(__file__).parent)
x, y = reference_study()
rows = []
with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)
    write_bed(scratch / "c", x, 0 * y[0])
    np.savetxt(scratch / "y.txt", y.T)
    (scratch / "one.txt").write_text("rs0\n")
    lines = {
        (a, b): f"-k output/k.sXX.txt -snps one.txt -lmm 1 -n {a + 1} {b + 1} -o pair"
        for a, b in combinations(range(len(y)), 2)
    }
    for pair, line in {None: "-gk 2 -o k", **lines}.items():
        words = ["gemma", "-bfile", "c", "-p", "y.txt", "-maf", "0", *line.split()]
        subprocess.run(words, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
        if pair:
            log = (scratch / "output/pair.log.txt").read_text()
            first, shared, second = map(float, re.search(r"REMLE estimate for Vg.*?\n([^#]*)", log)[1].split())
            rows.append({"a": pair[0], "b": pair[1], "genetic": shared / np.sqrt(first * second)})
pd.DataFrame(rows).to_csv("gemma_correlations.tsv", sep="\t", index=False, float_format="%.4f")
