"""All that the statistics ask of V. One solver factors it and the other iterates, and they do not know which."""

from abc import ABC, abstractmethod

from catsis.arrays import Bools, Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.genome import Part
from catsis.lmm.grm import Grm
from catsis.lmm.model import Fit, LinearProblem, Start
from catsis.lmm.predictor.pool import TrainingSets
from catsis.lmm.selection import Selection


class Solver(ABC):
    def __init__(self, cohort: Cohort, grm: Grm) -> None:
        """The cohort has the GRM's samples, and may have other covariates than the GRM's own."""
        self.cohort = cohort
        self.grm = grm
        self.threads = grm.threads
        self.problem = LinearProblem.of(cohort)
        self.release()

    @abstractmethod
    def release(self) -> None:
        """Forget the fits that were kept to save time."""

    @abstractmethod
    def lmm(self, leads: Ints, start: Start) -> Fit:
        """Fit the trait on its observed scale, under the whole GRM."""

    @abstractmethod
    def glmm(self, leads: Ints, start: Start) -> Fit:
        """Fit the model of the tests under the whole GRM: by PQL if the trait needs that, and otherwise as `lmm`."""

    @abstractmethod
    def null_fit(self, groups: list[Part], number: int) -> Fit:
        """Fit the model of the tests without lead variants, under the GRM of that LOCO group."""

    @abstractmethod
    def select(self, groups: list[Part], q: float) -> Selection:
        """Scan the predictors of each LOCO group, and select the lead variants."""

    def select_roughly(self, groups: list[Part], q: float) -> Selection:
        """The same for a predictor alone, to which the p-values' digits do not matter."""
        return self.select(groups, q)

    @abstractmethod
    def training_sets(self, is_training: Bools) -> TrainingSets:
        """Return P within each of some sets of samples, which are given as [set, sample]."""
