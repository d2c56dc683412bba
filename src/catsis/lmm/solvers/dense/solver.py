"""The dense solver, as the stage sees it."""

from catsis.arrays import Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.components import Components, Training
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.limits import DENSE
from catsis.lmm.loci import Picks
from catsis.lmm.model import Start
from catsis.lmm.solvers.dense.kinship import kinship_among
from catsis.lmm.solvers.dense.reml import DenseFit, Models
from catsis.lmm.solvers.dense.search import forward_loci
from catsis.lmm.solvers.dense.sets import ExactProjector
from catsis.lmm.solvers.dense.trainer import Trainer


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
