"""What the estimators that predict share: the stage `fit`, and a linear predictor."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort, impute
from catsis.cohort.factors import factor_rows, factor_terms
from catsis.cohort.missingness import find_batches
from catsis.config.model import Config
from catsis.errors import CatsisError
from catsis.estimators.base import DEFAULTS, Screening
from catsis.lmm.classes import setup_class
from catsis.lmm.genome import Genome
from catsis.lmm.limits import check_nonadditive
from catsis.lmm.nonadditive.fitting import fit_nonadditive
from catsis.lmm.solvers.choice import as_dense, compute_grm
from catsis.models.kernel_part import KernelPart
from catsis.paper import stages
from catsis.paper.screened import Screened
from catsis.parallel import spans
from catsis.settings import ALL_METHODS, METHODS, MIXED, NONADDITIVE, WITHOUT_KERNELS
from catsis.stats.linear import Regression, independent

BLOCK_CELLS = 1 << 22


def _batch_rows(cohort: Cohort) -> Floats | None:
    """Only the loci and the variance get these, and not the predictor."""
    batches = find_batches(cohort)
    if not batches:
        return None
    labels = batches.labels(cohort.scores)
    rows = impute(factor_rows(factor_terms("batch", labels), labels))[0]
    return rows[independent(np.vstack([cohort.covariates, rows]))[len(cohort.covariates) :]]


@dataclass(kw_only=True, eq=False, repr=False)
class Modelling(Screening):
    method: str = "auto"
    folds: int = DEFAULTS.fit.folds
    measure: str = DEFAULTS.fit.measure
    lambda_rule: str = DEFAULTS.fit.lambda_rule
    alphas: Any = DEFAULTS.fit.alphas
    solver: str = DEFAULTS.fit.solver
    adjust: Any = DEFAULTS.cohort.adjust

    __metadata_request__predict: ClassVar = {"covariates": True}
    __metadata_request__score: ClassVar = {"covariates": True}

    def _config(self) -> Config:
        if self.method not in ("auto", *ALL_METHODS):
            raise CatsisError(f"method is {self.method!r}, but should be 'auto' or one of {', '.join(ALL_METHODS)}.")
        return super()._config()

    def _fit_cohort(self, cohort: Cohort, config: Config) -> None:
        self._kernels: KernelPart | None = None
        if self.method in (MIXED, NONADDITIVE):
            self._fit_mixed(cohort, config)
        else:
            self._fit_papers(cohort, config)

    def _fit_mixed(self, cohort: Cohort, config: Config) -> None:
        if self.method == NONADDITIVE and cohort.trait.name in WITHOUT_KERNELS:
            raise CatsisError("Only binary classification is supported by the method 'nonadditive'. Use 'mixed'.")
        if self.method == NONADDITIVE:
            check_nonadditive(cohort.n)
        adjust = config.cohort.adjustments
        grm = compute_grm(cohort, None, config.seed, self._threads)
        batches = _batch_rows(cohort) if "batch" in adjust else None
        setup = setup_class(cohort).of(
            grm, Genome.unmapped(cohort), loco=False, ancestry="ancestry" in adjust, axes=batches
        )
        loci = setup.loci(config.screen.q)
        linear, validated = setup.predictor(loci.selection, config.seed)
        scores = np.nan_to_num(loci.tests.chisq)
        own = scores[np.searchsorted(cohort.predictors, loci.leads)]
        self._record(cohort, scores, Screened(loci.leads, np.arange(1, len(own) + 1), own, own))
        self.method_ = self.method
        self.p1_ = None
        self.summary_ = None
        self.loci_ = pd.DataFrame(loci.columns(self._name_column))
        self.credible_sets_ = pd.DataFrame(loci.set_columns(self._name_column))
        self.variance_ = pd.DataFrame(setup.variance(loci.selection, validated).rows())
        if self.method == NONADDITIVE:
            linear, self._kernels = fit_nonadditive(as_dense(grm), validated)
        self._adopt(linear.model, linear.index, linear.means)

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
        of_covariates, weights = np.split(model.coefficients, [self._useful.sum()], axis=-1)
        used = np.atleast_2d(weights).any(axis=0)
        self.intercept_ = np.asarray(model.intercept)[()]
        self.covariate_coefficients_ = np.zeros((*weights.shape[:-1], len(self._useful)))
        self.covariate_coefficients_[..., self._useful] = of_covariates
        self._index = index[used]
        self._means = means[used]
        names = pd.Index(self._coder.names(self._index, self._features), name="predictor")
        if weights.ndim > 1:
            self.coefficients_ = pd.DataFrame(weights.T[used], names, self.classes_)
        else:
            self.coefficients_ = pd.Series(weights[used], names, name="coefficient")

    def _eta(self, X: Any, covariates: Any) -> Floats:
        """Return the linear predictor. A missing value takes its training mean."""
        check_is_fitted(self, "coefficients_")
        X = self._checked(X, reset=False)
        adjusting = self._covariates(X, covariates)
        self._refuse_recoded(adjusting)
        baseline = Regression(self.intercept_, self.covariate_coefficients_).eta(adjusting)
        genetic: Floats = np.zeros(baseline.shape)
        weights = self.coefficients_.to_numpy()
        for span in spans(len(weights), BLOCK_CELLS // max(genetic.shape[-1], 1)):
            scores = self._coder.scores(X, self._index[span])
            genetic += weights[span].T @ np.where(np.isnan(scores), self._means[span, None], scores)
        if self._kernels and len(genetic):
            scores_at = partial(self._coder.scores, X)
            self._kernels.warn_of_other_gaps(scores_at, len(genetic))
            genetic = self._kernels.added_to(genetic, scores_at)
        return baseline + genetic
