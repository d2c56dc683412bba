"""The screens, fits and figures of a survival time, by Cox's model. The linear predictor is the log hazard ratio.

A screen correlates each predictor with the martingale residuals of the model that has only the covariates.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.errors import CatsisError
from catsis.stats.auc import auc_interval
from catsis.stats.concordance import fold_concordance
from catsis.stats.cox import CoxNull, cox, cox_deviance, log_partial_likelihood
from catsis.stats.estimates import Estimate
from catsis.stats.linear import Regression, standardise_rows
from catsis.stats.splits import Strata
from catsis.traits.binary.statistics import SLOPE_SPREAD
from catsis.traits.kind import Figures, HeldOut, Measure, Trait

LARGEST_EXPONENT = 700


class Survival(Trait):
    name = "survival"
    is_ordered = False
    is_weighted = True
    screens_by_counts = False
    family = "cox"
    measures: ClassVar[Mapping[str, Measure]] = {
        "deviance": Measure("partial likelihood deviance", cox_deviance, is_by_subtraction=True)
    }
    measure_synonyms: ClassVar[Mapping[str, str]] = {"class": "deviance"}  # class is the default
    reported_measure = "deviance"
    accuracy_name = "c_index"

    def fold_strata(self, y: Floats, groups: Ints | None) -> Strata:
        """Every fold needs an event, which takes care only where the censored are the majority."""
        return (Strata.of_classes if (y > 0).mean() < 0.5 else Strata.of_labels)((y > 0) * 1.0, groups)

    def has_finite_effect(self, y: Floats) -> bool:
        return bool((y > 0).any())

    def response_rows(self, y: Floats, covariates: Floats) -> Floats:
        return standardise_rows(self.residuals(y, cox(covariates, y).eta(covariates))[None])

    def weighting(self, y: Floats, eta: Floats) -> CoxNull:
        return CoxNull.at(y, eta)

    def variance(self, y: Floats) -> float:
        return float((y > 0).mean())

    def free_terms(self, covariates: int) -> int:
        return covariates

    def regress(self, x: Floats, y: Floats) -> Regression:
        return cox(x, y)

    def calibrate(self, covariates: Floats, score: Floats, y: Floats) -> Regression:
        return cox(np.vstack([covariates, score]), y, np.append(np.zeros(len(covariates)), SLOPE_SPREAD**-2))

    def mean(self, eta: Floats) -> Floats:
        return np.exp(np.minimum(eta, LARGEST_EXPONENT))

    def residuals(self, y: Floats, eta: Floats) -> Floats:
        return CoxNull.at(y, eta).residuals

    def on_observed_scale(self, y: Floats, eta: Floats) -> tuple[Floats, Floats]:
        """The working response would be wild for an early event, so all samples take the mean weight."""
        return self.residuals(y, eta) / self.variance(y), np.ones(len(y))

    def summary_figures(self, y: Floats, eta: Floats, null: Floats, size: int, terms: int, cv_loss: float) -> Figures:
        own = log_partial_likelihood(y, eta)
        concordance = fold_concordance(y, eta, np.ones(len(y), np.int64))
        return {
            "mcfadden_r2": 1 - own / log_partial_likelihood(y, null) if size else 0.0,
            "aic": 2 * (terms - own),
            "c_index": concordance.value if concordance else np.nan,
            "cv_deviance": cv_loss,
        }

    def refit_columns(self, x: Floats, y: Floats, coefficients: Floats) -> dict[str, Any]:
        from catsis.stats.refit import FEW_EVENTS, SEPARATED, as_ratios, cox_estimates, refit

        failure = SEPARATED if len(x) < (y > 0).sum() else FEW_EVENTS
        return as_ratios("hazard_ratio", refit(x, y, cox_estimates, failure))

    def accuracy(self, heldout: HeldOut, eta: Floats) -> Estimate:
        concordance = fold_concordance(heldout.y, eta.round(12), heldout.folds)
        if concordance is None:
            raise CatsisError("No outer fold holds an event that another sample outlives. Change cohort.folds.")
        return concordance

    def accuracy_interval(self, heldout: HeldOut, accuracy: Estimate) -> tuple[float, float]:
        return auc_interval(accuracy.value, accuracy.standard_error(heldout.groups), int((heldout.y > 0).sum()))

    def heldout_figures(self, heldout: HeldOut, eta: Floats) -> Figures:
        return {}
