"""Names for the kinds of array that pass between modules, and evenly spaced indices."""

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
