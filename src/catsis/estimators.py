"""scikit-learn estimators over the workflow's own code."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_consistent_length, check_is_fitted, column_or_1d, validate_data

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.frames import Coder
from catsis.config.load import resolve
from catsis.config.model import METHODS, Config
from catsis.errors import CatsisError
from catsis.estimator_covariates import PassedCovariates, column_positions
from catsis.linear import independent, sigmoid
from catsis.models.design import Design
from catsis.models.methods import FitSettings, fit_models, inner_folds, summarise
from catsis.parallel import available_cores
from catsis.screening import marginal
from catsis.screening.forward import forward
from catsis.screening.search import Search, SearchSettings, first_grid, round2
from catsis.selection.cutoffs import SelectSettings, select

PARAMETERS = {
    "screen": {"statistic": "statistic", "strategy": "strategy", "size": "screen_size", "q": "q", "tail": "tail"},
    "search": {key: key for key in ("p1", "splits", "train_fraction", "ridge", "grid")},
    "select": {key: key for key in ("rule", "size", "threshold", "permutations", "quantile")},
    "fit": {"folds": "folds", "measure": "measure", "lambda": "lambda_rule", "alphas": "alphas"},
}
"""The parameter that stands for each config key."""
MAX_ORDINAL_LEVELS = 50


class _Screening(BaseEstimator):
    """What the two estimators share: settings, input and the screen."""

    covariate_columns: Any
    random_state: Any
    n_jobs: int | None

    __metadata_request__fit: ClassVar = {"covariates": True, "groups": True}

    def _keep(self, arguments: dict[str, Any]) -> None:
        for name in self._get_param_names():
            setattr(self, name, arguments[name])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = tags.target_tags.required = True
        return tags

    @property
    def _threads(self) -> int:
        jobs = self.n_jobs or 1
        return jobs if jobs > 0 else max(1, available_cores() + 1 + jobs)

    def _config(self) -> Config:
        given = {
            name: np.asarray(value).tolist() for name, value in self.get_params().items() if name != "random_state"
        }
        sections = {
            section: {key: given[name] for key, name in names.items() if name in given}
            for section, names in PARAMETERS.items()
        }
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = np.random.default_rng(seed.randint(1 << 31) if hasattr(seed, "randint") else seed).integers(1 << 31)
        return resolve([{"seed": int(seed), **sections}], type(self).__name__)

    def _checked(self, X: Any, reset: bool) -> Any:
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
        if pd.isna(values := column_or_1d(y, warn=True)).any() or (values.dtype.kind == "f" and np.isinf(values).any()):
            raise CatsisError("Input y contains NaN or infinity. Leave out the samples without a response.")
        return values

    def _covariates(self, X: Any, passed: Any) -> Floats:
        """Return the rows of those passed, then of those among X's columns."""
        own = self._coder.scores(X, np.flatnonzero(np.isin(self._coder.columns, self._kept_columns)))
        if np.isnan(own).any():
            raise CatsisError("A column of covariate_columns has missing values. Fill them in, or drop those samples.")
        return np.vstack([self._passed.rows(passed, X), own])

    def _screen(self, X: Any, y: Floats, covariates: Any, groups: Any, config: Config) -> tuple[Cohort, Ints]:
        """Run the stages `screen`, `search` and `select`, and return the selected predictors."""
        threads, screen, seed = self._threads, config.screen.plain(), config.seed
        self._coder = Coder.learn(X)
        self._passed = PassedCovariates.learn(covariates)
        features = getattr(self, "feature_names_in_", None)
        self._kept_columns = column_positions(self.covariate_columns, features, self.n_features_in_)
        adjusting = self._covariates(X, covariates)
        candidates = np.flatnonzero(~np.isin(self._coder.columns, self._kept_columns))
        self._useful = independent(adjusting)
        _check_meaning(config, y, len(adjusting))
        matrix, member = (
            self._coder.matrix(X),
            None if groups is None else pd.factorize(np.asarray(groups), sort=True)[0],
        )
        if member is not None and (len(member) != len(y) or member.min() < 0):
            raise CatsisError("groups must have a value for each sample.")
        cohort = Cohort(matrix, np.arange(len(y)), candidates, y, adjusting[self._useful], member)

        scores = marginal.scan(cohort, screen["statistic"], threads)
        first = marginal.rank(cohort, scores, screen["size"])
        screened, self.p1_ = first.top, None
        if screen["strategy"] == "forward":
            screened = forward(cohort, first, screen["q"], screen["tail"], threads)
        elif screen["strategy"] == "two-round":
            settings = SearchSettings(**config.search.plain(), seed=seed)
            search = Search(cohort, first, [round2(cohort, first, settings.p1, threads)], settings, threads)
            self.p1_ = search.conclude(search.trials(first_grid(first, settings)))[0]
            screened = search.screen(self.p1_)
        cut = SelectSettings(
            **config.select.plain(), statistic=screen["statistic"], strategy=screen["strategy"], seed=seed
        )
        selected = select(cohort, first, screened, cut, threads)

        self.scores_ = np.zeros(self.n_features_in_)
        np.maximum.at(self.scores_, self._coder.columns[candidates], scores[marginal.SCORE])
        names = self._coder.names(selected.index, features)
        self.selected_ = pd.DataFrame(
            {
                "predictor": names,
                "round": selected.round,
                "score": selected.score,
                "column": self._coder.columns[selected.index],
            }
        )
        return cohort, selected.index


def _check_meaning(config: Config, y: Floats, covariates: int) -> None:
    statistic, levels = config.screen.statistic, len(np.unique(y))
    if levels < 2:
        raise CatsisError("y has only one class or value.")
    if statistic != "cat-sis" and covariates:
        raise CatsisError(f"{statistic} cannot adjust for covariates. Use statistic='cat-sis'.")
    if (statistic.startswith("mmle") and levels > 2) or (statistic == "hlw-sis" and levels > MAX_ORDINAL_LEVELS):
        raise CatsisError(f"{statistic} has no meaning for a y with {levels} values. Use 'cat-sis' or 'dc-sis'.")


class CatSisSelector(SelectorMixin, _Screening):
    """Keep the columns that a screen selects. The response may be binary, ordinal or continuous.

    The parameters are the config's keys, with `screen_size` for `screen.size` and `size` for `select.size`.
    After `fit`, `scores_` has each column's round-1 score, `selected_` the selection, and `p1_` the chosen p1.
    """

    def __init__(
        self, *, statistic: str = "cat-sis", strategy: str = "two-round", screen_size: int | str = "auto",
        q: float = 0.1, tail: str = "saddlepoint", p1: int | str = "auto", splits: int = 200,
        train_fraction: float = 0.75, ridge: float = 1.0, grid: str = "full", rule: str = "top",
        size: int | str = "auto", threshold: float | None = None, permutations: int = 100, quantile: float = 0.95,
        covariate_columns: Any = None, random_state: Any = 1, n_jobs: int | None = None,
    ) -> None:  # fmt: skip
        self._keep(locals())

    def fit(self, X: Any, y: Any, *, covariates: Any = None, groups: Any = None) -> Self:
        config, X = self._config(), self._checked(X, reset=True)
        values = self._response(X, y)
        classes, codes = np.unique(values, return_inverse=True)
        if isinstance(getattr(y, "dtype", None), pd.CategoricalDtype) and y.dtype.ordered and len(classes) > 2:
            values = pd.Categorical(y).codes
        elif len(classes) <= 2:
            values = codes
        elif any(isinstance(value, str) for value in classes):
            raise CatsisError("y has over two classes and no order. Give numbers, or an ordered pandas Categorical.")
        self._screen(X, values.astype(np.float64), covariates, groups, config)
        return self

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self, "selected_")
        return np.isin(np.arange(self.n_features_in_), [*self.selected_["column"], *self._kept_columns])

    def transform(self, X: Any) -> Any:
        """Return the selected columns unchanged. A DataFrame stays one, with its categories and missing values."""
        if isinstance(X, pd.DataFrame):
            mask = self.get_support()
            return self._checked(X, reset=False).loc[:, mask]
        return super().transform(X)


class CatSisClassifier(ClassifierMixin, _Screening):
    """The paper's whole method: screen, select, then fit a cross-validated penalised logistic regression.

    `method` is `lasso`, `adaptive_lasso`, `elastic_net`, or `auto` for the one with the least AIC. `lambda_rule` is
    the config's `fit.lambda`, and the other parameters are as for `CatSisSelector`. After `fit`, `method_` names the
    model, `coefficients_` and `intercept_` give it, and `summary_` is the paper's table.
    """

    __metadata_request__predict: ClassVar = {"covariates": True}
    __metadata_request__predict_proba: ClassVar = {"covariates": True}
    __metadata_request__decision_function: ClassVar = {"covariates": True}
    __metadata_request__score: ClassVar = {"covariates": True}

    def __init__(
        self, *, method: str = "auto", statistic: str = "cat-sis", strategy: str = "two-round",
        screen_size: int | str = "auto", q: float = 0.1, tail: str = "saddlepoint", p1: int | str = "auto",
        splits: int = 200, train_fraction: float = 0.75, ridge: float = 1.0, grid: str = "full", rule: str = "top",
        size: int | str = "auto", threshold: float | None = None, permutations: int = 100, quantile: float = 0.95,
        folds: int = 10, measure: str = "class", lambda_rule: str = "min", alphas: Any = "auto",
        covariate_columns: Any = None, random_state: Any = 1, n_jobs: int | None = None,
    ) -> None:  # fmt: skip
        self._keep(locals())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any, *, covariates: Any = None, groups: Any = None) -> Self:
        config, X = self._config(), self._checked(X, reset=True)
        if self.method not in ("auto", *METHODS):
            raise CatsisError(f"method is {self.method!r}, but should be 'auto' or one of {', '.join(METHODS)}.")
        check_classification_targets(values := self._response(X, y))
        if (kind := type_of_target(values)) != "binary":
            raise CatsisError(f"Only binary classification is supported. The type of the target is {kind}.")
        self.classes_, codes = np.unique(values, return_inverse=True)
        design = Design.of(*self._screen(X, codes.astype(np.float64), covariates, groups, config))

        settings, methods = (
            FitSettings(**config.fit.plain(), seed=config.seed),
            METHODS if self.method == "auto" else [self.method],
        )
        fits = fit_models(design, inner_folds(design, settings), settings, self._threads, methods)
        self.summary_ = pd.DataFrame(summarise(design, fits))
        self.method_ = str(self.summary_["method"][self.summary_["recommended"]].iloc[0])
        fit = fits[self.method_]
        self.covariate_coefficients_, weights = np.zeros(len(self._useful)), fit.coefficients[len(design.covariates) :]
        self.covariate_coefficients_[self._useful] = fit.coefficients[: len(design.covariates)]
        used = weights != 0
        self.intercept_, self._index, self._means = fit.intercept, design.index[used], design.means[used]
        self.coefficients_ = pd.Series(weights[used], self.selected_["predictor"][used], name="coefficient")
        return self

    def decision_function(self, X: Any, *, covariates: Any = None) -> Floats:
        """Return the log-odds of `classes_[1]`. A missing value takes its training mean."""
        check_is_fitted(self, "coefficients_")
        X = self._checked(X, reset=False)
        scores = self._coder.scores(X, self._index)
        adjusting = self._covariates(X, covariates)
        filled = np.where(np.isnan(scores), self._means[:, None], scores)
        eta = self.intercept_ + self.coefficients_.to_numpy() @ filled + self.covariate_coefficients_ @ adjusting
        return np.where(np.abs(eta) > 1e-12, eta, 0)  # as `metrics.misclassified` settles a tie

    def predict_proba(self, X: Any, *, covariates: Any = None) -> Floats:
        eta = self.decision_function(X, covariates=covariates)
        return np.column_stack([sigmoid(-eta), sigmoid(eta)])

    def predict(self, X: Any, *, covariates: Any = None) -> Any:
        is_case = self.decision_function(X, covariates=covariates) > 0
        return self.classes_[is_case.astype(np.int64)]

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, covariates: Any = None) -> float:
        """Return the accuracy."""
        return float(accuracy_score(y, self.predict(X, covariates=covariates), sample_weight=sample_weight))
