"""The screens' inner loops."""

import math

import numpy as np
from numba import njit

from catsis.arrays import Floats, Ints

MIN_VARIANCE_LEFT = 1e-3
"""A predictor with less of its variance left after a projection scores 0."""


@njit(cache=True, nogil=True)
def trend(values: Floats, counts: Ints) -> Floats:
    """From tables against a binary y, return rows of CAT-SIS score, Cochran-Armitage chi-square, calls and "varies".

    An imputed call sits at the mean, so it adds to neither sum of x; it does add to the spread of y.
    """
    out = np.empty((4, len(values)))
    levels = values.shape[1]
    for row in range(len(values)):
        cases, called, total, seen = 0, 0, 0.0, 0
        for level in range(levels):
            both = counts[row, level, 0] + counts[row, level, 1]
            cases += counts[row, level, 1]
            called += both
            total += both * values[row, level]
            seen += both > 0
        out[0, row], out[1, row], out[2, row], out[3, row] = 0.0, np.nan, called, seen > 1
        if seen < 2:
            continue
        mean, squares, product = total / called, 0.0, 0.0
        for level in range(levels):
            deviation = values[row, level] - mean
            squares += (counts[row, level, 0] + counts[row, level, 1]) * deviation**2
            product += (counts[row, level, 1] * (called - cases) - counts[row, level, 0] * cases) * deviation / called
        all_cases, n = cases + counts[row, levels, 1], called + counts[row, levels, 0] + counts[row, levels, 1]
        out[0, row] = min(1.0, abs(product) / math.sqrt(squares * all_cases * (n - all_cases) / n))
        if 0 < cases < called:
            out[1, row] = called * product**2 / (squares * cases * (called - cases) / called)
    return out


@njit(cache=True, nogil=True)
def chisq_tail(chisq: Floats) -> Floats:
    """Return rows of p and -log10 p for 1 degree of freedom; the second stays finite where the first underflows."""
    out = np.empty((2, len(chisq)))
    for i in range(len(chisq)):
        x = chisq[i]
        out[0, i] = math.erfc(math.sqrt(x / 2))
        if x > 1300:
            log_p = -x / 2 - math.log(math.pi * x / 2) / 2 + math.log1p(-1 / x + 3 / x**2 - 15 / x**3)
            out[1, i] = -log_p / math.log(10)
        else:
            out[1, i] = abs(math.log10(out[0, i]))
    return out


@njit(cache=True, nogil=True, inline="always")
def _worse(score: float, index: int, other_score: float, other_index: int) -> bool:
    ours, theirs = np.rint(score * 1e10), np.rint(other_score * 1e10)  # as `screened.best` ranks
    return ours < theirs or (ours == theirs and index > other_index)


@njit(cache=True, nogil=True)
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
        scores[at], indices[at] = scores[child], indices[child]
        at = child
    scores[at], indices[at] = score, index


@njit(cache=True, nogil=True)
def offer_residual_scores(
    products: Floats, index: Ints, y_products: Floats, depths: Ints, error: float,
    offsets: Ints, scores: Floats, indices: Ints,
) -> None:  # fmt: skip
    """Offer each predictor to the heap of each depth, at the most that its residual score can be.

    A row of `products` is x'y, then Q'x, for x and y of length 1. With the first `depth` rows of Q, the score is
    |x'y - (Q'x)'(Q'y)| / sqrt(1 - |Q'x|^2). `error` bounds the numerator's error, and twice it the radicand's.
    """
    floors = np.maximum(scores[offsets[:-1]] - 1e-10, 0) ** 2
    for row in range(len(products)):
        product, left, depth = np.float64(products[row, 0]), 1.0, 0
        for heap in range(len(depths)):
            while depth < depths[heap]:
                along = np.float64(products[row, depth + 1])
                product -= along * y_products[depth]
                left -= along * along
                depth += 1
            if left + 2 * error < MIN_VARIANCE_LEFT:
                break
            most, least = abs(product) + error, max(left - 2 * error, MIN_VARIANCE_LEFT)
            if most * most >= floors[heap] * least:
                start, stop = offsets[heap], offsets[heap + 1]
                _replace_worst(scores[start:stop], indices[start:stop], most / math.sqrt(least), index[row])
                floors[heap] = max(scores[start] - 1e-10, 0) ** 2


@njit(cache=True, nogil=True, fastmath=True)
def distance_correlations(x: Floats, y: Floats) -> Floats:
    """Return each row's distance correlation (V-statistic) with any numeric y, in O(n^2) time and O(n) memory."""
    n = len(y)
    y_means, y_squares = np.empty(n), 2 * y.var()
    for i in range(n):
        y_means[i] = np.abs(y - y[i]).mean()
    y_variance = y_squares - 2 * (y_means**2).mean() + y_means.mean() ** 2
    out, x_means = np.zeros(len(x)), np.empty(n)
    for row in range(len(x)):
        values, joint = x[row], 0.0
        for i in range(n):
            total = 0.0
            for j in range(n):
                distance = abs(values[i] - values[j])
                total += distance
                joint += distance * abs(y[i] - y[j])
            x_means[i] = total / n
        x_variance = 2 * values.var() - 2 * (x_means**2).mean() + x_means.mean() ** 2
        covariance = joint / n**2 - 2 * (x_means * y_means).mean() + x_means.mean() * y_means.mean()
        if x_means.max() > 0 and covariance > 0:
            out[row] = math.sqrt(covariance / math.sqrt(x_variance * y_variance))
    return out
