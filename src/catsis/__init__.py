"""Iterative CAT-SIS screening and penalised logistic models. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from catsis.caches import ensure_cache
from catsis.errors import CatsisError

if TYPE_CHECKING:
    from catsis.estimators import CatSisClassifier, CatSisRegressor, CatSisSelector
    from catsis.results.study import load_results

__version__ = "0.1.0"
__all__ = ["CatSisClassifier", "CatSisRegressor", "CatSisSelector", "CatsisError", "load_results"]

# Every workflow job imports this package, and scikit-learn alone takes longer to load than round 1 takes to run.
_HOMES = {
    "CatSisClassifier": "estimators",
    "CatSisRegressor": "estimators",
    "CatSisSelector": "estimators",
    "load_results": "results.study",
}

ensure_cache()  # before any module with a Numba kernel is imported


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"catsis.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'catsis' has no attribute {name!r}")
