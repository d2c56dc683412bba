"""The screening statistics that the paper compares with (section 4), each from a predictor's table against y.

To add one, write a function from `ContingencyTables` to a score for each predictor, where more is stronger. Then list
its name, with - for _, in `settings.paper.STATISTICS`.
"""

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import ContingencyTables
from catsis.stats.linear import sigmoid


def scores_and_degrees(statistic: str, tables: ContingencyTables) -> tuple[Floats, Ints | float]:
    """Return the scores and, for HLW-SIS alone, their degrees of freedom."""
    scores = globals()[statistic.replace("-", "_")](tables)
    return scores, _pearson_chisq(tables)[1] if statistic == "hlw-sis" else np.nan


def _imputed(tables: ContingencyTables) -> tuple[Floats, Floats]:
    """Return levels as distances from the mean, ascending, and their counts; missing calls are a level at 0."""
    called = tables.counts[:, :-1].sum(axis=2)
    mean = (called * tables.values).sum(axis=1, keepdims=True) / np.maximum(called.sum(axis=1, keepdims=True), 1)
    values = np.column_stack([tables.values - mean, np.zeros(len(mean))])
    values[(called > 0).sum(axis=1) < 2] = 0
    order = np.argsort(values, axis=1, kind="stable")
    return np.take_along_axis(values, order, 1), np.take_along_axis(tables.counts, order[..., None], 1).astype(float)


def dc_sis(tables: ContingencyTables) -> Floats:
    """DC-SIS (Li, Zhong and Zhu 2012): the distance correlation of the levels' scores v and a binary y.

    With e_k = P(X=k, Y=1) - P(X=k) P(Y=1), dCov^2 = -2 sum_kl e_k e_l |v_k - v_l|. For ascending levels that is
    4 sum_k (v_k+1 - v_k) (e_1 + ... + e_k)^2, and dVar(Y) is 2 P(Y=0) P(Y=1).
    """
    values, counts = _imputed(tables)
    joint = counts / counts.sum(axis=(1, 2), keepdims=True)
    share = joint.sum(axis=2)
    rate = joint[..., 1].sum(axis=1, keepdims=True)
    excess = np.cumsum(joint[..., 1] - share * rate, axis=1)
    covariance = 4 * (np.diff(values, axis=1) * excess[:, :-1] ** 2).sum(axis=1)
    distance = values * (2 * np.cumsum(share, axis=1) - 1) - 2 * np.cumsum(share * values, axis=1)  # E|v_k - X|
    variance = 2 * (share * (values**2 - distance**2)).sum(axis=1) + (share * distance).sum(axis=1) ** 2
    scale = np.sqrt(np.maximum(variance, 0)) * 2 * (rate * (1 - rate))[:, 0]
    return np.sqrt(covariance / np.where(scale > 0, scale, np.inf))


def _pearson_chisq(tables: ContingencyTables) -> tuple[Floats, Ints]:
    """Return the chi-square of the called samples' table, and its degrees of freedom."""
    counts = tables.counts[:, :-1]
    levels = counts.sum(axis=2, keepdims=True)
    classes = counts.sum(axis=1, keepdims=True)
    expected = levels * classes / np.maximum(levels.sum(axis=1, keepdims=True), 1)
    chisq = ((counts - expected) ** 2 / np.where(expected > 0, expected, np.inf)).sum(axis=(1, 2))
    return chisq, np.maximum((levels > 0).sum(axis=(1, 2)) - 1, 0) * np.maximum((classes > 0).sum(axis=(1, 2)) - 1, 0)


def hlw_sis(tables: ContingencyTables) -> Floats:
    """HLW-SIS (Huang, Li and Wang 2014): Pearson's chi-square over the number of called samples."""
    return _pearson_chisq(tables)[0] / np.maximum(tables.counts[:, :-1].sum(axis=(1, 2)), 1)


def mmle_raw(tables: ContingencyTables) -> Floats:
    return mmle(tables, standardised=False)


def mmle(tables: ContingencyTables, standardised: bool = True) -> Floats:
    """MMLE (Fan and Song 2010): |slope| of each predictor's own logistic regression, by Newton's method.

    Where a predictor separates the classes, one case and one control are added, spread evenly over its levels.
    For two levels that is Haldane's correction of 0.5 a cell.
    """
    values, counts = _imputed(tables)
    total = counts.sum(axis=2)
    spread = np.sqrt((total * values**2).sum(axis=1) / total.sum(axis=1))
    varies = spread > 0
    z = values[varies] / spread[varies, None]
    counts = counts[varies]
    seen = total[varies] > 0
    low = np.where(counts > 0, z[..., None], np.inf).min(axis=1)
    high = np.where(counts > 0, z[..., None], -np.inf).max(axis=1)
    separated = (high <= low[:, ::-1]).any(axis=1)
    counts += (separated[:, None] * seen / seen.sum(axis=1, keepdims=True))[..., None]
    slopes = np.zeros(len(values))
    slopes[varies] = np.abs(_newton_slopes(z, counts[..., 1], counts.sum(axis=2)))
    if not standardised:
        slopes[varies] /= spread[varies]
    return slopes


def _newton_slopes(z: Floats, cases: Floats, total: Floats) -> Floats:
    intercept = np.log(cases.sum(axis=1) / (total - cases).sum(axis=1))
    slope = np.zeros(len(z))
    live = np.arange(len(z))
    for _ in range(500):
        x = z[live]
        eta = intercept[live, None] + slope[live, None] * x
        fitted = sigmoid(eta)
        residual = cases[live] - total[live] * fitted
        weight = total[live] * fitted * (1 - fitted)
        centre = (weight * x).sum(axis=1) / weight.sum(axis=1)
        x = x - centre[:, None]
        turn = (residual * x).sum(axis=1) / (weight * x**2).sum(axis=1)
        shift = residual.sum(axis=1) / weight.sum(axis=1)
        # The loss is sure to fall if the step is cut to log(1 + m) / m, m the largest change that it makes to eta.
        move = np.abs(np.where(total[live] > 0, shift[:, None] + turn[:, None] * x, 0)).max(axis=1, initial=1e-300)
        size = np.log1p(move) / move
        slope[live] += size * turn
        intercept[live] += size * (shift - turn * centre)
        live = live[move > 1e-8]
        if not len(live):
            break
    return slope
