"""Forward screening under the mixed model.

Each pick is tested in a model that was fitted with all earlier picks, under the kinship of its own part of the genome.
Testing every predictor again after every pick would take too long. So each keeps its last p-value, and only the leaders
are tested again. When none is left that passes, the parts are scanned anew.
"""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.mixed.associations import Associations, exact_tests, scan
from catsis.mixed.genome import WHOLE, Part
from catsis.mixed.picks import TIE
from catsis.mixed.reml import MixedFit, Start
from catsis.mixed.scan import best_places
from catsis.mixed.solver import Solver
from catsis.parallel import Progress
from catsis.screening.screened import screen_size

logger = logging.getLogger(__name__)
CONTENDERS = 256
OUTDATING = 0.1
"""For a slack of 1: a part's scan is out of date once picks elsewhere have explained this share of the trait."""


@dataclass(frozen=True)
class Rule:
    q: float
    usable: int

    def limit(self, picked: int) -> float:
        """Return the largest p-value that passes after that many picks."""
        return self.q * (picked + 1) / max(self.usable, 1)


@dataclass(frozen=True)
class Picks:
    scan: Associations
    """Of `cohort.predictors`, in the model without loci."""
    last: Associations
    """The same when they were last tested, which is given the picks."""
    rule: Rule
    index: Ints
    p: Floats
    """Of each pick, given those before it."""


class _Search:
    def __init__(self, solver: Solver, parts: list[Part], start: Start) -> None:
        self.solver = solver
        self.parts = parts
        self.start = replace(start, slack=solver.slack)
        self.predictors = solver.cohort.predictors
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
        self._fit: MixedFit | None = None

    def fit(self, number: int) -> MixedFit:
        if self._fit is None or number != self.visited:
            self._fit = None  # frees its memory for the next
            self._fit = self.solver.fit(self.parts[number], np.array(self.picks, np.int64), self.start)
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
        self.record(places, scan(self.solver, self.fit(number), self.predictors[places], label))
        self.explained[number] = 0

    def retest(self, leader: int, evidence: Floats) -> None:
        number = self.part_of[leader]
        places = self.parts[number].places
        places = np.union1d(places[best_places(evidence[places], CONTENDERS)], [leader])
        self.record(places, exact_tests(self.solver, self.fit(number), self.predictors[places]))
        if len(places) == len(self.parts[number].places):
            self.explained[number] = 0

    def pick(self, place: int) -> None:
        self.picks.append(int(self.predictors[place]))
        self.p.append(float(10 ** -self.tests.neg_log10_p[place]))
        self.explained += self.tests.z[place] ** 2 / self.solver.cohort.n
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
            if own.max() >= max(least, (1 - self.solver.slack) * best):
                evidence = own
        return int(np.argmax(evidence >= max(least, evidence.max() * (1 - TIE))))

    def outdated(self) -> int | None:
        """Return the part whose scan is most out of date, if any is."""
        if self.visited is not None and self.explained[self.visited] == math.inf:
            return self.visited
        number = int(self.explained.argmax())
        return number if self.explained[number] > OUTDATING * self.solver.slack else None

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


def forward_loci(solver: Solver, parts: list[Part], q: float, start: Start) -> Picks:
    search = _Search(solver, parts, start)
    progress = Progress("Mixed model, scan", len(parts))
    for number in range(len(parts)):
        search.scan(number)
        progress.advance()
    first = Associations(**{name: column.copy() for name, column in vars(search.tests).items()})
    rule = Rule(q, usable=int(np.isfinite(first.z).sum()))

    most = screen_size(solver.cohort.n)
    progress = Progress("Mixed model, loci")
    while len(search.picks) < most and search.advance(rule.limit(len(search.picks))):
        progress.advance()
    if len(search.picks) == most:
        logger.warning("The mixed model stopped at %s loci, the most for this many samples.", most)
    return Picks(first, search.tests, rule, np.array(search.picks, np.int64), np.array(search.p))


def background_p(solver: Solver, picks: Ints, start: Start) -> tuple[Floats, Start]:
    """Return each pick's p-value under the whole kinship, given those before it, and where that left the model."""
    start = replace(start, slack=solver.slack)
    evidence = np.empty(len(picks))
    for place in range(len(picks)):
        fit = solver.fit(WHOLE, picks[:place], start)
        evidence[place] = exact_tests(solver, fit, picks[place : place + 1]).neg_log10_p[0]
        start = replace(start, share=fit.share, eta=fit.eta)
        del fit  # frees its memory for the next
    return 10**-evidence, start
