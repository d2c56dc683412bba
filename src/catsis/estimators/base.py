"""What all estimators share: settings, input, and the stages up to `select`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_consistent_length, column_or_1d, validate_data

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.covariates import sign_of_labels
from catsis.cohort.duplicates import find_duplicates
from catsis.cohort.frames import Coder, refuse_codes
from catsis.cohort.recoding import describe_numbers, other_numbers
from catsis.config.load import resolve
from catsis.config.model import Config
from catsis.errors import CatsisError
from catsis.estimators.covariates import PassedCovariates, check_order, column_positions
from catsis.io.tables.cell_values import TableOptions
from catsis.paper import round1, stages
from catsis.paper.screened import Screened
from catsis.paper.select import Design
from catsis.parallel import available_cores
from catsis.stats.linear import independent
from catsis.traits.kind import Trait

PARAMETERS = {
    "cohort": {"copies": "copies", "adjust": "adjust"},
    "screen": {"statistic": "statistic", "strategy": "strategy", "size": "screen_size", "q": "q"},
    "search": {key: key for key in ("p1", "splits", "train_fraction", "ridge", "grid")},
    "select": {key: key for key in ("rule", "size", "threshold", "permutations", "quantile")},
    "fit": {"folds": "folds", "measure": "measure", "lambda": "lambda_rule", "alphas": "alphas", "solver": "solver"},
}
"""The parameter that stands for each config key."""
DEFAULTS = Config()


def _seed(random_state: Any) -> int:
    if isinstance(random_state, int | np.integer):
        return int(random_state)
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(1 << 31)
    return int(np.random.default_rng(random_state).integers(1 << 31))


def _group_codes(groups: Any, samples: int) -> Ints | None:
    if groups is None:
        return None
    codes: Ints = pd.factorize(np.asarray(groups), sort=True)[0]
    if len(codes) != samples or codes.min() < 0:
        raise CatsisError("groups must have a value for each sample.")
    return codes


@dataclass(kw_only=True, eq=False, repr=False)
class Screening(BaseEstimator, ABC):
    statistic: str = DEFAULTS.screen.statistic
    strategy: str = DEFAULTS.screen.strategy
    screen_size: int | str = DEFAULTS.screen.size
    q: float = DEFAULTS.screen.q
    p1: int | str = DEFAULTS.search.p1
    splits: int = DEFAULTS.search.splits
    train_fraction: float = DEFAULTS.search.train_fraction
    ridge: float = DEFAULTS.search.ridge
    grid: str = DEFAULTS.search.grid
    rule: str = DEFAULTS.select.rule
    size: int | str = DEFAULTS.select.size
    threshold: float | None = DEFAULTS.select.threshold
    permutations: int = DEFAULTS.select.permutations
    quantile: float = DEFAULTS.select.quantile
    covariate_columns: Any = None
    not_missing: Any = ()
    continuous: Any = ()
    copies: str = DEFAULTS.cohort.copies
    random_state: Any = DEFAULTS.seed
    n_jobs: int | None = None

    __metadata_request__fit: ClassVar = {"covariates": True, "groups": True}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags

    def fit(self, X: Any, y: Any, *, covariates: Any = None, groups: Any = None) -> Self:
        config = self._config()
        X = self._checked(X, reset=True)
        response, trait = self._as_trait(y, self._response(X, y))
        self._fit_cohort(self._cohort(X, response, trait, covariates, groups), config)
        return self

    @abstractmethod
    def _as_trait(self, y: Any, values: Any) -> tuple[Floats, Trait]:
        """Return the response as numbers, and its kind. `values` is `y` as an array, checked."""

    def _fit_cohort(self, cohort: Cohort, config: Config) -> None:
        self._screen(cohort, config)

    @property
    def _threads(self) -> int:
        jobs = self.n_jobs or 1
        return jobs if jobs > 0 else max(1, available_cores() + 1 + jobs)

    def _config(self) -> Config:
        given = self.get_params()
        settings: dict[str, Any] = {"seed": _seed(self.random_state)}
        for section, names in PARAMETERS.items():
            settings[section] = {key: np.asarray(given[name]).tolist() for key, name in names.items() if name in given}
        return resolve([settings], type(self).__name__)

    @property
    def _options(self) -> TableOptions:
        try:
            return TableOptions(not_missing=[f"{float(value):.12g}" for value in np.ravel(self.not_missing)])
        except (TypeError, ValueError):
            raise CatsisError(f"not_missing is {self.not_missing!r}, but should be a list of numbers.") from None

    def _checked(self, X: Any, reset: bool) -> Any:
        """With `reset`, forget the earlier fit: another method sets other attributes."""
        if reset:
            for name in [name for name in vars(self) if name.endswith("_") and not name.startswith("_")]:
                delattr(self, name)
        if isinstance(X, pd.DataFrame):
            return validate_data(self, X, reset=reset, skip_check_array=True)
        least = 2 if reset else 1
        return validate_data(
            self, X, reset=reset, accept_sparse="csc", ensure_all_finite="allow-nan", ensure_min_samples=least
        )

    def _response(self, X: Any, y: Any) -> Any:
        if y is None:
            raise CatsisError(f"{type(self).__name__} requires y to be passed, but the target y is None.")
        check_consistent_length(X, y)
        check_order("y", y, X)
        values = column_or_1d(y, warn=True)
        if pd.isna(values).any() or (values.dtype.kind == "f" and np.isinf(values).any()):
            raise CatsisError("Input y contains NaN or infinity. Leave out the samples without a response.")
        return values

    @property
    def _features(self) -> Any:
        return getattr(self, "feature_names_in_", None)

    @property
    def _is_covariate(self) -> Any:
        """For each of the coder's predictors."""
        return np.isin(self._coder.columns, self._covariate_positions)

    def _covariates(self, X: Any, passed: Any) -> Floats:
        """Return the rows of those passed, then of those among X's columns."""
        own = self._coder.scores(X, np.flatnonzero(self._is_covariate))
        if np.isnan(own).any():
            raise CatsisError("A column of covariate_columns has missing values. Fill them in, or drop those samples.")
        rows = np.vstack([self._passed.rows(passed, X), own])
        for number, values in enumerate(rows, 1):
            refuse_codes(f"Covariate {number} of {len(rows)}", values, self._options)
        return rows

    def _learn_covariates(self, covariates: Floats, y: Floats) -> None:
        """Describe each as a model's term does, and refuse labels that would be fitted as a slope."""
        passed = self._passed.names or range(self._passed.count)
        names = [*map(str, passed), *self._coder.names(np.flatnonzero(self._is_covariate), self._features)]
        slopes = set(map(str, np.atleast_1d(self.continuous)))
        self._terms = []
        for name, values in zip(names, covariates, strict=True):
            self._terms.append({"name": name, "mean": values.mean(), **describe_numbers(values)})
            if name not in slopes and (sign := sign_of_labels(name, values, covariates, y)):
                raise CatsisError(
                    f"The covariate {name!r} has whole numbers that may be labels, as {sign}. If they are, give them "
                    f"as text in covariate_columns, or as indicators. To fit a slope, set continuous=[{name!r}]."
                )

    def _refuse_recoded(self, covariates: Floats) -> None:
        for term, values in zip(self._terms, covariates, strict=True):
            if "range" in term and (problem := other_numbers(term, values)):
                raise CatsisError(f"The covariate {term['name']!r} {problem}. Give it in the codes and units of `fit`.")

    def _cohort(self, X: Any, y: Floats, trait: Trait, covariates: Any, groups: Any) -> Cohort:
        """Learn how X and the covariates are coded, and return them as a cohort."""
        if np.ptp(y) == 0:
            raise CatsisError("y has only one class or value.")
        check_order("groups", groups, X)
        if trait.has_mean and len(np.unique(y)) > 2:
            refuse_codes("y", y, self._options)
        self._coder = Coder.learn(X, self._options)
        self._passed = PassedCovariates.learn(covariates)
        self._covariate_positions = column_positions(self.covariate_columns, self._features, self.n_features_in_)
        adjusting = self._covariates(X, covariates)
        self._learn_covariates(adjusting, trait.response_rows(y, adjusting)[0])
        self._useful = independent(adjusting)
        matrix = replace(self._coder.matrix(X), may_be_variants=not sparse.issparse(X))
        if not self._options.not_missing and self._is_covariate[matrix.wide_index].all():
            self._coder = replace(self._coder, calls=~self._is_covariate)
        cohort = Cohort(
            matrix=matrix,
            samples=np.arange(len(y)),
            predictors=np.flatnonzero(~self._is_covariate),
            y=y,
            covariates=adjusting[self._useful],
            groups=_group_codes(groups, len(y)),
            trait=trait,
        )
        if self.copies == "keep":
            return cohort
        duplicates = find_duplicates(cohort, self._threads)
        duplicates.report([f"row {row}" for row in cohort.samples])
        return duplicates.once_each(duplicates.grouped(cohort))

    def _screen(self, cohort: Cohort, config: Config) -> Design:
        """Run the stages `screen`, `search` and `select`."""
        threads = self._threads
        scores, first = stages.screen(cohort, config.screen, threads)
        screened, self.p1_, _ = stages.search(cohort, first, config.screen, config.search, config.seed, threads)
        selected, design = stages.select(cohort, first, screened, config.screen, config.select, config.seed, threads)
        self._record(cohort, scores[round1.SCORE], selected)
        return design

    def _record(self, cohort: Cohort, scores: Floats, selected: Screened) -> None:
        self.scores_ = np.zeros(self.n_features_in_)
        np.maximum.at(self.scores_, self._coder.columns[cohort.predictors], scores)
        columns = {"round": selected.round, "score": selected.score, "column": self._coder.columns[selected.index]}
        self.selected_ = pd.DataFrame({"predictor": self._coder.names(selected.index, self._features)} | columns)
