"""Names for the kinds of array that pass between modules, and indices for surveying some of many."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]


def evenly(total: int, most: int) -> Ints:
    """Return at most `most` evenly spaced indices below `total`.

    >>> evenly(10, 4).tolist(), evenly(2, 4).tolist(), evenly(0, 4).tolist()
    ([0, 2, 5, 7], [0, 1], [])
    """
    count = min(total, most)
    return np.arange(count) * total // max(count, 1)


def at_random(total: int, most: int) -> Ints:
    """Return at most `most` ascending indices below `total`, always the same, for where a file may have a period."""
    return np.sort(np.random.default_rng(0).choice(total, min(total, most), replace=False))


def numbered(*columns: NDArray[Any]) -> Ints:
    """Number the combinations of those columns' values from 0, in their sorted order.

    >>> numbered(np.array(["b", "a", "b", "b"]), np.array([1, 1, 2, 1])).tolist()
    [1, 0, 2, 1]
    """
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        values, own = np.unique(column, return_inverse=True)
        codes = np.unique(codes * len(values) + own, return_inverse=True)[1]
    return codes
