"""Forward screening under the mixed model.

Each pick is tested in a model that was fitted with all earlier picks, under the kinship of its own part of the genome.
Testing every predictor again after every pick would take too long. So each keeps its last p-value, and only the leaders
are tested again. When none is left that passes, the parts are scanned anew. In the end, picks that the others
explain away are dropped.

Only picks that pass the rule's first limit ease it. The others were chosen partly for their noise, and so shrink the
residual variance and the polygenic term, which makes every later test too bold.
"""

import math
from dataclasses import replace

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.lmm.associations import Associations, best_places
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.ghosts import JointFit, explained_away
from catsis.lmm.loci import OUTDATING, TIE, NullModel, Picks, Rule, slack_for
from catsis.lmm.model import FIRST_GUESS, NO_PICKS, Start
from catsis.lmm.solvers.dense.reml import DenseFit, Models
from catsis.lmm.solvers.dense.scan import exact_tests, scan
from catsis.paper.screened import screen_size
from catsis.parallel import Progress

CONTENDERS = 256


class _Search:
    def __init__(self, models: Models, parts: list[Part], start: Start) -> None:
        self.models = models
        self.parts = parts
        self.start = start
        self.predictors = models.cohort.predictors
        self.tests = Associations.untested(len(self.predictors))
        self.part_of = np.empty(len(self.predictors), np.int64)
        for number, part in enumerate(parts):
            self.part_of[part.places] = number
        self.is_current = np.zeros(len(self.predictors), bool)
        """The predictor has had an exact test since the last pick."""
        self.explained = np.zeros(len(parts))
        """By the picks since each part's scan; infinite after one of its own."""
        self.picks: list[int] = []
        self.p: list[float] = []
        self.visited: int | None = None
        self._fit: DenseFit | None = None

    def fit(self, number: int) -> DenseFit:
        if self._fit is None or number != self.visited:
            self._fit = None  # frees its memory for the next
            self._fit = self.models.fit(self.parts[number], np.array(self.picks, np.int64), self.start)
            self.visited = number
            if self.picks:  # before that, each part starts from the whole kinship's fit
                self.start = replace(self.start, share=self._fit.share, eta=self._fit.eta)
        return self._fit

    def record(self, places: Ints, found: Associations) -> None:
        self.tests.put(places, found)
        self.is_current[places] = found.exact

    def scan(self, number: int) -> None:
        places = self.parts[number].places
        label = "" if len(self.parts) > 1 else f"Mixed model, scan given {len(self.picks)} loci"
        leading = np.vstack([self.models.kinship.leading, self.models.problem.shared])
        self.record(places, scan(self.models.cohort, self.fit(number), leading, self.predictors[places], label))
        self.explained[number] = 0

    def retest(self, leader: int, evidence: Floats) -> None:
        number = self.part_of[leader]
        places = self.parts[number].places
        places = np.union1d(places[best_places(evidence[places], CONTENDERS)], [leader])
        self.record(places, exact_tests(self.models.cohort, self.fit(number), self.predictors[places]))
        if len(places) == len(self.parts[number].places):
            self.explained[number] = 0

    def pick(self, place: int) -> None:
        self.picks.append(int(self.predictors[place]))
        self.p.append(float(self.tests.p[place]))
        self.explained += self.tests.z[place] ** 2 / self.models.cohort.n
        self.explained[self.part_of[place]] = math.inf
        self.record(np.array([place]), Associations.untested(1))
        self.is_current[:] = False
        self._fit = None

    def leader(self, evidence: Floats, least: float) -> int | None:
        """Return the best predictor that passes. One of the part in hand may go first, which saves a kinship."""
        best = float(evidence.max(initial=0))
        if best < least:
            return None
        if self.picks and self.visited is not None:
            own = evidence * (self.part_of == self.visited)
            if own.max() >= max(least, (1 - self.start.slack) * best):
                evidence = own
        return int(np.argmax(evidence >= max(least, evidence.max() * (1 - TIE))))

    def outdated(self) -> int | None:
        """Return the part whose scan is most out of date, if any is."""
        if self.visited is not None and self.explained[self.visited] == math.inf:
            return self.visited
        number = int(self.explained.argmax())
        return number if self.explained[number] > OUTDATING * self.start.slack else None

    def advance(self, limit: float) -> bool:
        """Work until there is one more pick, or it is certain that there is none."""
        while True:
            evidence = self.tests.evidence
            leader = self.leader(evidence, max(-math.log10(limit), TIE))
            if leader is None:
                number = self.outdated()
                if number is None:
                    return False
                self.scan(number)
            elif self.is_current[leader]:
                self.pick(leader)
                return True
            else:
                self.retest(leader, evidence)

    def drop_ghosts(self, rule: Rule) -> int:
        """Return how many there were. The picks that followed one are tested again without it."""
        if len(self.picks) < 2:
            return 0
        places = np.searchsorted(self.predictors, self.picks)
        numbers = self.part_of[places]
        fits = []
        for number in np.unique(numbers).tolist():
            joint = self.fit(number).joint(len(places))
            fits.append(JointFit(np.arange(len(places)), numbers == number, joint.effects, joint.covariance))
        evidence = explained_away(fits, np.array(self.p), rule)
        is_ghost = ~np.isnan(evidence)
        if not is_ghost.any():
            return 0
        self._fit = None
        self.tests.neg_log10_p[places] = evidence
        first = int(is_ghost.argmax())
        kept = self.predictors[places[~is_ghost]]
        parts = [self.parts[number] for number in numbers[~is_ghost][first:]]
        self.picks = kept.tolist()
        self.p[first:] = _p_in_order(self.models, kept, parts, self.start)[0].tolist()
        return int(is_ghost.sum())


def forward_loci(models: Models, parts: list[Part], q: float) -> Picks:
    whole = models.fit(WHOLE, NO_PICKS, Start(models.linear(NO_PICKS, FIRST_GUESS).share, models.problem.eta))
    start = Start(whole.share, whole.eta, slack_for(models.cohort.n))
    del whole  # it holds a factor of V
    search = _Search(models, parts, start)
    progress = Progress("Mixed model, scan", len(parts))
    nulls = []
    for number, part in enumerate(parts):
        search.scan(number)
        nulls.append(NullModel(part.places, search.fit(number).eta, search.fit(number).dispersion))
        progress.advance()
    first = search.tests.copy()
    rule = Rule(q, usable=int(np.isfinite(first.z).sum()), easing=0)

    most = screen_size(models.cohort.n)
    progress = Progress("Mixed model, loci")
    while len(search.picks) < most and search.advance(rule.limit(len(search.picks))):
        if search.p[-1] <= rule.limit(0):
            rule = replace(rule, easing=rule.easing + 1)
        progress.advance()
    dropped = search.drop_ghosts(rule)
    index = np.array(search.picks, np.int64)
    p = np.array(search.p)
    found = Picks(first, nulls, search.tests, rule, index, p, p, dropped, start)
    del search
    if any(len(part.left_out) for part in parts):
        p_background, start = _p_in_order(models, index, [WHOLE] * len(index), start)
        return replace(found, p_background=p_background, start=start)
    return found


def _p_in_order(models: Models, picks: Ints, parts: list[Part], start: Start) -> tuple[Floats, Start]:
    """Test the last picks, each given those before it and under its part's kinship. Say where that left the model."""
    evidence = []
    for place, part in enumerate(parts, len(picks) - len(parts)):
        fit = models.fit(part, picks[:place], start)
        evidence.append(exact_tests(models.cohort, fit, picks[place : place + 1]).neg_log10_p[0])
        start = replace(start, share=fit.share, eta=fit.eta)
        del fit  # frees its memory for the next
    return 10 ** -np.array(evidence), start
