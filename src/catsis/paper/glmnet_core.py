"""glmnet's compiled solvers, as glmstar ships them. The only module that knows glmstar.

Its Python classes take longer to import than a small cohort takes to fit, so the solvers are called without them.
That leans on the pinned version. The tests hold these paths against those classes' and against R's.
"""

import sys
import threading
import warnings
from collections.abc import Callable
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any, NamedTuple

import numpy as np

from catsis.arrays import Floats

LAMBDAS = 100
FEWEST_LAMBDAS = 5
SATURATED = 0.999
"""A path ends when it explains this share of the deviance."""
SMALLEST_GAIN = 1e-5
"""Or when a step adds less than this to that share."""
THRESHOLD = 1e-7
MAX_SWEEPS = 100_000
HUGE = 9.9e35
MOST_FOR_GRAM = 500
"""With fewer variables, the Gaussian solver works on their Gram matrix."""
CONTROL = {
    "fdev": SMALLEST_GAIN,
    "eps": 1e-6,
    "big": HUGE,
    "mnlam": FEWEST_LAMBDAS,
    "devmax": SATURATED,
    "pmin": 1e-9,
    "exmx": 250.0,
    "itrace": 0,
    "prec": 1e-10,
    "mxit": 100,
    "epsnr": 1e-6,
    "mxitnr": 25,
}
"""All of these are the defaults of R's `glmnet` and `glmnet.control`."""
FIRST_OTHER_CODE = -10_000
"""A status between this and 0 means that a lambda did not converge."""

_loading = threading.Lock()


class CutShort(UserWarning):
    """glmnet did not converge at some lambda, and returned the larger ones."""


class Solution(NamedTuple):
    lambdas: Floats
    intercepts: Floats
    coefficients: Floats
    """[lambda, variable]."""


def smallest_lambda_share(variables: int, samples: int) -> float:
    return 1e-2 if samples < variables else 1e-4


def _solver(name: str) -> Callable[..., dict[str, Any]]:
    full_name = f"glmnet._{name}"
    with _loading:
        if full_name not in sys.modules:
            package = find_spec("glmnet")
            spec = package and PathFinder.find_spec(full_name, package.submodule_search_locations)
            if not spec or not spec.loader:
                raise ModuleNotFoundError(f"No {full_name}. Install glmstar, and no other package named glmnet.")
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
            sys.modules[full_name] = module
    solver: Callable[..., dict[str, Any]] = getattr(sys.modules[full_name], name)
    return solver


def _column(length: int, dtype: Any = np.float64) -> Floats:
    return np.zeros((length, 1), dtype)


def _shared_arguments(x: Floats, factors: Floats, alpha: float) -> dict[str, Any]:
    """The names are those of glmnet's Fortran. The solvers overwrite their arrays."""
    variables, samples = x.shape
    excluded = np.isinf(factors)
    factors = np.where(excluded, 1.0, factors)
    return {
        "parm": float(alpha),
        "ni": variables,
        "no": samples,
        "x": x.T.copy(order="F"),
        "jd": np.append(excluded.sum(), 1 + np.flatnonzero(excluded)).astype(np.int32),
        "vp": (factors * variables / factors.sum())[:, None],
        "cl": np.asfortranarray(np.outer([-HUGE, HUGE], np.ones(variables))),
        "ne": variables + 1,
        "nx": variables,
        "nlam": LAMBDAS,
        "flmin": smallest_lambda_share(variables, samples),
        "ulam": _column(1),
        "thr": THRESHOLD,
        "isd": 1,
        "intr": 1,
        "maxit": MAX_SWEEPS,
        "pb": None,
        "lmu": 0,
        "ia": _column(variables, np.int32),
        "nin": _column(LAMBDAS, np.int32),
        "alm": _column(LAMBDAS),
        "nlp": 0,
        "jerr": 0,
        **CONTROL,
    }


def _binomial(y: Floats, compressed: Floats, shared: dict[str, Any]) -> dict[str, Any]:
    return _solver("lognet")(
        y=np.array([y, 1 - y]).T,
        g=np.zeros(len(y)),
        kopt=0,
        a0=np.zeros((1, LAMBDAS)),
        ca=compressed.reshape(-1),
        nulldev=0.0,
        dev=_column(LAMBDAS),
        **shared,
    )


def _gaussian(y: Floats, compressed: Floats, shared: dict[str, Any]) -> dict[str, Any]:
    return _solver("gaussnet")(
        ka=1 if shared["ni"] < MOST_FOR_GRAM else 2,
        y=y[:, None].copy(),
        w=np.ones((len(y), 1)),
        a0=_column(LAMBDAS),
        ca=compressed.T,
        rsq=_column(LAMBDAS),
        **shared,
    )


FAMILIES = {"binomial": _binomial, "gaussian": _gaussian}


def solve(family: str, x: Floats, y: Floats, factors: Floats, alpha: float) -> Solution:
    """Return glmnet's path, which is empty if it found none. `x` has a row for each of two or more variables."""
    compressed = np.zeros((LAMBDAS, len(x)))  # its columns are in the order in which the variables entered
    found = FAMILIES[family](y, compressed, _shared_arguments(x, factors, alpha))
    if FIRST_OTHER_CODE < found["jerr"] < 0:
        warnings.warn(f"glmnet did not converge at lambda {-found['jerr']}.", CutShort, stacklevel=2)

    length = found["lmu"]
    entered = int(found["nin"][:length].max(initial=0))
    coefficients = np.zeros((length, len(x)))
    coefficients[:, found["ia"].ravel()[:entered] - 1] = compressed[:length, :entered]
    lambdas = found["alm"].ravel()[:length].copy()
    if length > 2:  # the first is infinite, and R puts the series' own start in its place
        lambdas[0] = lambdas[1] ** 2 / lambdas[2]
    return Solution(lambdas, found["a0"].ravel()[:length].copy(), coefficients)
