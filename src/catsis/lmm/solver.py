"""All that the stage asks of V. One solver factors it and the other iterates, and the statistics do not know which."""

from typing import Protocol

from catsis.arrays import Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.components import Components, Training
from catsis.lmm.credible import Projector
from catsis.lmm.genome import Part
from catsis.lmm.kinship import Kinship
from catsis.lmm.loci import Picks
from catsis.lmm.model import Fit, LinearProblem, Start


class Solver(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def cohort(self) -> Cohort: ...

    @property
    def kinship(self) -> Kinship: ...

    @property
    def problem(self) -> LinearProblem: ...

    @property
    def threads(self) -> int: ...

    def of(self, cohort: Cohort) -> "Solver":
        """Return one with the same kinship, for the same samples with other covariates."""

    def with_all_predictors(self) -> "Solver":
        """Return one whose kinship has all the common predictors, and not just evenly spaced ones."""

    def release(self) -> None:
        """Free what is large and can be made again."""

    def linear(self, picks: Ints, start: Start) -> Fit:
        """Fit the trait as numbers, under the whole kinship."""

    def whole(self, picks: Ints, start: Start) -> Fit:
        """Fit the model of the tests, under the whole kinship. For a binary trait that is the logistic one."""

    def loci(self, parts: list[Part], q: float) -> Picks:
        """Scan the predictors, and pick among them by forward screening."""

    def projected(self, picks: Ints, start: Start) -> tuple[Fit, Projector]:
        """Return the `linear` fit, and the means to set other predictors against its picks."""

    def components(self, task: Training, subsets: list[Ints], picks: Ints) -> list[Components]:
        """Fit them to each subset of the samples. The first is all, and only it may know of the picks."""
