"""What the estimators that predict share: the stage `fit`, and a linear predictor."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from catsis.arrays import Floats, Ints
from catsis.cohort.batches import find_batches
from catsis.cohort.cohort import Cohort, impute
from catsis.cohort.factors import factor_rows, factor_terms
from catsis.config.model import Config
from catsis.errors import CatsisError
from catsis.estimators.base import Screening
from catsis.lmm import tables
from catsis.lmm.ancestry import ancestry_axes
from catsis.lmm.genome import Genome
from catsis.lmm.kinships import dense_kinship, kinship_arrays
from catsis.lmm.limits import check_nonadditive
from catsis.lmm.nonadditive.fitting import fit_nonadditive
from catsis.lmm.stage import mixed, solver_for
from catsis.lmm.subjects import Subjects, with_axes
from catsis.models.kernel_part import KernelPart
from catsis.paper import stages
from catsis.paper.screened import Screened
from catsis.parallel import spans
from catsis.settings import ALL_METHODS, METHODS, MIXED, NONADDITIVE
from catsis.settings.mixed import MixedSettings
from catsis.stats.linear import Regression, independent

BLOCK_CELLS = 1 << 22


class Modelling(Screening):
    method: str
    adjust: Any = "auto"
    _kernels: KernelPart | None = None
    """Also for an estimator that an earlier release pickled."""

    __metadata_request__predict: ClassVar = {"covariates": True}
    __metadata_request__score: ClassVar = {"covariates": True}

    def __init__(
        self,
        *,
        method: str = "auto",
        statistic: str = "cat-sis",
        strategy: str = "two-round",
        screen_size: int | str = "auto",
        q: float = 0.1,
        p1: int | str = "auto",
        splits: int = 200,
        train_fraction: float = 0.75,
        ridge: float = 1.0,
        grid: str = "full",
        rule: str = "top",
        size: int | str = "auto",
        threshold: float | None = None,
        permutations: int = 100,
        quantile: float = 0.95,
        folds: int = 10,
        measure: str = "class",
        lambda_rule: str = "min",
        alphas: Any = "auto",
        solver: str = "batched",
        covariate_columns: Any = None,
        not_missing: Any = (),
        continuous: Any = (),
        copies: str = "auto",
        adjust: Any = "auto",
        random_state: Any = 1,
        n_jobs: int | None = None,
    ) -> None:
        self._keep(locals())

    def _config(self) -> Config:
        if self.method not in ("auto", *ALL_METHODS):
            raise CatsisError(f"method is {self.method!r}, but should be 'auto' or one of {', '.join(ALL_METHODS)}.")
        return super()._config()

    def _fit_cohort(self, cohort: Cohort, config: Config) -> None:
        self._kernels = None
        if self.method in (MIXED, NONADDITIVE):
            self._fit_mixed(cohort, config)
        else:
            self._fit_papers(cohort, config)

    def _fit_mixed(self, cohort: Cohort, config: Config) -> None:
        if self.method == NONADDITIVE:
            check_nonadditive(cohort.n)
        arrays = kinship_arrays(cohort, None, self._threads)
        solver = solver_for(cohort, arrays, config.seed, self._threads)
        settings = MixedSettings(q=config.screen.q, loco=False)  # an array has no map
        genome = Genome.unmapped(cohort)
        axes = self._structure(cohort, arrays["predictors"], config.cohort.adjustments)
        found = mixed(solver, genome, settings, Subjects.of(solver, genome, False, axes), config.seed)
        picks = found.loci.picks
        scores = np.nan_to_num(found.loci.tests.chisq)
        own = scores[np.searchsorted(cohort.predictors, picks)]
        self._record(cohort, scores, Screened(picks, np.arange(1, len(picks) + 1), own, own))
        self.method_ = self.method
        self.p1_ = None
        self.summary_ = None
        self.loci_ = pd.DataFrame(tables.loci_columns(found.loci, self._name_column))
        self.credible_sets_ = pd.DataFrame(tables.set_columns(found.loci, self._name_column))
        self.variance_ = pd.DataFrame(found.variance().rows())
        linear = found.predictor
        if self.method == NONADDITIVE:
            kinship = dense_kinship(cohort, arrays, self._threads)
            nonadditive = fit_nonadditive(cohort, kinship, found.validated, self._threads)
            linear = nonadditive.linear
            self._kernels = nonadditive.kernels
        self._adopt(linear.model, linear.index, linear.means)

    def _structure(self, cohort: Cohort, common: Ints, adjust: Sequence[str]) -> Floats:
        """Return rows for batches and ancestry. Only the loci and the variance get them, and not the predictor."""
        rows: Floats = np.empty((0, cohort.n))
        if "batch" in adjust and (batches := find_batches(cohort)):
            labels = batches.labels(cohort.scores)
            rows = impute(factor_rows(factor_terms("batch", labels), labels))[0]
            rows = rows[independent(with_axes(cohort, rows).covariates)[len(cohort.covariates) :]]
        if "ancestry" in adjust:
            rows = np.vstack([rows, ancestry_axes(with_axes(cohort, rows), common, self._threads)])
        return rows

    def _name_column(self, index: Ints) -> dict[str, list[str]]:
        return {"predictor": self._coder.names(index, self._features)}

    def _fit_papers(self, cohort: Cohort, config: Config) -> None:
        design = self._screen(cohort, config)
        methods = METHODS if self.method == "auto" else [self.method]
        models = stages.fit(design, config.fit, config.seed, self._threads, methods)
        self.summary_ = pd.DataFrame(models.summary)
        self.method_ = models.recommended
        fit = models.fits[self.method_]
        self._adopt(Regression(fit.intercept, fit.coefficients), design.index, design.means)

    def _adopt(self, model: Regression, index: Ints, means: Floats) -> None:
        """`model` has coefficients for the useful covariates, then for the predictors of `index`."""
        of_covariates, weights = np.split(model.coefficients, [self._useful.sum()])
        used = weights != 0
        self.intercept_ = model.intercept
        self.covariate_coefficients_ = np.zeros(len(self._useful))
        self.covariate_coefficients_[self._useful] = of_covariates
        self._index = index[used]
        self._means = means[used]
        names = pd.Index(self._coder.names(self._index, self._features), name="predictor")
        self.coefficients_ = pd.Series(weights[used], names, name="coefficient")

    def _eta(self, X: Any, covariates: Any) -> Floats:
        """Return the linear predictor. A missing value takes its training mean."""
        check_is_fitted(self, "coefficients_")
        X = self._checked(X, reset=False)
        baseline = self.intercept_ + self.covariate_coefficients_ @ self._covariates(X, covariates)
        genetic: Floats = np.zeros(len(baseline))
        weights = self.coefficients_.to_numpy()
        for span in spans(len(weights), BLOCK_CELLS // max(len(genetic), 1)):
            scores = self._coder.scores(X, self._index[span])
            genetic += weights[span] @ np.where(np.isnan(scores), self._means[span, None], scores)
        if self._kernels and len(genetic):
            scores_at = partial(self._coder.scores, X)
            self._kernels.warn_of_other_gaps(scores_at, len(genetic))
            genetic = self._kernels.added_to(genetic, scores_at)
        return baseline + genetic
