"""Forward screening: add the predictor with the largest partial correlation, for as long as it is significant.

One pass over the genotypes for each pick would be slow. Instead the picks are guessed within a small pool, and one
pass checks the whole guess, since round 2's machinery gives the leaders after every prefix of it. Picks up to the
first wrong guess are certain; the leaders join the pool, and the rest is guessed again.
"""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.weighted import WeightedCohort
from catsis.paper.marginal import Round1, rank, scan
from catsis.paper.residual import best_residuals, nested_basis
from catsis.paper.screened import Screened, best
from catsis.stats.linear import MIN_VARIANCE_LEFT, residualise, squared_lengths
from catsis.stats.saddlepoint import CHECKED_FROM, Draws, expected_spreads
from catsis.traits.kind import Weighting

logger = logging.getLogger(__name__)
LEADERS = 256
POOL_CELLS = 1 << 25
TAIL_ALLOWANCE = 2.0
"""The chi-square's p-value stands unless the saddlepoint's is over this many times as large."""
DEEP_TAIL = 1e-3
"""Under a limit this strict, a variance that is somewhat off puts p out by powers of ten."""


class Pick(NamedTuple):
    predictor: int
    r: float


class Choice(NamedTuple):
    pick: Pick | None
    certain: bool
    """The candidates were enough to tell. If they all failed the check of the tail, a later one may yet pass."""


@dataclass(frozen=True)
class TailCheck:
    """Guards against rare variants, for which the chi-square's tail is far too thin."""

    residuals: Floats
    draws: Draws
    spreads: Floats | float = 1.0
    allowance: float = TAIL_ALLOWANCE

    def p(self, x: Floats, chisq: float) -> float:
        """Return the chi-square's p-value, or the saddlepoint's where that one must not be trusted."""
        plain = chisq_p(chisq)
        if chisq <= CHECKED_FROM:
            return plain
        z = np.copysign([math.sqrt(chisq)], x @ self.residuals)
        checked = float(10 ** -self.draws.neg_log10_p(x[None], z, self.spreads)[0])
        return checked if checked > self.allowance * plain else plain


def chisq_p(chisq: float) -> float:
    return math.erfc(math.sqrt(chisq / 2))


@dataclass(frozen=True)
class _Rule:
    plain: Cohort
    cohort: Cohort
    """The same, or weighted."""
    threshold: float
    """q / p."""
    weighting: Weighting | None
    pearson: float
    """The sum of the response's squared Pearson residuals, which times r^2 is the score test. Unweighted, it is n."""

    @classmethod
    def of(cls, cohort: Cohort, threshold: float) -> "_Rule":
        """Where strata differ in the response's variance, each sample is weighted by its own."""
        weighting = cohort.trait.covariate_weighting(cohort.covariates, cohort.y)
        if weighting is None:
            return cls(cohort, cohort, threshold, None, cohort.n)
        weighted = WeightedCohort.of(cohort, weighting)
        return cls(cohort, weighted, threshold, weighting, float(weighting.residuals @ weighted.y))

    def _tail_check(self, response: Floats, given: Floats, residuals: Floats) -> TailCheck:
        """The picks change each sample's variance, and a rare variant's carriers are often alike in them.

        A class's chance is fitted on the picks' joint effect as one variable, since hundreds would separate them.
        """
        trait = self.plain.trait
        y = self.plain.y
        used = np.full(len(y), y.var()) if self.weighting is None else self.weighting.weights
        covariates, picks = np.split(given, [len(self.plain.covariates)])
        guides = np.vstack([covariates, (picks @ response) @ picks]) if len(picks) else covariates
        weighting = trait.covariate_weighting(guides / np.sqrt(used), y) if trait.has_classes else None
        if weighting is None:
            spreads = expected_spreads(given, residuals)
            return TailCheck(residuals, Draws.resampled(residuals / spreads), spreads)
        spreads = np.sqrt(weighting.weights / used / (residuals @ residuals))
        return TailCheck(residuals, weighting.draws, spreads, TAIL_ALLOWANCE if self.weighting is None else 1)

    def choose(self, basis: Floats, chosen: int, index: Ints, scores: Floats) -> Choice:
        """Choose the first of the ranked predictors to pass. `basis` is as from `nested_basis`."""
        given = basis[1:]
        residuals = residualise(given, basis[0])
        left = float(residuals @ residuals)
        limit = self.threshold * (chosen + 1)
        tail_check = None
        for predictor, score in zip(index.tolist(), scores.tolist(), strict=True):
            r = min(1.0, score / math.sqrt(left)) if left > 1e-10 else 0.0
            chisq = self.pearson * r**2
            if chisq_p(chisq) > limit or r == 0:
                return Choice(None, certain=True)
            heeded = given if limit < DEEP_TAIL else given[: len(self.plain.covariates)]
            tail_check = tail_check or self._tail_check(basis[0], heeded, residuals)
            x = residualise(given, self.cohort.standardised(np.array([predictor]))[0])
            if tail_check.p(x, chisq) <= limit:
                return Choice(Pick(predictor, r), certain=True)
        return Choice(None, certain=False)


def _index(picks: Iterable[Pick]) -> Ints:
    return np.array([pick.predictor for pick in picks], np.int64)


@dataclass
class _Walk:
    rule: _Rule
    most: int
    threads: int
    pool: Ints
    """The predictors to guess among, the likeliest first."""
    places: int
    """How many leaders a pass keeps for each step."""
    picks: list[Pick] = field(default_factory=list)
    passes: int = 0
    stopped: bool = False

    def advance(self) -> None:
        """Guess the next picks, and keep those that one pass over all predictors confirms."""
        cohort = self.rule.cohort
        pool = np.sort(self.pool[: max(LEADERS, POOL_CELLS // cohort.n)])
        guess = self._guess(pool)
        steps = range(len(self.picks), len(guess) + 1)
        self.passes += 1
        label = f"Forward, pass {self.passes}"
        leaders = best_residuals(cohort, guess, steps, [self.places] * len(steps), self.threads, label)
        basis = nested_basis(cohort, guess, self.threads)
        for step in steps:
            pick = self._confirm(basis[: 1 + len(cohort.covariates) + step], leaders.given(step))
            if pick is None or step == len(guess) or guess[step] != pick.predictor:
                break
        likely = np.concatenate([guess[len(self.picks) - 1 :], leaders.index[np.argsort(-leaders.score)], pool])
        likely = likely[np.sort(np.unique(likely, return_index=True)[1])]
        self.pool = likely[likely >= 0]

    def _confirm(self, basis: Floats, leaders: Screened) -> Pick | None:
        choice = self.rule.choose(basis, len(self.picks), leaders.index, leaders.score)
        if choice.pick is not None:
            self.picks.append(choice.pick)
        elif choice.certain or len(leaders) < self.places:
            self.stopped = True
        else:
            self.places *= 8
        return choice.pick

    def _guess(self, pool: Ints) -> Ints:
        """Continue forward screening as though `pool` held every predictor."""
        picks = list(self.picks)
        basis = nested_basis(self.rule.cohort, _index(picks), self.threads)
        y = basis[0]
        x = self.rule.cohort.standardised(pool)
        along = x @ basis[1:].T
        product = x @ y - along @ (basis[1:] @ y)
        left = 1 - squared_lengths(along)
        while len(picks) < self.most - 1:
            scores = np.abs(product) / np.sqrt(np.where(left >= MIN_VARIANCE_LEFT, left, np.inf))
            order = best(scores, pool, len(pool))
            pick = self.rule.choose(basis, len(picks), pool[order], scores[order]).pick
            if pick is None:
                break
            picks.append(pick)
            row = residualise(basis[1:], x[np.searchsorted(pool, pick.predictor)])
            row /= np.linalg.norm(row)
            basis = np.vstack([basis, row])
            along = x @ row
            product -= along * (row @ y)
            left -= along**2
        return _index(picks)


def _walked(cohort: Cohort, first: Round1, q: float, threads: int) -> _Walk:
    rule = _Rule.of(cohort, q / max(first.usable, 1))
    walk = _Walk(rule, most=first.size, threads=threads, pool=first.top.index, places=LEADERS)
    while not walk.stopped and len(walk.picks) < first.size:
        walk.advance()
    return walk


def first_picks(cohort: Cohort, count: int, threads: int) -> Ints:
    """Return that many, unless the rest are no better than the best of noise."""
    first = rank(cohort, scan(cohort, "cat-sis", threads), count)
    return _index(_walked(cohort, first, 1.0, threads).picks)


def forward(cohort: Cohort, first: Round1, q: float = 0.1, threads: int = 1) -> Screened:
    """Return the picks in order, at most D. Each one's `round` is its step, and its score its partial correlation."""
    walk = _walked(cohort, first, q, threads)
    logger.info("Forward screening picked %s predictor(s) in %s pass(es).", len(walk.picks), walk.passes)
    if not walk.stopped and 0 < first.size < first.usable:
        logger.warning("Forward screening stopped at screen.size (%s), and not by its test.", first.size)
    scores = np.array([pick.r for pick in walk.picks])
    return Screened(_index(walk.picks), np.arange(1, len(scores) + 1), scores, scores)
