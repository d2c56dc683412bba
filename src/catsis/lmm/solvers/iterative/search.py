"""Conditional analysis in rounds, as a fit for each of a thousand lead variants would take days.

A round tests the working set given all the lead variants so far, and selects together those that are not in LD with a
better one. Their x'Px is first solved for. It ends once they explain a tenth of the trait, and the model is refitted.

Firm lead variants come first. Each fit with more weak ones stirs the noise, and would give every predictor without an
effect another chance to pass. So a weak one must also have passed in the last model that had firm ones alone.
"""

import logging
import math
from collections.abc import Callable
from copy import deepcopy

import numpy as np
from scipy.special import chdtri

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.genotypes.products import Genotypes, correlations
from catsis.lmm.grm import in_any_unit
from catsis.lmm.model import NO_LEADS, Start
from catsis.lmm.score_test import Associations, ScoreTest
from catsis.lmm.selection import (
    OUTDATING,
    TIE,
    JointFit,
    NullModel,
    Rule,
    Selection,
    backward_elimination,
    group_numbers,
    slack_for,
    working_set,
)
from catsis.lmm.solvers.iterative.fits import IterativeFit
from catsis.lmm.solvers.iterative.probing import LINKED, correlation_of, solved_grams
from catsis.lmm.solvers.iterative.scan import LocoFits, blocks_of
from catsis.paper.screened import screen_size
from catsis.parallel import Progress, side_by_side
from catsis.stats.linear import MIN_VARIANCE_LEFT, squared_lengths
from catsis.stats.saddlepoint import CHECKED_FROM

logger = logging.getLogger(__name__)

CANDIDATES = 256
"""Of one group, in one round."""
SHIFT = 0.5
"""A candidate waits for the next round if picking a better one could move its z by this much."""
ROUND_SHARE = 0.1
GROWTH = 4
FIRST_ROOM = 64
"""A round can reach `GROWTH` times the lead variants that it starts with, and this many more."""
FIRST_LENIENCY = 0.7
"""A candidate's rough chi-square must be this share of one that passes, until the errors of such have been seen."""
LEAST_ERRORS_SEEN = 16
LARGE_ERROR = 0.1
SOLVED_LEADERS = 512
FIRM = 0.01
"""Only lead variants with this share of the rule's first limit count when the polygenic term's size is estimated again.

The others were chosen partly for their noise. Hundreds of them would leave nothing of that term, and so no guard
against ancestry.
"""
Refit = Callable[[LocoFits, Ints, Ints | None], LocoFits]
"""Gives the fits with those lead variants, and with the h2 that the firm ones leave, if they are named."""


def _spread_out(places: Ints, significance: Floats) -> Ints:
    """Keep the best of each stretch, so that one broad peak does not crowd out the others."""
    if len(places) <= CANDIDATES:
        return places
    return np.array([stretch[significance[stretch].argmax()] for stretch in np.array_split(places, CANDIDATES)])


def _best_first(places: Ints, significance: Floats) -> Ints:
    """Of those that tie, the first in the file leads."""
    ranked = places[np.argsort(-significance[places], kind="stable")]
    falls = significance[ranked] < (1 - TIE) * np.roll(significance[ranked], 1)
    return ranked[np.lexsort((ranked, np.cumsum(falls)))]


def _exact_tests(fit: IterativeFit, x: Genotypes, gram: Floats) -> Associations:
    weighted = fit.system.weighted
    xwx = x.squares(fit.weights)
    is_usable = xwx - squared_lengths(weighted.along_predictors(x).fixed) > MIN_VARIANCE_LEFT * xwx
    xpx = np.where(is_usable & (np.diagonal(gram) > 0), np.diagonal(gram), np.nan)
    xpy = in_any_unit(x.products, fit.py[None])[0]
    return ScoreTest(fit, conditioned=weighted.conditioned)(x.index, xpy, xpx, exact=True)


class _Search:
    def __init__(self, fits: LocoFits, first: Associations, rule: Rule) -> None:
        self.fits = fits
        self.rule = rule
        self.cohort = fits.whole.cohort
        self.threads = fits.whole.system.design.grm.threads
        self.tests = deepcopy(first)
        self.background = np.zeros(len(first.z))
        """The -log10 p under the whole GRM, of those that have had an exact test."""
        self.in_working_set = working_set(first)
        self.group_of = group_numbers([fit.system.group for fit in fits.of_groups])
        self.places = NO_LEADS
        self.errors = np.empty(0)
        """The logs of exact denominators over rough ones."""
        self.firm = -math.log10(FIRM * rule.limit(0))
        """The least -log10 p of a firm lead variant."""
        self.ceiling: Floats | None = None
        """The -log10 p before the first weak lead variant."""

    def record(self, places: Ints, found: Associations) -> None:
        self.tests.put(places, found)
        if self.ceiling is not None:
            weak = places[found.significance < self.firm]
            self.tests.neg_log10_p[weak] = np.minimum(self.tests.neg_log10_p[weak], self.ceiling[weak])

    @property
    def reach(self) -> int:
        """The most lead variants that there can be after this round."""
        return min(GROWTH * len(self.places) + FIRST_ROOM, screen_size(self.cohort.n))

    def least_chisq(self, picked: int) -> float:
        """Return the rough chi-square below which no predictor passes after that many lead variants."""
        leniency = FIRST_LENIENCY
        if len(self.errors) >= LEAST_ERRORS_SEEN:
            leniency = math.exp(min(np.quantile(self.errors, 0.01), 0) - 0.02)
        return leniency * float(chdtri(1, min(self.rule.limit(picked), 1)))

    def candidates(self, picked: int) -> Ints:
        """Return those that may pass after that many lead variants, judged by their saddlepoint's p-value too."""
        least = -math.log10(max(math.erfc(math.sqrt(self.least_chisq(picked) / 2)), 1e-300))
        return np.flatnonzero(self.in_working_set & (self.tests.significance >= max(least, TIE)))

    def _genotypes(self, places: Ints) -> Genotypes:
        return Genotypes(self.cohort, self.cohort.predictors[places])

    def _unlinked(self, fit: IterativeFit, places: Ints) -> Ints:
        """Return those that no better one is linked to, the best first."""
        ranked = _best_first(places, self.tests.significance)
        if len(ranked) < 2:
            return ranked
        shifts = np.abs(correlation_of(fit.system.approximate_gram(self._genotypes(ranked))) * self.tests.z[ranked])
        return ranked[np.tril(shifts, -1).max(axis=1) < SHIFT]

    def _by_group(self, places: Ints) -> list[tuple[int, Ints]]:
        numbers = self.group_of[places]
        return [(number, places[numbers == number]) for number in np.unique(numbers).tolist()]

    def peaks(self, places: Ints) -> Ints:
        """Return those of the candidates that one round can pick together, the best first."""
        significance = self.tests.significance

        def of_group(own: tuple[int, Ints]) -> Ints:
            return self._unlinked(self.fits.of_groups[own[0]], _spread_out(own[1], significance))

        found = np.concatenate([NO_LEADS, *side_by_side(of_group, self._by_group(places), self.threads)])
        ranked = _best_first(found, significance)[: self.reach - len(self.places)]
        shares = self.tests.z[ranked] ** 2 / self.cohort.n
        is_taken = np.cumsum(shares) - shares < ROUND_SHARE
        is_firm = significance[ranked] >= self.firm
        if shares[is_firm].sum() > OUTDATING * slack_for(self.cohort.n):
            is_taken &= is_firm
        ranked = ranked[is_taken]
        return self._unlinked(self.fits.whole, ranked) if len(self.fits.of_groups) > 1 else ranked

    def solve_for(self, places: Ints) -> None:
        """Test them exactly, under their groups' GRMs and under the whole."""
        places = places[~self.tests.exact[places]]
        if not len(places):
            return
        sets = [(self.fits.of_groups[number], own) for number, own in self._by_group(places)]
        if any(len(fit.system.group.left_out) for fit, _ in sets):
            sets.append((self.fits.whole, places))
        pairs = [(fit.system, self._genotypes(own)) for fit, own in sets]
        work = [(fit, x, gram) for (fit, _), (_, x), gram in zip(sets, pairs, solved_grams(pairs), strict=True)]
        found = side_by_side(lambda each: _exact_tests(*each), work, self.threads)
        for (fit, own), tests in zip(sets, found, strict=True):
            self.background[own] = tests.significance
            if fit is not self.fits.whole:
                errors = 2 * np.log(self.tests.se[own] / tests.se)
                self.errors = np.append(self.errors, errors[np.isfinite(errors)])
                self.record(own, tests)

    def solve_for_leaders(self) -> None:
        """In a group that stays in its GRM, a denominator goes with the linkage, which the rough one lacks."""
        for fit in self.fits.of_groups:
            group = fit.system.group
            if not len(group.left_out):
                ranked = _best_first(
                    group.places[self.tests.z[group.places] ** 2 > CHECKED_FROM], self.tests.significance
                )
                self.solve_for(np.sort(ranked[:SOLVED_LEADERS]))

    def warn_if_rough(self) -> None:
        error = np.quantile(np.abs(self.errors), 0.9) if len(self.errors) >= LEAST_ERRORS_SEEN else 0
        if error > LARGE_ERROR:
            logger.warning(
                "In mixed/scores.tsv, chi-squares that are not marked exact may be off by %.0f%% or more. The "
                "loci's are exact. Leaving the tested chromosome out, or mixed.solver: dense, makes that less.",
                100 * error,
            )

    def passing(self, ranked: Ints) -> Ints:
        """Return as many as pass the rule, one after another."""
        limits = [self.rule.limit(len(self.places) + place) for place in range(len(ranked))]
        passes = self.tests.significance[ranked] >= np.maximum(-np.log10(limits), TIE)
        return ranked[np.logical_and.accumulate(passes)]

    def _hopeful(self, ranked: Ints) -> Ints:
        """Drop those from the first that could not pass even with its denominator right."""
        least = [self.least_chisq(len(self.places) + place) for place in range(len(ranked))]
        return ranked[np.logical_and.accumulate(self.tests.z[ranked] ** 2 >= least)]

    def next_leads(self) -> Ints:
        """Return none only when no contender passes."""
        peaks = self._hopeful(self.peaks(self.candidates(self.reach)))
        if not len(peaks):
            return NO_LEADS
        self.solve_for(peaks)
        leads = self.passing(_best_first(peaks, self.tests.significance))
        while not len(leads):  # one that stood behind a peak may pass where the peak does not
            behind = self.candidates(len(self.places))
            behind = _best_first(behind[~self.tests.exact[behind]], self.tests.significance)[:CANDIDATES]
            if not len(behind):
                return NO_LEADS
            self.solve_for(behind)
            leads = self.passing(self.peaks(np.sort(behind)))
        return leads

    def rescan(self) -> None:
        """Below a candidate's chi-square, the saddlepoint is spared."""
        self.in_working_set[self.places] = False
        self.tests.put(self.places, Associations.untested(len(self.places)))
        by_group = self._by_group(np.flatnonzero(self.in_working_set))
        blocks = [(number, block) for number, own in by_group for block in blocks_of(own)]
        for places, tests in self.fits.scan(blocks, self.least_chisq(self.reach), ""):
            self.record(places, tests)

    def joint_fits(self, is_linked: Bools) -> list[JointFit]:
        """Return one for each group with lead variants. It has those, and any others in LD with them."""
        numbers = self.group_of[self.places]
        sets = []
        for number in np.unique(numbers).tolist():
            members = np.flatnonzero(is_linked[numbers == number].any(axis=0))
            sets.append((self.fits.of_groups[number], members, numbers[members] == number))
        pairs = [(fit.system.with_leads(NO_LEADS), self._genotypes(self.places[members])) for fit, members, _ in sets]
        return [
            JointFit(members, in_group, fit.effects[members], fit.scale * np.linalg.pinv(precision, hermitian=True))
            for (fit, members, in_group), precision in zip(sets, solved_grams(pairs), strict=True)
        ]

    def drop_ghosts(self, significance: Floats, rounds: Ints, null: LocoFits, refit: Refit) -> Floats:
        """Return the -log10 p of those that stay. Any that followed a linked ghost are tested without it."""
        if len(self.places) < 2:
            return significance
        index = self.cohort.predictors[self.places]
        is_linked = np.abs(correlations(self.cohort, index, self.threads)) >= LINKED
        dropped_with = backward_elimination(self.joint_fits(is_linked), 10 ** -significance[0], self.rule)
        stays = np.isnan(dropped_with)
        is_affected = stays & (is_linked & (rounds[:, None] > rounds))[:, ~stays].any(axis=1)
        self.ceiling = None
        for number in np.unique(rounds[is_affected]):
            given = index[stays & (rounds < number)]
            self.fits = refit(self.fits, given, None) if len(given) else null
            own = is_affected & (rounds == number)
            self.solve_for(self.places[own])
            significance[:, own] = [self.tests.significance[self.places[own]], self.background[self.places[own]]]
        self.tests.neg_log10_p[self.places] = dropped_with
        self.places = self.places[stays]
        return significance[:, stays]


def select_leads(fits: LocoFits, first: Associations, q: float, refit: Refit) -> Selection:
    """`fits` have no lead variants, and `first` is the scan under them."""
    cohort = fits.whole.cohort
    slack = slack_for(cohort.n)
    search = _Search(fits, first, Rule(q, usable=int(np.isfinite(first.z).sum())))
    search.solve_for_leaders()
    first = deepcopy(search.tests)
    significance = np.empty((2, 0))
    rounds = NO_LEADS
    explained = 0.0
    progress = Progress("Mixed model, loci")
    while len(places := search.next_leads()):
        if not len(search.places):
            first = deepcopy(search.tests)
        significance = np.hstack([significance, [search.tests.significance[places], search.background[places]]])
        rounds = np.append(rounds, np.full(len(places), len(search.places)))
        is_firm = significance[0] >= search.firm
        if search.ceiling is None and not is_firm.all():
            search.ceiling = search.tests.significance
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
    start = Start(search.fits.whole.h2, search.fits.whole.eta, slack)
    p, p_background = 10 ** -search.drop_ghosts(significance, rounds, fits, refit)
    index = cohort.predictors[search.places]
    nulls = [NullModel(fit.system.group.places, fit.eta, fit.dispersion) for fit in fits.of_groups]
    return Selection(search.rule, index, p, p_background, len(rounds) - len(index), nulls, first, search.tests, start)
