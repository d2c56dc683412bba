"""The unpenalised refit of a final model. Its intervals ignore that the data chose the predictors."""

import warnings

import numpy as np
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM

from catsis.arrays import Floats
from catsis.linear import independent, logistic

ESTIMATED, ALIASED, SEPARATED = "not corrected for selection", "follows from earlier terms", "separation: no estimate"
RUNAWAY_SE = 30  # on the standardised scale; separation gives thousands


def refit(x: Floats, y: Floats) -> dict[str, Floats | list[str]]:
    """Return columns with a row for each variable: odds ratio, 95% Wald interval, p-value and a note."""
    keep, scale = independent(x), x.std(axis=1)
    estimates, notes = np.full((4, len(x)), np.nan), np.where(keep, SEPARATED, ALIASED).astype(object)
    standard = (x[keep] - x[keep].mean(axis=1, keepdims=True)) / scale[keep, None]
    plain = logistic(standard, y)
    if keep.any() and ((2 * y - 1) * plain.eta(standard) <= 0).any():  # else separation is complete
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # separation is reported for each term below
            model = GLM(y, np.column_stack([np.ones(len(y)), standard.T]), Binomial())
            result = model.fit(tol=1e-10)
            ratios = np.exp(np.vstack([result.params, result.conf_int().T])[:, 1:] / scale[keep])
            finite = plain.converged | (result.bse[1:] < RUNAWAY_SE)
            estimates[:, keep] = np.where(finite, np.vstack([ratios, result.pvalues[1:]]), np.nan)
        notes[np.flatnonzero(keep)[finite]] = ESTIMATED
    return dict(zip(("odds_ratio", "low", "high", "p"), estimates, strict=True)) | {"note": notes.tolist()}
