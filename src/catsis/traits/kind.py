"""The one interface behind which kinds of trait differ. The rest of the package never asks which kind it has.

A `Trait` holds the statistics, and has two more facets: its `reader` and its `presentation`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import CatsisError
from catsis.stats.estimates import Estimate
from catsis.stats.linear import Regression
from catsis.stats.score_test import LogisticNull
from catsis.stats.splits import Strata
from catsis.traits.presentation import Presentation
from catsis.traits.reading import Reader

Figures = dict[str, float]
"""Part of a row of a result table."""
Test = Callable[[Floats, Floats], Floats]
"""Gives a statistic for each standardised predictor, from its row and its partial correlation with y."""
Weighting = LogisticNull
"""A null model in which each sample's variance follows from its mean."""


@dataclass(frozen=True)
class Measure:
    """What cross-validation may judge a fit by."""

    label: str
    of: Callable[[Floats, Floats], Floats]
    """Takes y and eta [lambda, sample]. Gives each sample's loss, or a whole fold's score, of which more is better."""
    is_of_fold: bool = False


@dataclass(frozen=True)
class HeldOut:
    """The samples as the outer folds held them out."""

    y: Floats
    folds: Ints
    groups: Ints | None
    training_mean: Floats
    """For each sample, the mean response of those that trained its model."""


class Trait(ABC):
    name: ClassVar[str]
    format_version: ClassVar[int]
    """The first that has this kind, so that an older catsis refuses its models."""
    has_classes: ClassVar[bool]
    """y numbers classes from 0. They have no mean, and samples share one by chance."""
    is_weighted: ClassVar[bool]
    """A sample's variance follows from its mean, and `weighting` gives it."""
    screens_by_counts: ClassVar[bool]
    """Without covariates, a predictor's table against y = 0 and y = 1 holds all that round 1 needs."""
    fewest_for_accuracy: ClassVar[int]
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

    # Screening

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

    @abstractmethod
    def test(self, covariates: Floats, y: Floats) -> Test:
        """Return the test that round 1 reports."""

    @abstractmethod
    def tail(self, chisq: Floats, residual_degrees: int) -> Floats:
        """Return rows of p and -log10 p for the statistics of `test`."""

    # Models

    @abstractmethod
    def scale(self, y: Floats) -> float:
        """Return the linear predictor's unit, by which rounding errors are told from effects."""

    @abstractmethod
    def regress(self, x: Floats, y: Floats) -> Regression:
        """Fit without a penalty."""

    def calibrate(self, covariates: Floats, score: Floats, y: Floats) -> Regression:
        """Return a model of the covariates and a score, which least squares has fitted to what they leave of y."""
        plain = self.regress(covariates, y)
        return Regression(plain.intercept, np.append(plain.coefficients, 1))

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """Return the expected response."""

    @abstractmethod
    def summary_figures(self, y: Floats, eta: Floats, null: Floats, size: int, terms: int, cv_loss: float) -> Figures:
        """Return those of `summary.tsv`, with `aic`. `null` is eta without the `size` predictors among the `terms`."""

    @abstractmethod
    def refit_columns(self, x: Floats, y: Floats) -> dict[str, Any]:
        """Return the columns of `refit.tsv`."""

    # Held-out figures

    @abstractmethod
    def accuracy(self, heldout: HeldOut, eta: Floats) -> Estimate: ...

    @abstractmethod
    def accuracy_interval(self, heldout: HeldOut, accuracy: Estimate) -> tuple[float, float]: ...

    @abstractmethod
    def heldout_figures(self, heldout: HeldOut, eta: Floats) -> Figures:
        """Return the figures of `heldout.tsv` besides the accuracy, its interval and its gains."""
