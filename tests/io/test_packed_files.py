import numpy as np
import pytest

from catsis.io.store.packed_files import SEEK_BYTES, PackedFiles

WIDTH = 1024


@pytest.mark.parametrize("step", [1, 5, 2 * SEEK_BYTES // WIDTH])
def test_rows_are_the_same_whether_read_in_one_span_or_one_by_one(tmp_path, step):
    rng = np.random.default_rng(0)
    rows = rng.integers(256, size=(400, WIDTH), dtype=np.uint8)
    (tmp_path / "a").write_bytes(b"bed" + rows[:150].tobytes())
    (tmp_path / "b").write_bytes(rows[150:].tobytes())
    files = PackedFiles([(tmp_path / "a", 3, 150), (tmp_path / "b", 0, 250)], WIDTH, skipped=np.array([7]))
    index = rng.permutation(np.arange(0, len(files), step))
    np.testing.assert_array_equal(files[index], np.delete(rows, 7, axis=0)[index])
