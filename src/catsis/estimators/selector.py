"""The screen as a feature selector."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from catsis.arrays import Bools, Floats
from catsis.errors import CatsisError
from catsis.estimators.base import Screening
from catsis.traits import trait_of


def _as_numbers(y: Any, values: Any) -> Floats:
    """Two values become 0 and 1, and ordered categories their ranks."""
    classes, codes = np.unique(values, return_inverse=True)
    if len(classes) <= 2:
        return codes.astype(np.float64)
    if isinstance(getattr(y, "dtype", None), pd.CategoricalDtype) and y.dtype.ordered:
        return np.asarray(pd.Categorical(y).codes, np.float64)
    if any(isinstance(value, str) for value in classes):
        raise CatsisError("y has over two classes and no order. Give numbers, or an ordered pandas Categorical.")
    return np.asarray(values, np.float64)


class CatSisSelector(SelectorMixin, Screening):
    """Keep the columns that a screen selects. The response may be binary, ordinal or continuous.

    The parameters are the config's keys, with `screen_size` for `screen.size` and `size` for `select.size`.
    After `fit`, `scores_` has each column's round-1 score, `selected_` the selection, and `p1_` the chosen p1.
    """

    def fit(self, X: Any, y: Any, *, covariates: Any = None, groups: Any = None) -> Self:
        config = self._config()
        X = self._checked(X, reset=True)
        response = _as_numbers(y, self._response(X, y))
        self._screen(self._cohort(X, response, trait_of(response), covariates, groups), config)
        return self

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self, "selected_")
        return np.isin(np.arange(self.n_features_in_), [*self.selected_["column"], *self._covariate_positions])

    def transform(self, X: Any) -> Any:
        """Return the selected columns unchanged. A DataFrame stays one, with its categories and missing values."""
        if isinstance(X, pd.DataFrame):
            mask = self.get_support()
            return self._checked(X, reset=False).loc[:, mask]
        return super().transform(X)
