"""Grades are fitted as numbers, so the screen is the linear-by-linear trend (Agresti 2013, section 3.4).

A model's prediction eta then gives the grades' probabilities by adjacent-category logits, which are fitted afterwards:

    log P(grade k) = a_k + b k eta + a constant
"""

from collections.abc import Sequence

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.stats.estimates import Estimate
from catsis.stats.softmax import indicators, log_softmax
from catsis.stats.splits import Strata
from catsis.traits.kind import Figures, HeldOut
from catsis.traits.multiclass.statistics import class_figures, class_shares
from catsis.traits.quantitative.statistics import Quantitative

SLOPE_SPREAD = 5.0
"""Of a weak prior on b, for a standardised eta, which keeps it finite where the predictions are perfect."""


def mid_ranks(values: Floats) -> Floats:
    """Rank from a half, with ties at their mean. SciPy's `rankdata` is slow to load."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[which]


def _ranks(values: Floats, folds: Ints) -> Floats:
    ranks = np.empty(len(values))
    for fold in np.unique(folds):
        ranks[folds == fold] = mid_ranks(values[folds == fold].round(12))
    return ranks


class Ordinal(Quantitative):
    name = "ordinal"
    has_mean = False

    def fold_strata(self, y: Floats, groups: Ints | None) -> Strata:
        return Strata.of_labels(y, groups)

    def mean(self, eta: Floats) -> Floats:
        return np.exp(log_softmax(eta))

    def residuals(self, y: Floats, eta: Floats) -> Floats:
        return y - eta

    def grading(self, y: Floats, eta: Floats) -> list[list[float]]:
        """Return each grade's a_k and b k, with b at least 0."""
        from scipy.optimize import minimize

        grades = np.arange(len(self.classes))
        spread = eta.std() if np.ptp(eta) > 1e-9 else np.inf
        trend = np.outer(grades, (eta - eta.mean()) / spread)
        shares = self.baseline(y)[:, 0]
        observed = (indicators(y, len(grades)) * trend).sum()

        def loss_and_gradient(parameters: Floats) -> tuple[float, Floats]:
            slope = parameters[-1]
            logits = parameters[:-1, None] + slope * trend
            logs = log_softmax(logits)
            loss = (logits - logs)[0].sum() - len(y) * shares @ parameters[:-1] - slope * observed
            of_intercepts = np.exp(logs).sum(axis=1) - len(y) * shares
            of_slope = (np.exp(logs) * trend).sum() - observed + slope / SLOPE_SPREAD**2
            return loss + (slope / SLOPE_SPREAD) ** 2 / 2, np.append(of_intercepts, of_slope)

        bounds = [(None, None)] * len(grades) + [(1e-3, None)]
        found = minimize(loss_and_gradient, np.append(np.log(shares), 0.1), jac=True, bounds=bounds, tol=1e-12).x
        slopes = grades * found[-1] / spread
        return np.column_stack([found[:-1] - slopes * eta.mean(), slopes]).tolist()

    def graded(self, eta: Floats, grading: Sequence[Sequence[float]]) -> Floats:
        return np.array(grading) @ [np.ones(len(eta)), eta]

    def baseline(self, y: Floats) -> Floats:
        return class_shares(y, len(self.classes))

    def accuracy(self, heldout: HeldOut, eta: Floats) -> Estimate:
        """Return Spearman's correlation. The log-odds of the highest grade against the lowest rank as eta does."""
        ranked = HeldOut(_ranks(heldout.y, heldout.folds), heldout.folds, heldout.groups, heldout.training_mean)
        return super().accuracy(ranked, _ranks(eta[-1] - eta[0], heldout.folds))

    def heldout_figures(self, heldout: HeldOut, eta: Floats) -> Figures:
        return class_figures(heldout, eta)
