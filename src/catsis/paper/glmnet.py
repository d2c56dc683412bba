"""A glmnet path (Friedman, Hastie and Tibshirani 2010), by the compiled solvers that glmstar ships.

Its Python classes take longer to import than a small cohort takes to fit, so the solvers are called without them.
That leans on the pinned version. The tests hold these paths against those classes' and against R's.
"""

import sys
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any, NamedTuple

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.stats.softmax import indicators
from catsis.traits.kind import Trait

LAMBDAS = 100
FEWEST_LAMBDAS = 5
SATURATED = 0.999
SMALLEST_GAIN = 1e-5
"""A path ends when it explains that fraction of the deviance, or when a step adds less than this to it."""
LEAST_RATIOS = {"multinomial": 1e-3, "cox": 1e-3}
"""Of the last lambda to the first, unless in a ridge. Further on, these paths take ten times as long."""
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
DUST = 1e-10
"""The lasso leaves about 1e-16 on a copy of a predictor that is in the model. That is rounding, and no pick."""

_loading = threading.Lock()


class CutShort(UserWarning):
    """glmnet did not converge at some lambda, and returned the larger ones."""


@dataclass(frozen=True)
class LambdaPath:
    lambdas: Floats
    intercepts: Floats
    coefficients: Floats
    """[lambda, variable], or [lambda, class, variable]."""

    def eta(self, x: Floats, lambdas: Floats) -> Floats:
        """Return [lambda, ..., sample], interpolating linearly in lambda and clamping at the ends, as R does."""
        own = self.intercepts[..., None] + self.coefficients @ x
        place = np.interp(-lambdas, -self.lambdas, np.arange(len(self.lambdas)))
        left = np.floor(place).astype(np.int64)
        right = np.ceil(place).astype(np.int64)
        return own[left] + ((place - left) * (own[right] - own[left]).T).T


@dataclass(frozen=True)
class PathProblem:
    trait: Trait
    x: Floats
    y: Floats
    factors: Floats
    """A penalty factor of 0 leaves its variable unpenalised, and an infinite one excludes it."""

    def of_samples(self, keep: Bools) -> "PathProblem":
        return PathProblem(self.trait, self.x.compress(keep, axis=1), self.y[keep], self.factors)

    @property
    def has_choices(self) -> bool:
        penalised = (self.factors > 0) & np.isfinite(self.factors)
        return bool(
            np.ptp(self.y) > 0
            and (self.y.max() > 0 or self.trait.has_mean)
            and (np.ptp(self.x, axis=1) > 0)[penalised].any()
        )


def lambda_min_ratio(variables: int, samples: int) -> float:
    return 1e-2 if samples < variables else 1e-4


class _Family(NamedTuple):
    solver: str
    arguments: dict[str, Any]
    classes: int = 1


def _family(name: str, y: Floats, variables: int) -> _Family:
    """Return the solver with its response and outputs. A multinomial's y must have every class up to its last."""
    samples = len(y)
    deviances = {"nulldev": 0.0, "dev": _column(LAMBDAS)}
    one_class = {"a0": _column(LAMBDAS), "ca": np.zeros((variables, LAMBDAS), order="F")}
    if name == "gaussian":
        response = {"y": y[:, None].copy(), "w": np.ones((samples, 1)), "ka": 1 if variables < MOST_FOR_GRAM else 2}
        return _Family("gaussnet", response | one_class | {"intr": 1, "rsq": _column(LAMBDAS)})
    if name == "cox":
        times = {"start": np.zeros(samples), "stop": np.unique(np.abs(y), return_inverse=True)[1] + 1.0}
        events = {"status": (y > 0).astype(np.int32), "strata": np.zeros(samples, np.int32), "efron": False}
        return _Family(
            "coxnet", times | events | one_class | deviances | {"g": np.zeros(samples), "w": np.ones(samples)}
        )
    classes = 1 if name == "binomial" else int(y.max()) + 1
    rows = np.array([y, 1 - y]) if name == "binomial" else indicators(y, classes)
    outputs = {"a0": np.zeros((classes, LAMBDAS), order="F"), "ca": np.zeros(LAMBDAS * classes * variables)}
    offsets = np.zeros((samples, classes), order="F")
    return _Family("lognet", {"y": rows.T, "g": offsets, "kopt": 0, "intr": 1, **outputs, **deviances}, classes)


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


def solve(family: str, x: Floats, y: Floats, factors: Floats, alpha: float) -> LambdaPath:
    """Return glmnet's path, which is empty if it found none. The arguments have the names of glmnet's Fortran."""
    variables, samples = x.shape
    excluded = np.isinf(factors)
    factors = np.where(excluded, 1.0, factors)
    own = _family(family, y, variables)
    means = x.mean(axis=1) if family == "cox" else np.zeros(variables)  # it stalls on uncentred ones; the others centre
    found = _solver(own.solver)(
        parm=float(alpha),
        ni=variables,
        no=samples,
        x=np.subtract(x.T, means, order="F"),  # the solvers overwrite their arrays
        jd=np.append(excluded.sum(), 1 + np.flatnonzero(excluded)).astype(np.int32),
        vp=(factors * variables / factors.sum())[:, None],
        cl=np.asfortranarray(np.outer([-HUGE, HUGE], np.ones(variables))),
        ne=variables + 1,
        nx=variables,
        nlam=LAMBDAS,
        flmin=max(lambda_min_ratio(variables, samples), LEAST_RATIOS.get(family, 0) if alpha else 0),
        ulam=_column(1),
        thr=THRESHOLD,
        isd=1,
        maxit=MAX_SWEEPS,
        pb=None,
        ia=_column(variables, np.int32),
        nin=_column(LAMBDAS, np.int32),
        alm=_column(LAMBDAS),
        **dict.fromkeys(["lmu", "nlp", "jerr"], 0),
        **own.arguments | CONTROL,
    )
    if -10_000 < found["jerr"] < 0:  # other statuses mean other things
        warnings.warn(f"glmnet did not converge at lambda {-found['jerr']}.", CutShort, stacklevel=2)

    length = found["lmu"]
    entered = int(found["nin"][:length].max(initial=0))
    compressed = own.arguments["ca"].T.reshape(LAMBDAS, own.classes, variables)  # in the variables' order of entry
    coefficients = np.zeros((length, own.classes, variables))
    coefficients[..., found["ia"].ravel()[:entered] - 1] = compressed[:length, :, :entered]
    intercepts = found["a0"].T.reshape(LAMBDAS, own.classes)[:length].copy()
    lambdas = found["alm"].ravel()[:length].copy()
    if length > 2:  # the first is infinite, and R puts the series' own start in its place
        lambdas[0] = lambdas[1] ** 2 / lambdas[2]
    if family == "multinomial":
        return LambdaPath(lambdas, intercepts - intercepts.mean(axis=1, keepdims=True), coefficients)
    return LambdaPath(lambdas, -coefficients[:, 0] @ means if family == "cox" else intercepts[:, 0], coefficients[:, 0])


def _of_present_classes(problem: PathProblem, x: Floats, factors: Floats, alpha: float) -> LambdaPath:
    """glmnet refuses a class of under two samples. Such a one keeps about its share, whatever the variables say."""
    counts = np.bincount(problem.y.astype(np.int64), minlength=len(problem.trait.classes))
    present = np.flatnonzero(counts >= 2)
    if len(present) < 2:
        return LambdaPath(np.empty(0), np.empty((0, len(counts))), np.empty((0, len(counts), len(x))))
    members = np.isin(problem.y, present)
    path = solve("multinomial", x[:, members], np.searchsorted(present, problem.y[members]) * 1.0, factors, alpha)
    typical = np.logaddexp.reduce(path.intercepts[..., None] + path.coefficients @ x, axis=1).mean(axis=1)
    intercepts = typical[:, None] + np.log(np.maximum(counts, 0.5) / len(problem.y))
    intercepts[:, present] = path.intercepts
    coefficients = np.zeros((*intercepts.shape, len(x)))
    coefficients[:, present] = path.coefficients
    return LambdaPath(path.lambdas, intercepts, coefficients)


def _unpenalised_only(problem: PathProblem) -> LambdaPath:
    free = problem.factors == 0
    fit = problem.trait.regress(problem.x[free], problem.y)
    coefficients = np.zeros((1, *np.shape(fit.intercept), len(problem.x)))
    coefficients[..., free] = fit.coefficients
    return LambdaPath(np.zeros(1), np.array([fit.intercept]), coefficients)


def fit_path(problem: PathProblem, alpha: float) -> LambdaPath:
    """Return a path, also in the cases that glmnet refuses."""
    if not problem.has_choices:
        return _unpenalised_only(problem)
    x = problem.x
    factors = problem.factors
    if len(x) == 1:  # glmnet refuses a single column, and passes over a constant one
        x = np.vstack([x, np.zeros_like(x)])
        factors = np.repeat(factors, 2)
    if problem.trait.family == "multinomial":
        path = _of_present_classes(problem, x, factors, alpha)
    else:
        path = solve(problem.trait.family, x, problem.y, factors, alpha)
    path = LambdaPath(path.lambdas, path.intercepts, path.coefficients[..., : len(problem.x)])
    scale = problem.trait.scale(problem.y)
    finite = np.isfinite(path.lambdas).all() and np.isfinite(path.coefficients).all()
    if len(path.lambdas) < 3 or not finite or path.lambdas[0] <= 1e-12 * scale:
        return _unpenalised_only(problem)  # no predictor has any gradient, or the covariates alone separate
    if alpha > 0:
        path.coefficients[np.abs(path.coefficients) * problem.x.std(axis=1) < DUST * scale] = 0
    return path
