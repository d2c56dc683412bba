"""NumPy and the kernels take turns on packed calls, so they must agree exactly."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import cohort_of, genotypes
from numpy.testing import assert_array_equal

from catsis.cohort.genotypes import calls, kernels


@pytest.mark.parametrize("n", [5, 28, 29, 32, 33, 64, 125, 301])
@pytest.mark.parametrize("rows", [0, 1, 17])
def test_numpy_and_the_kernels_agree(n, rows):
    x, y = genotypes(n, n, 20, missing=0.2)
    cohort = cohort_of(x, y).subset(np.arange(n) % 5 != 1)
    packed = cohort.matrix.packed[np.arange(rows)]
    masks = cohort._class_masks
    assert_array_equal(calls.plain_count_calls(packed, *masks), kernels.count_calls(packed, *masks))

    values = np.random.default_rng(0).normal(size=(rows, 4)).astype(np.float32)
    plain, compiled = np.empty((2, rows, cohort.n), np.float32)
    calls.plain_expand(packed, cohort.samples, values, plain)
    kernels.expand(packed, cohort.samples, values, compiled)
    assert_array_equal(plain, compiled)
    levels = np.nan_to_num(x[:rows, cohort.samples], nan=3).astype(int)
    assert_array_equal(plain, np.take_along_axis(values, levels, 1))


def test_a_job_starts_without_the_heavy_packages():
    modules = "catsis.paper.stages, catsis.runner.job, catsis.runner.artifacts, catsis.results.marks"
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "pandas", "scipy", "sklearn", "statsmodels"}.intersection(loaded)
