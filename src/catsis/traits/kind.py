"""The one interface behind which kinds of trait differ. The rest of the package never asks which kind it has.

A `Trait` holds the statistics, and has two more facets: its `reader` and its `presentation`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import CatsisError
from catsis.stats.estimates import Estimate
from catsis.stats.linear import Regression, standardise_rows
from catsis.stats.score_test import ScoreTest
from catsis.stats.score_test import Weighting as Weighting
from catsis.stats.splits import Strata
from catsis.traits.presentation import Presentation
from catsis.traits.reading import Reader

Figures = dict[str, float]
"""Part of a row of a result table."""
Test = Callable[[Floats, Floats], Floats]
"""Gives a statistic for each standardised predictor, from its row and its partial correlation with y."""


@dataclass(frozen=True)
class Measure:
    """What cross-validation may judge a fit by."""

    label: str
    of: Callable[[Floats, Floats], Floats]
    """Takes y and eta [lambda, sample]. Gives each sample's loss, or a whole fold's score, of which more is better."""
    is_of_fold: bool = False
    is_by_subtraction: bool = False
    """It gives a deviance, and a fold's is that of all samples less that of the fold's training samples."""


@dataclass(frozen=True)
class HeldOut:
    """The samples as the outer folds held them out."""

    y: Floats
    folds: Ints
    groups: Ints | None
    training_mean: Floats
    """For each sample, `Trait.baseline` of those that trained its model."""


class Trait(ABC):
    name: ClassVar[str]
    has_mean: ClassVar[bool] = False
    """Values can be averaged, and two samples hardly share one by chance."""
    is_ordered: ClassVar[bool] = True
    """A higher linear predictor goes with a higher y."""
    is_weighted: ClassVar[bool]
    """A sample's variance follows from its mean, and `weighting` gives it."""
    screens_by_counts: ClassVar[bool]
    """Without covariates, a predictor's table against y = 0 and y = 1 holds all that round 1 needs."""
    family: ClassVar[str]
    """glmnet's family. The fast paths choose their solvers by it too."""
    measures: ClassVar[Mapping[str, Measure]]
    measure_synonyms: ClassVar[Mapping[str, str]] = {}
    reported_measure: ClassVar[str]
    """The one that the summary gives, whichever chose the model."""
    accuracy_name: ClassVar[str]
    """The column of the leading held-out figure."""

    def __init__(self, reader: Reader, presentation: Presentation) -> None:
        self.reader = reader
        self.presentation = presentation
        self.classes = presentation.classes
        """The names of those that y numbers from 0, for the kinds that have more than cases and controls."""

    def with_classes(self, classes: Sequence[str]) -> "Trait":
        return type(self)(self.reader, type(self.presentation)(classes)) if classes else self

    def measure_name(self, setting: str) -> str:
        """Return the entry of `measures` that `fit.measure` stands for."""
        name = self.measure_synonyms.get(setting, setting)
        if name not in self.measures:
            choices = " or ".join(self.measures)
            raise CatsisError(f"fit.measure: {setting} has no meaning for a {self.name} trait. Set it to {choices}.")
        return name

    # Samples

    @abstractmethod
    def fold_strata(self, y: Floats, groups: Ints | None) -> Strata:
        """Return what folds are balanced on."""

    def split_strata(self, y: Floats, groups: Ints | None) -> Strata:
        """Return what the p1 search's splits are balanced on."""
        return self.fold_strata(y, groups)

    def unselected(self, y: Floats) -> Bools:
        """Flag the samples that stand for the population, in which Hardy-Weinberg is tested."""
        return np.ones(len(y), bool)

    def has_finite_effect(self, y: Floats) -> bool:
        """Tell whether a covariate's level whose samples have that response has an estimate."""
        return True

    # Screening

    def response_rows(self, y: Floats, covariates: Floats) -> Floats:
        """Return the orthonormal, centred rows that a screen correlates each predictor with."""
        return standardise_rows(y[None])

    def views(self, y: Floats) -> "dict[int, tuple[Trait, Floats]]":
        """Return the traits of one linear predictor each that stand for this one in a test, by their class."""
        return {0: (self, y)}

    def suits(self, statistic: str, y: Floats) -> bool:
        """Tell whether a screening statistic has a meaning for this response."""
        return self.screens_by_counts or statistic == "cat-sis"

    def weighting(self, y: Floats, eta: Floats) -> Weighting | None:
        """Return the samples' variances at that linear predictor, or None where they are alike."""
        return None

    def covariate_weighting(self, covariates: Floats, y: Floats) -> Weighting | None:
        """Return the samples' variances given the covariates, or None where they are alike."""
        if not self.is_weighted or not len(covariates):
            return None
        return self.weighting(y, self.regress(covariates, y).eta(covariates))

    def test(self, covariates: Floats, y: Floats) -> Test:
        """Return the test that round 1 reports."""
        null = self.weighting(y, self.regress(covariates, y).eta(covariates))
        assert null is not None
        test = ScoreTest(covariates, null)
        return lambda x, partial_r: test.chisq(x)

    def tail(self, chisq: Floats, residual_degrees: int) -> Floats:
        """Return rows of p and -log10 p for the statistics of `test`."""
        from catsis.stats.tails import chisq_tail

        return chisq_tail(chisq)

    # Models

    def scale(self, y: Floats) -> float:
        """Return the linear predictor's unit, by which rounding errors are told from effects."""
        return 1.0

    def variance(self, y: Floats) -> float:
        """Return a sample's, in the model without any variable."""
        return float(y.var())

    def by_variable(self, coefficients: Floats) -> Floats:
        """Return one coefficient for each variable, where a model has one for each class."""
        return coefficients

    def free_terms(self, covariates: int) -> int:
        """Count the parameters of a model without predictors."""
        return 1 + covariates

    @abstractmethod
    def regress(self, x: Floats, y: Floats) -> Regression:
        """Fit without a penalty."""

    def calibrate(self, covariates: Floats, score: Floats, y: Floats) -> Regression:
        """Return a model of the covariates and a score, which least squares has fitted to what they leave of y."""
        plain = self.regress(covariates, y)
        return Regression(plain.intercept, np.append(plain.coefficients, 1))

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """Return what is predicted: the expected response, the classes' probabilities or the relative hazard."""

    def residuals(self, y: Floats, eta: Floats) -> Floats:
        return y - self.mean(eta)

    def on_observed_scale(self, y: Floats, eta: Floats) -> tuple[Floats, Floats | None]:
        """Return what `eta` leaves of y for a linear model to fit, with any weights of its own."""
        return y - eta, None

    def grading(self, y: Floats, eta: Floats) -> list[list[float]]:
        """Return what `graded` needs, given a model's predictions of y."""
        return []

    def graded(self, eta: Floats, grading: Sequence[Sequence[float]]) -> Floats:
        """Turn a model's linear predictor into the one that `mean` and the held-out figures take."""
        return eta

    def baseline(self, y: Floats) -> Floats:
        """Return what these training samples predict without any variable, as a column."""
        return y.mean(keepdims=True)

    @abstractmethod
    def summary_figures(self, y: Floats, eta: Floats, null: Floats, size: int, terms: int, cv_loss: float) -> Figures:
        """Return those of `summary.tsv`, with `aic`. `null` is eta without the `size` predictors among the `terms`."""

    @abstractmethod
    def refit_columns(self, x: Floats, y: Floats, coefficients: Floats) -> dict[str, Any]:
        """Return the columns of `refit.tsv`, for a model with those coefficients."""

    # Held-out figures

    @abstractmethod
    def accuracy(self, heldout: HeldOut, eta: Floats) -> Estimate: ...

    @abstractmethod
    def accuracy_interval(self, heldout: HeldOut, accuracy: Estimate) -> tuple[float, float]: ...

    @abstractmethod
    def heldout_figures(self, heldout: HeldOut, eta: Floats) -> Figures:
        """Return the figures of `heldout.tsv` besides the accuracy, its interval and its gains."""
