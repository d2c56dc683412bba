"""The whole analysis of two or more classes, as a classifier."""

from typing import Any, ClassVar

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets

from catsis.arrays import Floats
from catsis.estimators.covariates import check_order
from catsis.estimators.modelling import Modelling
from catsis.settings import NONADDITIVE
from catsis.traits.binary import BINARY, TIE
from catsis.traits.kind import Trait
from catsis.traits.multiclass import MULTICLASS


class CatSisClassifier(ClassifierMixin, Modelling):
    """The paper's whole method: screen, select, then fit a cross-validated penalised logistic regression.

    `method` is `lasso`, `adaptive_lasso`, `elastic_net`, or `auto` for the one with the least AIC. `lambda_rule` is
    the config's `fit.lambda`, and the other parameters are as for `CatSisSelector`. After `fit`, `method_` names the
    model, `coefficients_` and `intercept_` give it, and `summary_` is the paper's table.
    """

    __metadata_request__predict_proba: ClassVar = {"covariates": True}
    __metadata_request__decision_function: ClassVar = {"covariates": True}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self.method != NONADDITIVE
        return tags

    def _as_trait(self, y: Any, values: Any) -> tuple[Floats, Trait]:
        check_classification_targets(values)
        self.classes_, codes = np.unique(values, return_inverse=True)
        trait = BINARY if len(self.classes_) <= 2 else MULTICLASS.with_classes(list(map(str, self.classes_)))
        return codes.astype(np.float64), trait

    def decision_function(self, X: Any, *, covariates: Any = None) -> Floats:
        """Return the log-odds of `classes_[1]`, or a column for each of more classes. NaN takes the training mean."""
        eta = self._eta(X, covariates).T
        return np.where(np.abs(eta) > TIE, eta, 0)

    def _logits(self, X: Any, covariates: Any) -> Floats:
        eta = self.decision_function(X, covariates=covariates).T
        return eta if eta.ndim > 1 else np.array([np.zeros(len(eta)), eta])

    def predict_proba(self, X: Any, *, covariates: Any = None) -> Floats:
        return MULTICLASS.mean(self._logits(X, covariates)).T

    def predict(self, X: Any, *, covariates: Any = None) -> Any:
        likeliest = self._logits(X, covariates).argmax(axis=0)
        return self.classes_[likeliest]

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, covariates: Any = None) -> float:
        """Return the accuracy."""
        check_order("y", y, X)
        return float(accuracy_score(y, self.predict(X, covariates=covariates), sample_weight=sample_weight))
