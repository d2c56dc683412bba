"""scikit-learn estimators over the workflow's own code."""

from catsis.estimators.classifier import CatSisClassifier
from catsis.estimators.regressor import CatSisRegressor
from catsis.estimators.selector import CatSisSelector

__all__ = ["CatSisClassifier", "CatSisRegressor", "CatSisSelector"]
