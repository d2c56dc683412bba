"""Which predictor carries one effect on a binary trait, judged by the logistic likelihood.

Taking 0 and 1 for numbers would let two carriers who are cases outweigh any common variant.
"""

from typing import NamedTuple

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.model import Fit
from catsis.numerics.linear import outside, sigmoid, span_basis
from catsis.parallel import spans

PRIOR_RANGE = (0.1, 3.0)
"""Of the prior's standard deviation, in log-odds for one of the predictor's. Within that, it is the pick's effect."""
CELLS_AT_ONCE = 1 << 20
MAX_STEPS = 30
TOLERANCE = 1e-3
LARGEST_MOVE = 3.0


class Effect(NamedTuple):
    size: float
    pick: Floats
    """Standardised."""
    others: Floats
    """The other fixed effects, or those of them that the pick goes with."""


def _log_evidence(x: Floats, y: Floats, offset: Floats, start: Floats, prior: float) -> Floats:
    """Return Laplace's approximation for each row: a slope with a normal prior, beside a free intercept."""
    slopes = start.copy()
    eta = offset + slopes[:, None] * x
    for _ in range(MAX_STEPS):
        fitted = sigmoid(eta)
        weights = fitted * (1 - fitted) + 1e-12
        totals = weights.sum(axis=1)
        centred = x - ((weights * x).sum(axis=1) / totals)[:, None]
        information = (weights * centred**2).sum(axis=1) + prior**-2
        steps = (((y - fitted) * centred).sum(axis=1) - slopes / prior**2) / information
        moves = ((y - fitted).sum(axis=1) / totals)[:, None] + steps[:, None] * centred
        largest = np.abs(moves).max(axis=1)
        taken = LARGEST_MOVE / np.maximum(largest, LARGEST_MOVE)
        slopes += taken * steps
        eta += taken[:, None] * moves
        if largest.max() < TOLERANCE:
            break
    log_likelihood = -np.logaddexp(0, (1 - 2 * y) * eta).sum(axis=1)
    return np.asarray(log_likelihood - (slopes / prior) ** 2 / 2 - np.log(information * prior**2) / 2)


def effect_probabilities(cohort: Cohort, fit: Fit, effect: Effect, rivals: Ints, predictors: int) -> Floats:
    """Return the chance that each rival carries the effect, with a uniform prior over `predictors`.

    The other fixed effects follow the rival to first order. The polygenic term is held, though it would make up for
    a part of any difference, so the evidence counts only by the share that this term leaves.
    """
    root = np.sqrt(fit.weights)
    others = span_basis(effect.others * root)

    def own_part(rows: Floats) -> Floats:
        return outside(others, rows * root) / root

    pick = own_part(effect.pick)
    offset = fit.eta - effect.size * pick
    prior = float(np.clip(abs(effect.size), *PRIOR_RANGE))

    def log_evidence(x: Floats) -> Floats:
        start = np.copysign(prior, effect.size) * (x @ pick) / max(float(pick @ pick), 1e-300)
        return _log_evidence(x, cohort.y, offset, start, prior)

    without = log_evidence(np.zeros((1, cohort.n)))[0]
    blocks = [rivals[span] for span in spans(len(rivals), CELLS_AT_ONCE // cohort.n)]
    parts = [log_evidence(own_part(cohort.unit(block) * np.sqrt(cohort.n))) for block in blocks]
    log_factors = (np.concatenate(parts) - without) * fit.noise_shares.mean()
    top = max(float(log_factors.max()), 0.0)
    factors = np.exp(log_factors - top)
    return np.asarray(factors / (factors.sum() + (predictors - len(rivals)) * np.exp(-top)))
