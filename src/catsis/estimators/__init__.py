"""scikit-learn estimators over the workflow's own code."""

from catsis.estimators.classifier import CatSisClassifier
from catsis.estimators.selector import CatSisSelector

__all__ = ["CatSisClassifier", "CatSisSelector"]
