"""Round 2's inner loop, which keeps the best residual scores for each p1 in a heap."""

import math

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.caches import kernel
from catsis.stats.linear import MIN_VARIANCE_LEFT


@kernel(inline="always")
def _worse(score: float, index: int, other_score: float, other_index: int) -> bool:
    ours = np.rint(score * 1e10)  # as `screened.best` ranks
    theirs = np.rint(other_score * 1e10)
    return ours < theirs or (ours == theirs and index > other_index)


@kernel()
def _replace_worst(scores: Floats, indices: Ints, score: float, index: int) -> None:
    """Offer an entry to a heap whose root is its worst."""
    if not _worse(scores[0], indices[0], score, index):
        return
    at = 0
    while 2 * at + 1 < len(scores):
        child = 2 * at + 1
        if child + 1 < len(scores) and _worse(scores[child + 1], indices[child + 1], scores[child], indices[child]):
            child += 1
        if not _worse(scores[child], indices[child], score, index):
            break
        scores[at] = scores[child]
        indices[at] = indices[child]
        at = child
    scores[at] = score
    indices[at] = index


@kernel()
def offer_residual_scores(
    products: Floats, index: Ints, y_products: Floats, depths: Ints, error: float, heaps: tuple[Ints, Floats, Ints]
) -> None:
    """Offer each predictor to the heap of each depth, at the most that its residual score can be.

    A row of `products` is x'y, then Q'x, for x and each row of y of length 1. With the first `depth` rows of Q, it is
    |x'y - (Q'x)'(Q'y)| / sqrt(1 - |Q'x|^2). `error` bounds the numerator's error, and twice it the radicand's.
    """
    offsets, scores, indices = heaps
    floors = np.zeros(len(depths))  # the least squared score that may enter each heap; at first any is offered
    responses = y_products.shape[1]
    others = np.zeros(responses)  # the first stays in a register, as most traits have no other
    for row in range(len(products)):
        product = np.float64(products[row, 0])
        for other in range(1, responses):
            others[other] = products[row, other]
        left = 1.0
        depth = 0
        for heap in range(len(depths)):
            while depth < depths[heap]:
                along = np.float64(products[row, responses + depth])
                product -= along * y_products[depth, 0]
                for other in range(1, responses):
                    others[other] -= along * y_products[depth, other]
                left -= along * along
                depth += 1
            if left + 2 * error < MIN_VARIANCE_LEFT:
                break
            most = abs(product) + error
            for other in range(1, responses):
                most = np.sqrt(most**2 + (abs(others[other]) + error) ** 2)
            least = max(left - 2 * error, MIN_VARIANCE_LEFT)
            if most * most >= floors[heap] * least:
                start = offsets[heap]
                stop = offsets[heap + 1]
                _replace_worst(scores[start:stop], indices[start:stop], most / math.sqrt(least), index[row])
                floors[heap] = max(scores[start] - 1e-10, 0) ** 2
