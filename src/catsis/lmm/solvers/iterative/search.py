"""Forward screening in rounds. A fit for each of a thousand picks would take days.

A round tests the contenders given all picks so far, and picks together those that no better one is linked to. Their
denominators are first solved for. It ends once its picks explain a tenth of the trait, and the model is fitted again.

Firm picks come first. Each fit with more weak picks stirs the noise, and would give every predictor without an effect
another chance to pass. So a weak pick must also have passed in the last model that had firm ones alone.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.genotypes.products import Genotypes, correlations
from catsis.lmm.associations import Associations, Scores, contenders, tested
from catsis.lmm.ghosts import JointFit, explained_away
from catsis.lmm.loci import OUTDATING, TIE, NullModel, Picks, Rule, slack_for
from catsis.lmm.model import NO_PICKS, Start
from catsis.lmm.solvers.iterative.fits import IterativeFit
from catsis.lmm.solvers.iterative.folding import LINKED, Rough, correlation_of, refined
from catsis.lmm.solvers.iterative.null import Fits
from catsis.lmm.solvers.iterative.scan import blocks_of
from catsis.lmm.tails import Tails
from catsis.paper.screened import screen_size
from catsis.parallel import Progress, side_by_side
from catsis.stats.linear import MIN_VARIANCE_LEFT
from catsis.stats.saddlepoint import CHECKED_FROM

logger = logging.getLogger(__name__)
CANDIDATES = 256
"""Of one part, in one round."""
SHIFT = 0.5
"""A candidate waits for the next round if picking a better one could move its z by this much."""
ROUND_SHARE = 0.1
GROWTH = 4
FIRST_ROOM = 64
"""A round can reach `GROWTH` times the picks that it starts with, and this many more."""
FIRST_LENIENCY = 0.7
"""A candidate's rough chi-square must be this share of one that passes, until the errors of such have been seen."""
LEAST_ERRORS_SEEN = 16
LARGE_ERROR = 0.1
SOLVED_LEADERS = 512
FIRM = 0.01
"""Only picks with this share of the rule's first limit count when the polygenic term's size is estimated again.

The others were chosen partly for their noise. Hundreds of them would leave nothing of that term, and so no guard
against ancestry.
"""
Refit = Callable[[Fits, Ints, Ints | None], Fits]
"""Gives the fits with those picks, and with the share that the firm ones leave, if they are named."""


def _spread_out(places: Ints, evidence: Floats) -> Ints:
    """Keep the best of each stretch, so that one broad peak does not crowd out the others."""
    if len(places) <= CANDIDATES:
        return places
    return np.array([stretch[evidence[stretch].argmax()] for stretch in np.array_split(places, CANDIDATES)])


def _best_first(places: Ints, evidence: Floats) -> Ints:
    """Of those that tie, the first in the file leads."""
    ranked = places[np.argsort(-evidence[places], kind="stable")]
    falls = evidence[ranked] < (1 - TIE) * np.roll(evidence[ranked], 1)
    return ranked[np.lexsort((ranked, np.cumsum(falls)))]


class _Search:
    def __init__(self, fits: Fits, first: Associations, rule: Rule) -> None:
        self.fits = fits
        self.rule = rule
        self.cohort = fits.whole.cohort
        self.threads = fits.whole.system.frame.design.kinship.threads
        self.tests = first.copy()
        self.background = np.zeros(len(first.z))
        """The evidence under the whole kinship, of those that have had an exact test."""
        self.is_contender = contenders(first)
        self.part_of = np.empty(len(first.z), np.int64)
        for number, fit in enumerate(fits.of_parts):
            self.part_of[fit.system.part.places] = number
        self.places = NO_PICKS
        self.errors = np.empty(0)
        """The logs of exact denominators over rough ones."""
        self.firm = -math.log10(FIRM * rule.limit(0))
        """The least evidence of a firm pick."""
        self.ceiling: Floats | None = None
        """The evidence before the first weak pick."""

    def record(self, places: Ints, found: Associations) -> None:
        self.tests.put(places, found)
        if self.ceiling is not None:
            weak = places[found.evidence < self.firm]
            self.tests.neg_log10_p[weak] = np.minimum(self.tests.neg_log10_p[weak], self.ceiling[weak])

    @property
    def reach(self) -> int:
        """The most picks that there can be after this round."""
        return min(GROWTH * len(self.places) + FIRST_ROOM, screen_size(self.cohort.n))

    def least_chisq(self, picked: int) -> float:
        """Return the rough chi-square below which no predictor passes after that many picks."""
        leniency = FIRST_LENIENCY
        if len(self.errors) >= LEAST_ERRORS_SEEN:
            leniency = math.exp(min(np.quantile(self.errors, 0.01), 0) - 0.02)
        return leniency * float(chdtri(1, min(self.rule.limit(picked), 1)))

    def candidates(self, picked: int) -> Ints:
        """Return those that may pass after that many picks, judged by their saddlepoint's p-value too."""
        least = -math.log10(max(math.erfc(math.sqrt(self.least_chisq(picked) / 2)), 1e-300))
        return np.flatnonzero(self.is_contender & (self.tests.evidence >= max(least, TIE)))

    def _rough(self, fit: IterativeFit, places: Ints) -> Rough:
        genotypes = Genotypes(self.cohort, self.cohort.predictors[places])
        return Rough(fit.system, genotypes, fit.system.rough_gram(genotypes))

    def _unlinked(self, fit: IterativeFit, places: Ints) -> Ints:
        """Return those that no better one is linked to, the best first."""
        ranked = _best_first(places, self.tests.evidence)
        if len(ranked) < 2:
            return ranked
        shifts = np.abs(correlation_of(self._rough(fit, ranked).gram) * self.tests.z[ranked])
        return ranked[np.tril(shifts, -1).max(axis=1) < SHIFT]

    def _by_part(self, places: Ints) -> list[tuple[int, Ints]]:
        numbers = self.part_of[places]
        return [(number, places[numbers == number]) for number in np.unique(numbers).tolist()]

    def peaks(self, places: Ints) -> Ints:
        """Return those of the candidates that one round can pick together, the best first."""
        evidence = self.tests.evidence

        def of_part(own: tuple[int, Ints]) -> Ints:
            return self._unlinked(self.fits.of_parts[own[0]], _spread_out(own[1], evidence))

        found = np.concatenate([NO_PICKS, *side_by_side(of_part, self._by_part(places), self.threads)])
        ranked = _best_first(found, evidence)[: self.reach - len(self.places)]
        shares = self.tests.z[ranked] ** 2 / self.cohort.n
        is_taken = np.cumsum(shares) - shares < ROUND_SHARE
        is_firm = evidence[ranked] >= self.firm
        if shares[is_firm].sum() > OUTDATING * slack_for(self.cohort.n):
            is_taken &= is_firm
        ranked = ranked[is_taken]
        return self._unlinked(self.fits.whole, ranked) if len(self.fits.of_parts) > 1 else ranked

    def _exact_tests(self, fit: IterativeFit, rough: Rough, gram: Floats) -> Associations:
        size = float(np.abs(fit.dual).max()) or 1.0
        numerators = size * rough.genotypes.products(fit.dual[None] / size)[0].astype(np.float64)
        frame = fit.system.frame
        plain = rough.genotypes.squares(fit.weights)
        left = plain - (frame.along_predictors(rough.genotypes).fixed ** 2).sum(axis=1)
        squares = np.diagonal(gram)
        scores = Scores(numerators, np.where((left > MIN_VARIANCE_LEFT * plain) & (squares > 0), squares, np.nan), True)
        return tested(Tails(self.cohort, fit, frame.given), rough.genotypes.index, scores, threads=1)

    def solve_for(self, places: Ints) -> None:
        """Test them exactly, under their parts' kinships and under the whole."""
        places = places[~self.tests.exact[places]]
        if not len(places):
            return
        sets = [(self.fits.of_parts[number], own) for number, own in self._by_part(places)]
        if any(len(fit.system.part.left_out) for fit, _ in sets):
            sets.append((self.fits.whole, places))
        roughs = list(side_by_side(lambda each: self._rough(*each), sets, self.threads))
        work = [(fit, rough, gram) for (fit, _), rough, gram in zip(sets, roughs, refined(roughs), strict=True)]
        found = side_by_side(lambda each: self._exact_tests(*each), work, self.threads)
        for (fit, own), tests in zip(sets, found, strict=True):
            self.background[own] = tests.evidence
            if fit is not self.fits.whole:
                errors = 2 * np.log(self.tests.se[own] / tests.se)
                self.errors = np.append(self.errors, errors[np.isfinite(errors)])
                self.record(own, tests)

    def solve_for_leaders(self) -> None:
        """In a part that stays in its kinship, a denominator goes with the linkage, which the rough one lacks."""
        for fit in self.fits.of_parts:
            part = fit.system.part
            if not len(part.left_out):
                ranked = _best_first(part.places[self.tests.z[part.places] ** 2 > CHECKED_FROM], self.tests.evidence)
                self.solve_for(np.sort(ranked[:SOLVED_LEADERS]))

    def warn_if_rough(self) -> None:
        error = np.quantile(np.abs(self.errors), 0.9) if len(self.errors) >= LEAST_ERRORS_SEEN else 0
        if error > LARGE_ERROR:
            logger.warning(
                "In the mixed model's scan, a chi-square that is not marked exact may be off by %.0f%% or more. The "
                "loci's are exact. Leaving the tested chromosome out, or mixed.solver: dense, makes that less.",
                100 * error,
            )

    def passing(self, ranked: Ints) -> Ints:
        """Return as many as pass the rule, one after another."""
        limits = [self.rule.limit(len(self.places) + place) for place in range(len(ranked))]
        passes = self.tests.evidence[ranked] >= np.maximum(-np.log10(limits), TIE)
        return ranked[np.logical_and.accumulate(passes)]

    def _hopeful(self, ranked: Ints) -> Ints:
        """Drop those from the first that could not pass even with its denominator right."""
        least = [self.least_chisq(len(self.places) + place) for place in range(len(ranked))]
        return ranked[np.logical_and.accumulate(self.tests.z[ranked] ** 2 >= least)]

    def next_picks(self) -> Ints:
        """Return none only when no contender passes."""
        peaks = self._hopeful(self.peaks(self.candidates(self.reach)))
        if not len(peaks):
            return NO_PICKS
        self.solve_for(peaks)
        picks = self.passing(_best_first(peaks, self.tests.evidence))
        while not len(picks):  # one that stood behind a peak may pass where the peak does not
            behind = self.candidates(len(self.places))
            behind = _best_first(behind[~self.tests.exact[behind]], self.tests.evidence)[:CANDIDATES]
            if not len(behind):
                return NO_PICKS
            self.solve_for(behind)
            picks = self.passing(self.peaks(np.sort(behind)))
        return picks

    def rescan(self) -> None:
        """Below a candidate's chi-square, the saddlepoint is spared."""
        self.is_contender[self.places] = False
        self.tests.put(self.places, Associations.untested(len(self.places)))
        by_part = self._by_part(np.flatnonzero(self.is_contender))
        blocks = [(number, block) for number, own in by_part for block in blocks_of(own)]
        found = self.fits.scan(blocks, self.least_chisq(self.reach), "")
        for (_, places), tests in zip(blocks, found, strict=True):
            self.record(places, tests)

    def joint_fits(self, is_linked: Bools) -> list[JointFit]:
        """Return one for each part with picks. It has those, and any others that are linked to them."""
        numbers = self.part_of[self.places]
        sets = []
        roughs = []
        for number in np.unique(numbers).tolist():
            fit = self.fits.of_parts[number]
            members = np.flatnonzero(is_linked[numbers == number].any(axis=0))
            system = replace(fit.system, frame=fit.system.frame.with_picks(NO_PICKS))
            genotypes = Genotypes(self.cohort, self.cohort.predictors[self.places[members]], self.threads)
            sets.append((fit, members, numbers[members] == number))
            roughs.append(Rough(system, genotypes, system.rough_gram(genotypes)))
        return [
            JointFit(members, is_own, fit.effects[members], fit.scale * np.linalg.pinv(precision, hermitian=True))
            for (fit, members, is_own), precision in zip(sets, refined(roughs), strict=True)
        ]

    def drop_ghosts(self, evidence: Floats, rounds: Ints, null: Fits, refit: Refit) -> Floats:
        """Return the evidence of the picks that stay. Those that followed a linked ghost are tested without it."""
        if len(self.places) < 2:
            return evidence
        index = self.cohort.predictors[self.places]
        is_linked = np.abs(correlations(self.cohort, index, self.threads)) >= LINKED
        dropped_with = explained_away(self.joint_fits(is_linked), 10 ** -evidence[0], self.rule)
        stays = np.isnan(dropped_with)
        is_affected = stays & (is_linked & (rounds[:, None] > rounds))[:, ~stays].any(axis=1)
        self.ceiling = None
        for number in np.unique(rounds[is_affected]):
            given = index[stays & (rounds < number)]
            self.fits = refit(self.fits, given, None) if len(given) else null
            own = is_affected & (rounds == number)
            self.solve_for(self.places[own])
            evidence[:, own] = [self.tests.evidence[self.places[own]], self.background[self.places[own]]]
        self.tests.neg_log10_p[self.places] = dropped_with
        self.places = self.places[stays]
        return evidence[:, stays]


def forward_loci(fits: Fits, first: Associations, q: float, refit: Refit) -> Picks:
    """`fits` have no picks, and `first` is the scan under them."""
    cohort = fits.whole.cohort
    slack = slack_for(cohort.n)
    search = _Search(fits, first, Rule(q, usable=int(np.isfinite(first.z).sum())))
    search.solve_for_leaders()
    first = search.tests.copy()
    evidence = np.empty((2, 0))
    rounds = NO_PICKS
    explained = 0.0
    progress = Progress("Mixed model, loci")
    while len(places := search.next_picks()):
        if not len(search.places):
            first = search.tests.copy()
        evidence = np.hstack([evidence, [search.tests.evidence[places], search.background[places]]])
        rounds = np.append(rounds, np.full(len(places), len(search.places)))
        is_firm = evidence[0] >= search.firm
        if search.ceiling is None and not is_firm.all():
            search.ceiling = search.tests.evidence
        explained += float(search.tests.z[places] ** 2 @ is_firm[-len(places) :]) / cohort.n
        is_outdated = not len(search.places) or explained > OUTDATING * slack
        search.places = np.append(search.places, places)
        index = cohort.predictors[search.places]
        search.fits = refit(search.fits, index, index[is_firm] if is_outdated else None)
        if is_outdated:
            explained = 0.0
        search.rescan()
        progress.advance(len(places))
    search.warn_if_rough()
    start = Start(search.fits.whole.share, search.fits.whole.eta, slack)
    p, p_background = 10 ** -search.drop_ghosts(evidence, rounds, fits, refit)
    index = cohort.predictors[search.places]
    nulls = [NullModel(fit.system.part.places, fit.eta, fit.dispersion) for fit in fits.of_parts]
    return Picks(first, nulls, search.tests, search.rule, index, p, p_background, len(rounds) - len(index), start)
