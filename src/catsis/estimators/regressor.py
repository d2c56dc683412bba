"""The whole analysis of a quantitative trait, as a regressor."""

from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from catsis.arrays import Floats
from catsis.cohort.frames import refuse_codes
from catsis.errors import CatsisError
from catsis.estimators.covariates import check_order
from catsis.estimators.modelling import Modelling
from catsis.traits.kind import Trait
from catsis.traits.quantitative import QUANTITATIVE


class CatSisRegressor(RegressorMixin, Modelling):
    """Screen, select, then fit a cross-validated penalised linear regression.

    The parameters and fitted attributes are those of `CatSisClassifier`. The measure is the mean squared error.
    """

    def _as_trait(self, y: Any, values: Any) -> tuple[Floats, Trait]:
        try:
            return values.astype(np.float64), QUANTITATIVE
        except (TypeError, ValueError):
            raise CatsisError("y must be numbers. For two classes, use CatSisClassifier.") from None

    def predict(self, X: Any, *, covariates: Any = None) -> Floats:
        """A missing value takes its training mean."""
        return self._eta(X, covariates)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, covariates: Any = None) -> float:
        """Return R^2."""
        check_order("y", y, X)
        refuse_codes("y", np.ravel(y).astype(np.float64), self._options)
        return float(r2_score(y, self.predict(X, covariates=covariates), sample_weight=sample_weight))
