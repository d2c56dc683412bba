"""The one interface behind which kinds of trait differ. The rest of the package never asks which kind it has.

A `Trait` holds the statistics, and has two more facets: its `reader` and its `presentation`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import CatsisError
from catsis.stats.estimates import Estimate
from catsis.stats.linear import Regression
from catsis.stats.saddlepoint import Draws
from catsis.stats.split_problem import SplitErrors, SplitProblem
from catsis.stats.splits import Strata
from catsis.traits.presentation import Presentation
from catsis.traits.reading import Reader

Figures = dict[str, float]
"""Part of a row of a result table."""
Columns = dict[str, Floats | list[str]]


class Weighting(Protocol):
    """A model of the response in which each sample's variance follows from its mean."""

    @property
    def weights(self) -> Floats:
        """Each sample's variance."""

    @property
    def residuals(self) -> Floats: ...

    @property
    def draws(self) -> Draws:
        """For the tail of a score test, whose predictor is its residual times the root of the weights."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return rows of responses from the model."""


class Test(Protocol):
    """Round 1's reported test, adjusted for covariates."""

    def chisq(self, unit: Floats, partial_r: Floats) -> Floats:
        """Return each predictor's statistic, given its unit row and its partial correlation with y."""


@dataclass(frozen=True)
class Measure:
    """What cross-validation may judge a fit by. It takes y and linear predictors as [lambda, sample]."""

    label: str
    of_samples: Callable[[Floats, Floats], Floats] | None = None
    """Gives each sample's loss."""
    of_fold: Callable[[Floats, Floats], Floats] | None = None
    """Or gives a score of a whole fold, of which more is better."""

    def losses(self, y: Floats, eta: Floats) -> Floats:
        assert self.of_samples is not None
        return self.of_samples(y, eta)


@dataclass(frozen=True)
class Fitted:
    """A penalised model on the samples that it was fitted to."""

    y: Floats
    eta: Floats
    null_eta: Floats
    """Of the covariates alone."""
    size: int
    covariates: int
    cv_loss: float
    """The cross-validated mean of the trait's `reported_measure`."""

    @property
    def parameters(self) -> int:
        return self.size + 1 + self.covariates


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
    """y numbers its classes from 0, so that a predictor's table of counts holds all that round 1 needs."""
    family: ClassVar[str]
    """glmnet's."""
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
    def split_strata(self, y: Floats, groups: Ints | None) -> Strata:
        """For the p1 search."""

    @abstractmethod
    def fold_strata(self, y: Floats, groups: Ints | None) -> Strata: ...

    @abstractmethod
    def unselected(self, y: Floats) -> Bools:
        """Flag the samples that stand for the population, in which Hardy-Weinberg is tested."""

    # Screening

    @abstractmethod
    def weighting(self, y: Floats, eta: Floats) -> Weighting | None:
        """Return the samples' variances at that linear predictor, or None where they are alike."""

    def covariate_weighting(self, covariates: Floats, y: Floats) -> Weighting | None:
        """Return the samples' variances given the covariates, or None where they are alike."""
        if not len(covariates):
            return None
        return self.weighting(y, self.regress(covariates, y).eta(covariates))

    @abstractmethod
    def test(self, covariates: Floats, y: Floats) -> Test: ...

    @abstractmethod
    def tail(self, chisq: Floats, residual_degrees: int) -> Floats:
        """Return rows of p and -log10 p for the statistics of `test`."""

    @abstractmethod
    def split_errors(self, problem: SplitProblem) -> list[SplitErrors]:
        """The errors are in units of `scale` squared."""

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
    def summary_figures(self, fitted: Fitted) -> Figures:
        """Return the figures of `summary.tsv`, with `aic` among them."""

    @abstractmethod
    def refit_columns(self, x: Floats, y: Floats) -> Columns:
        """Return those of `refit.tsv`."""

    # Held-out figures

    @abstractmethod
    def accuracy(self, heldout: HeldOut, eta: Floats) -> Estimate: ...

    @abstractmethod
    def accuracy_interval(self, heldout: HeldOut, accuracy: Estimate) -> tuple[float, float]: ...

    @abstractmethod
    def heldout_figures(self, heldout: HeldOut, eta: Floats) -> Figures:
        """Return the figures of `heldout.tsv` besides the accuracy, its interval and its gains."""
