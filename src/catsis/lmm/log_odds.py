"""Firth's log-odds of several variables at once under the mixed model. `paper/effects.py` has a scan's."""

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.genotypes.products import Genotypes
from catsis.lmm.grm import Grm
from catsis.lmm.model import Fit, fixed_rows
from catsis.paper.effects import is_rough
from catsis.stats.firth import firth
from catsis.stats.linear import span_basis


def _standard_basis(rows: Floats) -> Floats:
    basis = span_basis(rows)
    return basis[basis.any(axis=1)] * np.sqrt(rows.shape[1])


def firth_effects(
    fit: Fit, grm: Grm, fixed: Floats, rows: Floats, variances: Floats, held: Floats | float = 0
) -> Floats:
    """Return the effects of `rows` and their errors. `fit` has them, with those variances, and `fixed` and `held`."""
    design = np.vstack([_standard_basis(fixed), rows])
    unshrunk = np.diagonal(np.linalg.pinv((design * fit.weights) @ design.T, hermitian=True))[-len(rows) :]
    beta, covariance = firth(design, fit.cohort.y, held + fit.ratio * grm.times(fit.py[None])[0])
    se = np.sqrt(np.diagonal(covariance)[-len(rows) :] * np.maximum(variances / unshrunk, 1))
    return np.array([beta[-len(rows) :], se])


def joint_log_odds(fit: Fit, grm: Grm, leads: Ints, estimates: Floats) -> Floats:
    """Correct the lead variants' effects and errors in `fit`, which are the rows of `estimates`, and standardised."""
    cohort = fit.cohort
    effects, se = estimates
    is_off = is_rough(cohort, leads, effects / se, se / cohort.moments(leads).spreads)
    if not is_off.any():
        return estimates
    others = Genotypes(cohort, leads[~is_off]).combinations(effects[None, ~is_off])[0]
    rows = cohort.standardised(leads[is_off]) * np.sqrt(cohort.n)
    out = estimates.copy()
    out[:, is_off] = firth_effects(fit, grm, fixed_rows(cohort), rows, se[is_off] ** 2, others)
    return out
