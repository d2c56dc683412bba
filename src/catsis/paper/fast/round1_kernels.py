"""Round 1's scores from counts and sums, without a row of numbers for each predictor."""

import math
from collections.abc import Callable

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.caches import kernel
from catsis.cohort.genotypes.dosages import SampleDosages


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


def trend_of_dosages(dosages: SampleDosages, cases: Bools) -> Callable[[Ints], Floats]:
    """Return a function that gives the same rows, and one of NaN, from the sums of all dosages and of the cases'."""

    def scores(block: Ints) -> Floats:
        everyone, among_cases = dosages.sums_with_part(block, cases)
        called = np.maximum(everyone.called, 1)
        product = among_cases.totals - among_cases.called * everyone.means
        squares = np.where(everyone.squares > 0, everyone.squares, np.nan)
        y_squares = among_cases.called * (called - among_cases.called) / called
        score = np.where(everyone.varies, np.abs(product) / np.sqrt(squares * len(cases) * cases.var()), 0)
        chisq = called * product**2 / (squares * np.where(y_squares > 0, y_squares, np.nan))
        return np.array([np.minimum(score, 1), chisq, everyone.called, everyone.varies, np.full(len(block), np.nan)])

    return scores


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
