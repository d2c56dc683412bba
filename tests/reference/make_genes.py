"""Store SKAT 2.2.5's gene tests. It needs an Rscript with that package, such as conda-forge's r-skat."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))

import rare  # noqa: E402
import relatives  # noqa: E402

cohort, genome, genes = rare.reference_exome()
with tempfile.TemporaryDirectory() as name:
    np.savetxt(f"{name}/samples.txt", np.column_stack([cohort.y, *cohort.covariates]))
    np.savetxt(f"{name}/kinship.txt", relatives.kinship(cohort.scores(np.flatnonzero(genome.chromosomes < 2))))
    rows = [[number, *row] for number, own in enumerate(genes) for row in cohort.scores(own)]
    np.savetxt(f"{name}/variants.txt", rows, fmt="%d")
    subprocess.run(["Rscript", HERE / "skat.R", name], check=True)
    shutil.copy(f"{name}/skat.tsv", HERE)
