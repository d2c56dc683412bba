import numpy as np
import pytest

from catsis.stats.triangular import solve_in_place


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(7,), (0, 7), (1, 7), (20, 7)])
@pytest.mark.parametrize("transposed", [False, True])
def test_the_rows_become_numpys_solutions(dtype, shape, transposed):
    rng = np.random.default_rng(0)
    lower = (np.tril(rng.uniform(size=(7, 7))) + np.eye(7)).astype(dtype)
    rows = rng.normal(size=shape).astype(dtype)
    expected = np.linalg.solve(lower.T if transposed else lower, rows.T).T
    assert solve_in_place(lower, rows, transposed) is rows
    np.testing.assert_allclose(rows, expected, atol=100 * np.finfo(dtype).eps)


def test_rows_that_blas_would_misread_are_refused():
    with pytest.raises(AssertionError):
        solve_in_place(np.eye(3), np.ones((3, 2)).T)
