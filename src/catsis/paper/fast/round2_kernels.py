"""The screens' inner loops."""

import math

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.caches import kernel
from catsis.stats.linear import MIN_VARIANCE_LEFT


@kernel()
def trend(values: Floats, counts: Ints) -> Floats:
    """From tables against a binary y, return rows of CAT-SIS score, Cochran-Armitage chi-square, calls and "varies".

    An imputed call sits at the mean, so it adds to neither sum of x; it does add to the spread of y.
    """
    out = np.empty((4, len(values)))
    levels = values.shape[1]
    for row in range(len(values)):
        cases = 0
        called = 0
        total = 0.0
        seen = 0
        for level in range(levels):
            both = counts[row, level, 0] + counts[row, level, 1]
            cases += counts[row, level, 1]
            called += both
            total += both * values[row, level]
            seen += both > 0
        out[0, row] = 0.0
        out[1, row] = np.nan
        out[2, row] = called
        out[3, row] = seen > 1
        if seen < 2:
            continue
        mean = total / called
        squares = 0.0
        product = 0.0
        for level in range(levels):
            deviation = values[row, level] - mean
            squares += (counts[row, level, 0] + counts[row, level, 1]) * deviation**2
            product += (counts[row, level, 1] * (called - cases) - counts[row, level, 0] * cases) * deviation / called
        all_cases = cases + counts[row, levels, 1]
        n = called + counts[row, levels, 0] + counts[row, levels, 1]
        out[0, row] = min(1.0, abs(product) / math.sqrt(squares * all_cases * (n - all_cases) / n))
        if 0 < cases < called:
            out[1, row] = called * product**2 / (squares * cases * (called - cases) / called)
    return out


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
    products: Floats,
    index: Ints,
    y_products: Floats,
    depths: Ints,
    error: float,
    offsets: Ints,
    scores: Floats,
    indices: Ints,
) -> None:
    """Offer each predictor to the heap of each depth, at the most that its residual score can be.

    A row of `products` is x'y, then Q'x, for x and y of length 1. With the first `depth` rows of Q, the score is
    |x'y - (Q'x)'(Q'y)| / sqrt(1 - |Q'x|^2). `error` bounds the numerator's error, and twice it the radicand's.
    """
    floors = np.maximum(scores[offsets[:-1]] - 1e-10, 0) ** 2
    for row in range(len(products)):
        product = np.float64(products[row, 0])
        left = 1.0
        depth = 0
        for heap in range(len(depths)):
            while depth < depths[heap]:
                along = np.float64(products[row, depth + 1])
                product -= along * y_products[depth]
                left -= along * along
                depth += 1
            if left + 2 * error < MIN_VARIANCE_LEFT:
                break
            most = abs(product) + error
            least = max(left - 2 * error, MIN_VARIANCE_LEFT)
            if most * most >= floors[heap] * least:
                start = offsets[heap]
                stop = offsets[heap + 1]
                _replace_worst(scores[start:stop], indices[start:stop], most / math.sqrt(least), index[row])
                floors[heap] = max(scores[start] - 1e-10, 0) ** 2


@kernel()
def _mean_distances(levels: Floats, counts: Floats) -> Floats:
    """Return each of the ascending levels' mean distance from all samples."""
    below = np.cumsum(counts)
    sums = np.cumsum(counts * levels)
    return (levels * (2 * below - below[-1]) - (2 * sums - sums[-1])) / below[-1]


@kernel(fastmath=True)
def distance_correlations(x: Floats, y: Floats) -> Floats:
    """Return each row's distance correlation (V-statistic) with an ascending y, in O(n) time for each of its levels."""
    n = len(y)
    y_means = _mean_distances(y, np.ones(n))
    y_variance = 2 * y.var() - 2 * (y_means**2).mean() + y_means.mean() ** 2
    out = np.zeros(len(x))
    for row in range(len(x)):
        values = x[row]
        levels = np.unique(values)
        level_of = np.searchsorted(levels, values)
        counts = np.zeros(len(levels))
        sums = np.zeros(len(levels))
        joint = 0.0
        for i in range(n):  # the samples of a level that came before are y_i count - sum away, all told
            for level in range(len(levels)):
                joint += 2 * abs(values[i] - levels[level]) * (y[i] * counts[level] - sums[level])
            counts[level_of[i]] += 1
            sums[level_of[i]] += y[i]
        x_means = _mean_distances(levels, counts)[level_of]
        x_variance = 2 * values.var() - 2 * (x_means**2).mean() + x_means.mean() ** 2
        covariance = joint / n**2 - 2 * (x_means * y_means).mean() + x_means.mean() * y_means.mean()
        if len(levels) > 1 and covariance > 0:
            out[row] = math.sqrt(covariance / math.sqrt(x_variance * y_variance))
    return out
