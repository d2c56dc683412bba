"""The screen as a feature selector."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from catsis.arrays import Bools, Floats
from catsis.estimators.base import Screening
from catsis.traits import BINARY, MULTICLASS, QUANTITATIVE
from catsis.traits.kind import Trait


class CatSisSelector(SelectorMixin, Screening):
    """Keep the columns that a screen selects. The response may be classes, ordered or continuous.

    The parameters are the config's keys, with `screen_size` for `screen.size` and `size` for `select.size`.
    After `fit`, `scores_` has each column's round-1 score, `selected_` the selection, and `p1_` the chosen p1.
    """

    def _as_trait(self, y: Any, values: Any) -> tuple[Floats, Trait]:
        """Two values become 0 and 1, ordered categories their ranks, and words classes."""
        classes, codes = np.unique(values, return_inverse=True)
        is_categorical = isinstance(getattr(y, "dtype", None), pd.CategoricalDtype)
        if len(classes) <= 2:
            return codes.astype(np.float64), BINARY
        if is_categorical and y.dtype.ordered:
            return np.asarray(pd.Categorical(y).codes, np.float64), QUANTITATIVE
        if any(isinstance(value, str) for value in classes):
            return codes.astype(np.float64), MULTICLASS.with_classes(list(map(str, classes)))
        return np.asarray(values, np.float64), QUANTITATIVE

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self, "selected_")
        return np.isin(np.arange(self.n_features_in_), [*self.selected_["column"], *self._covariate_positions])

    def transform(self, X: Any) -> Any:
        """Return the selected columns unchanged. A DataFrame stays one, with its categories and missing values."""
        if isinstance(X, pd.DataFrame):
            mask = self.get_support()
            return self._checked(X, reset=False).loc[:, mask]
        return super().transform(X)
