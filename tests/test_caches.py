"""An upgrade recompiles the kernels that it changes, and no others."""

import re
import shutil
import subprocess
import sys

from helpers import ROOT

USE = """
import numpy as np
from catsis.cohort.genotypes.product_kernels import interleave
lanes = np.ones((1, 1, 16))
interleave(np.full((2, 1), 7.0), lanes)
print(int((lanes == 7).sum()), len(interleave.stats.cache_hits))
"""


def test_a_kernel_follows_a_constant_of_another_file(tmp_path):
    package = shutil.copytree(ROOT / "src/catsis", tmp_path / "catsis", ignore=shutil.ignore_patterns("__pycache__"))

    def filled_and_cached():
        return subprocess.check_output([sys.executable, "-c", USE], cwd=tmp_path, text=True).split()

    assert filled_and_cached() == ["2", "0"]
    (package / "wording.py").write_text("")
    assert filled_and_cached() == ["2", "1"]
    lanes = package / "cohort/genotypes/lanes.py"
    lanes.write_text(re.sub(r"(?m)^LANES = .*", "LANES = 1", lanes.read_text()))
    assert filled_and_cached() == ["1", "0"]
