"""The method in plain float64, one step at a time: the twins of the fast paths."""

import numpy as np
import statsmodels.api as sm
from scipy.stats import chi2
from sklearn.linear_model import LogisticRegression


def imputed(x):
    means = np.nansum(x, axis=1) / np.maximum((~np.isnan(x)).sum(axis=1), 1)
    return np.where(np.isnan(x), means[:, None], x)


def residuals(rows, given):
    basis = np.column_stack([np.ones(rows.shape[1]), *given])
    return rows - (basis @ np.linalg.lstsq(basis, rows.T, rcond=1e-9)[0]).T


def residual_scores(x, y, given=()):
    """|correlation| of y with each predictor's residual on an intercept and `given`; round 1 where that is empty."""
    x = imputed(x)
    left = residuals(x, given)
    alive = (np.ptp(x, axis=1) > 0) & (left.var(axis=1) >= 1e-3 * x.var(axis=1))
    return np.abs(left @ (y - np.mean(y))) / (len(y) * np.std(y) * np.where(alive, left.std(axis=1), np.inf))


def top(scores, count):
    rounded = np.round(scores, 10)
    return [j for j in np.argsort(-rounded, kind="stable")[:count].tolist() if rounded[j] > 0]


def two_rounds(x, y, p1, size, covariates=()):
    """Return the screened predictors, best first, and their scores."""
    first = residual_scores(x, y, covariates)
    kept = top(first, p1)
    second = residual_scores(x, y, [*covariates, *imputed(x)[kept]])
    scores = np.zeros(len(x))
    scores[top(second, size - p1)] = second[top(second, size - p1)]
    scores[kept] = first[kept]
    return top(scores, size), scores[top(scores, size)]


def mspe(x, y, training, ridge=1.0, covariates=()):
    x = imputed(x)
    z = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    design = np.vstack([z, *(1e4 * np.asarray(row) for row in covariates)]).T  # at that scale the penalty is nil
    errors = []
    for mask in training:
        varies = np.ptp(design[mask], axis=0) > 0
        model = LogisticRegression(C=1 / ridge if ridge else np.inf, solver="newton-cholesky", tol=1e-10, max_iter=200)
        probability = model.fit(design[mask][:, varies], y[mask]).predict_proba(design[~mask][:, varies])[:, 1]
        errors.append(np.mean((y[~mask] - probability) ** 2))
    return np.mean(errors)


def forward(x, y, q=0.1, covariates=(), passes=lambda *_: True):
    x, picks = imputed(x), []
    usable = np.count_nonzero(residual_scores(x, y + np.random.default_rng(0).random(len(y)), covariates))
    while True:
        given, limit = [*covariates, *x[picks]], q * (len(picks) + 1) / usable
        left = residuals(y[None], given)[0]
        partial = residual_scores(x, left, given)
        significant = [j for j in top(partial, len(x)) if chi2.sf(len(y) * partial[j] ** 2, 1) <= limit]
        pick = next(
            (j for j in significant if passes(residuals(x[[j]], given)[0], left, len(y) * partial[j] ** 2, limit)), None
        )
        if pick is None:
            return picks
        picks.append(pick)


def null_probabilities(y, covariates):
    return sm.GLM(y, sm.add_constant(np.transpose(covariates)), sm.families.Binomial()).fit(tol=1e-13).fittedvalues


def weighted_forward(x, y, covariates, q=0.1):
    """Forward screening of a binary y with covariates: weighted least squares on the Pearson residuals."""
    x, picks = imputed(x), []
    fitted = null_probabilities(y, covariates)
    root = np.sqrt(fitted * (1 - fitted))
    pearson = (y - fitted) / root
    usable = np.count_nonzero(residual_scores(x, y + np.random.default_rng(0).random(len(y)), covariates))

    def left_of(rows, given):
        basis = (np.vstack([np.ones(len(y)), *given]) * root).T
        return rows - (basis @ np.linalg.lstsq(basis, rows.T, rcond=1e-9)[0]).T

    while True:
        given = [*covariates, *x[picks]]
        left, y_left = left_of(x * root, given), left_of(pearson[None], given)[0]
        squares = (left**2).sum(axis=1)
        alive = squares >= 1e-3 * (left_of(x * root, []) ** 2).sum(axis=1)
        partial = np.abs(left @ y_left) / np.sqrt(np.where(alive, squares, np.inf) * (y_left @ y_left))
        (pick,) = top(partial, 1)
        if chi2.sf((pearson @ pearson) * partial[pick] ** 2, 1) > q * (len(picks) + 1) / usable:
            return picks
        picks.append(pick)
