"""The rounding of a gradient's changes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from catsis.paper.fast.lbfgs_kernels import TILE, _count

N = 2 * TILE + 5
CHANGES = {
    "none": np.zeros(N),
    "one sample": -0.9 * (np.arange(N) == 7),
    "normal": np.random.default_rng(0).normal(0, 0.1, N),
    "all alike": np.full(N, 0.3),
    "most rounded up": np.where(np.arange(N) % TILE, 0.51e-5, 0.2439),
}


@pytest.mark.parametrize("kind", CHANGES)
def test_no_sum_of_a_tile_overflows_and_what_is_counted_is_what_was_given(kind):
    residuals = CHANGES[kind].astype(np.float32)
    counted = np.zeros(N, np.float32)
    changes = np.empty(N, np.int16)
    unit = _count(residuals, counted, changes)
    for tile in np.split(changes.astype(int), [TILE, 2 * TILE]):
        assert max(tile.clip(min=0).sum(), -tile.clip(max=0).sum()) <= 32767
    assert_allclose(counted, changes * unit, rtol=1e-6)
    assert np.abs(counted - residuals).max() <= 0.51 * unit
