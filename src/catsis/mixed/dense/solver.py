"""The dense solver, as the stage sees it."""

from catsis.arrays import Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.components import Components, Training
from catsis.mixed.dense.kinship import kinship_among
from catsis.mixed.dense.reml import DenseFit, Models
from catsis.mixed.dense.search import forward_loci
from catsis.mixed.dense.sets import ExactProjector
from catsis.mixed.dense.trainer import Trainer
from catsis.mixed.genome import WHOLE, Part
from catsis.mixed.limits import DENSE
from catsis.mixed.loci import Picks
from catsis.mixed.model import Start


class DenseSolver(Models):
    name = DENSE

    def of(self, cohort: Cohort) -> "DenseSolver":
        return DenseSolver(cohort, self.kinship, self.threads)

    def with_all_predictors(self) -> "DenseSolver":
        kinship = kinship_among(self.cohort, self.cohort.predictors, self.threads)
        return DenseSolver(self.cohort, kinship, self.threads)

    def whole(self, picks: Ints, start: Start) -> DenseFit:
        return self.fit(WHOLE, picks, start)

    def loci(self, parts: list[Part], q: float) -> Picks:
        return forward_loci(self, parts, q)

    def projected(self, picks: Ints, start: Start) -> tuple[DenseFit, ExactProjector]:
        fit = self.linear(picks, start)
        return fit, ExactProjector(fit.gls, len(picks))

    def components(self, task: Training, subsets: list[Ints], picks: Ints) -> list[Components]:
        self.release()
        return Trainer(task, self.kinship).fit_all(subsets, picks)
