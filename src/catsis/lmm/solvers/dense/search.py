"""Conditional analysis, one lead variant at a time.

Each is tested in a model that was fitted with all the earlier ones, under the GRM of its own LOCO group. Testing every
predictor again each time would take too long. So each keeps its last p-value, and only the best are tested again. When
none is left that passes, the groups are scanned anew.

Only lead variants that pass the rule's first limit count towards its k. The others were chosen partly for their noise,
and so shrink the residual variance and the polygenic term, which makes every later test too bold.
"""

import math
from copy import deepcopy
from dataclasses import replace

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.model import NO_LEADS, Start
from catsis.lmm.score_test import Associations
from catsis.lmm.selection import (
    OUTDATING,
    TIE,
    JointFit,
    NullModel,
    Rule,
    Selection,
    backward_elimination,
    group_numbers,
    shortlist,
)
from catsis.lmm.solvers.dense.fits import DenseFit, DenseFitter
from catsis.lmm.solvers.dense.scan import exact_tests, scan
from catsis.paper.screened import screen_size
from catsis.parallel import Progress

RETESTED = 256


class _Search:
    def __init__(self, solver: DenseFitter, groups: list[Part], start: Start) -> None:
        self.solver = solver
        self.groups = groups
        self.group_of = group_numbers(groups)
        self.start = start
        self.predictors = solver.cohort.predictors
        self.tests = Associations.untested(len(self.predictors))
        self.is_current = np.zeros(len(self.predictors), bool)
        """The predictor has had an exact test since the last lead variant."""
        self.explained = np.zeros(len(groups))
        """Lead variants have explained this much since each group's scan. One of its own makes it infinite."""
        self.leads = NO_LEADS
        self.p = np.empty(0)
        self.visited = 0
        self._fit: DenseFit | None = None

    def fit(self, number: int) -> DenseFit:
        if self._fit is None or number != self.visited:
            self._fit = None  # frees its memory for the next
            self._fit = self.solver.glmm(self.leads, self.start, self.groups[number])
            self.visited = number
            if len(self.leads):  # before that, each group starts from the whole GRM's fit
                self.start = replace(self.start, h2=self._fit.h2, eta=self._fit.eta)
        return self._fit

    def record(self, places: Ints, found: Associations) -> None:
        self.tests.put(places, found)
        self.is_current[places] = found.exact

    def scan(self, number: int) -> None:
        places = self.groups[number].places
        label = "" if len(self.groups) > 1 else f"Mixed model, scan given {len(self.leads)} loci"
        leading = np.vstack([self.solver.grm.leading, self.solver.problem.shared])
        self.record(places, scan(self.fit(number), leading, self.predictors[places], label))
        self.explained[number] = 0

    def retest(self, best: int) -> None:
        number = self.group_of[best]
        own = self.groups[number].places
        places = np.union1d(own[shortlist(self.tests.significance[own], RETESTED)], [best])
        self.record(places, exact_tests(self.fit(number), self.predictors[places]))
        if len(places) == len(own):
            self.explained[number] = 0

    def select(self, place: int) -> None:
        self.leads = np.append(self.leads, self.predictors[place])
        self.p = np.append(self.p, self.tests.p[place])
        self.explained += self.tests.z[place] ** 2 / self.solver.cohort.n
        self.explained[self.group_of[place]] = math.inf
        self.record(np.array([place]), Associations.untested(1))
        self.is_current[:] = False
        self._fit = None

    def best(self, least: float) -> int | None:
        """Return the best predictor that passes. One of the group in hand may go first, which saves a GRM."""
        significance = self.tests.significance
        if significance.max(initial=0) < least:
            return None
        own = significance * (self.group_of == self.visited)
        if len(self.leads) and own.max() >= max(least, (1 - self.start.slack) * significance.max()):
            significance = own
        return int(np.argmax(significance >= max(least, significance.max() * (1 - TIE))))

    def advance(self, limit: float) -> bool:
        """Work until there is one more lead variant, or it is certain that there is none."""
        while True:
            best = self.best(max(-math.log10(limit), TIE))
            if best is None:
                stalest = self.visited if self.explained[self.visited] == math.inf else int(self.explained.argmax())
                if self.explained[stalest] <= OUTDATING * self.start.slack:
                    return False
                self.scan(stalest)
            elif self.is_current[best]:
                self.select(best)
                return True
            else:
                self.retest(best)

    def drop_ghosts(self, rule: Rule) -> int:
        """Return how many there were. The lead variants that followed one are tested again without it."""
        count = len(self.leads)
        if count < 2:
            return 0
        places = np.searchsorted(self.predictors, self.leads)
        numbers = self.group_of[places]
        fits = [JointFit(np.arange(count), numbers == own, *self.fit(own).joint(count)) for own in np.unique(numbers)]
        self._fit = None
        self.tests.neg_log10_p[places] = backward_elimination(fits, self.p, rule)
        stays = np.isnan(self.tests.neg_log10_p[places])
        if not stays.all():
            first = int(stays.argmin())
            self.leads = self.leads[stays]
            groups = [self.groups[number] for number in numbers[stays][first:]]
            self.p = np.append(self.p[:first], _p_in_order(self.solver, self.leads, groups, self.start)[0])
        return count - len(self.leads)


def _p_in_order(solver: DenseFitter, leads: Ints, groups: list[Part], start: Start) -> tuple[Floats, Start]:
    """Test the last lead variants, each given those before it and under its group's GRM. Say where the model ended."""
    neg_log10_p = []
    for place, group in enumerate(groups, len(leads) - len(groups)):
        fit = solver.glmm(leads[:place], start, group)
        neg_log10_p.append(exact_tests(fit, leads[place : place + 1]).neg_log10_p[0])
        start = replace(start, h2=fit.h2, eta=fit.eta)
        del fit  # frees its memory for the next
    return 10 ** -np.array(neg_log10_p), start


def select_leads(solver: DenseFitter, groups: list[Part], q: float, start: Start) -> Selection:
    search = _Search(solver, groups, start)
    progress = Progress("Mixed model, scan", len(groups))
    nulls = []
    for number, group in enumerate(groups):
        search.scan(number)
        nulls.append(NullModel(group.places, search.fit(number).eta, search.fit(number).dispersion))
        progress.advance()
    first = deepcopy(search.tests)
    rule = Rule(q, usable=int(np.isfinite(first.z).sum()), most_counted=0)

    progress = Progress("Mixed model, loci")
    while len(search.leads) < screen_size(solver.cohort.n) and search.advance(rule.limit(len(search.leads))):
        if search.p[-1] <= rule.limit(0):
            rule = replace(rule, most_counted=rule.most_counted + 1)
        progress.advance()
    dropped = search.drop_ghosts(rule)
    found = Selection(rule, search.leads, search.p, search.p, dropped, nulls, first, search.tests, start)
    del search
    if not any(len(group.left_out) for group in groups):
        return found
    p_background, start = _p_in_order(solver, found.leads, [WHOLE] * len(found.leads), start)
    return replace(found, p_background=p_background, start=start)
