"""Stepwise conditional analysis: the rule that both solvers' searches obey, and their backward step.

With k lead variants among the fixed effects, the best of the p predictors joins them if its p-value is at most

    q (k + 1) / p,

which aims at a false discovery rate (FDR) of q (Benjamini and Gavrilov 2009).

A marker between two causal variants can outscore both, and is then taken first (a ghost QTL). So in the end each lead
variant is judged by Wald's b_j^2 / S_jj, for the effects b [k] and their covariance S [k, k] in the model that has them
all, under its own LOCO group's GRM. The weakest goes for as long as it fails the rule.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from catsis.arrays import Bools, Floats, Ints
from catsis.lmm.genome import Part
from catsis.lmm.model import Start
from catsis.lmm.score_test import Associations
from catsis.paper.forward import p_value_limit
from catsis.stats.tails import SMALLEST_P, chisq_tail

TIE = 1e-5
"""Float32 cannot tell apart scores that differ by less than this fraction. The first in the file then leads."""
OUTDATING = 0.1
"""For a slack of 1, a fit is out of date once new lead variants have explained this fraction of the trait."""
SAMPLES_PER_SLACK = 8000
MOST_SLACK = 0.5
NEIGHBOURS = 10
"""The best 2% of a shortlist bring this many from each side, as a variant that its neighbour masks has no score."""
SMALLEST_WORKING_SET = 1 << 17
IN_LD = 1.1
"""Later lead variants that raise the variance of one's effect by this factor are in LD with it."""


@dataclass(frozen=True)
class Rule:
    q: float
    usable: int
    most_counted: float = math.inf
    """At most this many lead variants count towards k."""

    def limit(self, selected: int) -> float:
        """Return the largest p-value that passes after that many lead variants."""
        return p_value_limit(self.q, min(selected, self.most_counted), self.usable)


class NullModel(NamedTuple):
    """The model without lead variants, under the GRM of the LOCO group at these places of `cohort.predictors`."""

    places: Ints
    eta: Floats
    dispersion: float


@dataclass(frozen=True)
class Selection:
    rule: Rule
    leads: Ints
    p: Floats
    """Each lead variant's p-value is conditional on those before it."""
    p_background: Floats
    """These are the same tests under the whole GRM."""
    dropped: int
    nulls: list[NullModel]
    scan: Associations
    """All of `cohort.predictors` have these tests under the null models."""
    conditional: Associations
    """They had these when they were last tested, which is conditional on the lead variants."""
    start: Start
    """A fit with the lead variants, under the whole GRM, can start here."""

    @property
    def stands_out(self) -> Bools:
        """Flag the lead variants that pass under the whole GRM too. The others may be sums of many small effects."""
        return self.p_background <= self.rule.limit(len(self.leads) - 1)


def slack_for(samples: int) -> float:
    """Return how roughly a search may refit. Each step is dear in a large cohort, and changes its tests the least."""
    return min(samples / SAMPLES_PER_SLACK, MOST_SLACK)


def group_numbers(groups: list[Part]) -> Ints:
    """Return the number of each predictor's LOCO group."""
    numbers = np.empty(sum(len(group.places) for group in groups), np.int64)
    for number, group in enumerate(groups):
        numbers[group.places] = number
    return numbers


def shortlist(scores: Floats, size: int) -> Ints:
    """Return the places of the best scores and of the neighbours of the very best, ascending."""
    least = -np.partition(-scores, size)[size] if size < len(scores) else np.nan
    contenders = np.flatnonzero(~(scores < least))
    order = contenders[np.argsort(-scores[contenders], kind="stable")]
    around = order[: size // 50, None] + np.arange(-NEIGHBOURS, NEIGHBOURS + 1)
    wanted = np.concatenate([around.clip(0, len(scores) - 1).ravel(), order[:size]])
    first_places = np.sort(np.unique(wanted, return_index=True)[1])
    return np.sort(wanted[first_places][:size])


def working_set(scan: Associations) -> Bools:
    """Flag the predictors that are worth another look: a shortlist, and all with a p of 0.01 in the first scan."""
    flags = scan.significance >= 2
    flags[shortlist(scan.significance, SMALLEST_WORKING_SET)] = True
    return flags


class JointFit(NamedTuple):
    """The lead variants at these ascending places, fitted together under the GRM of one LOCO group."""

    places: Ints
    in_group: Bools
    effects: Floats
    covariance: Floats

    def without(self, place: int) -> "JointFit":
        if place not in self.places:
            return self
        kept = self.places != place
        (dropped,) = np.flatnonzero(~kept)
        shared = self.covariance[kept, dropped]
        slopes = shared / (self.covariance[dropped, dropped] or np.inf)
        effects = self.effects[kept] - slopes * self.effects[dropped]
        covariance = self.covariance[np.ix_(kept, kept)] - np.outer(slopes, shared)
        return JointFit(self.places[kept], self.in_group[kept], effects, covariance)


def _wald(fits: list[JointFit], count: int) -> Floats:
    """Return rows of Wald's chi-square, which is infinite for a variant that is gone, and of the effect's variance."""
    effects = np.ones(count)
    variances = np.zeros(count)
    for fit in fits:
        effects[fit.places[fit.in_group]] = fit.effects[fit.in_group]
        variances[fit.places[fit.in_group]] = np.diagonal(fit.covariance)[fit.in_group]
    return np.array([np.divide(effects**2, variances, out=np.full(count, np.inf), where=variances > 0), variances])


def _score_over_wald(fits: list[JointFit], p: Floats) -> Floats:
    """Return factors on Wald's chi-squares, which collapse where a variant all but separates the classes.

    A variant that no later one is in LD with gets back the chi-square that it was selected with, given the same others.
    """
    count = len(p)
    variances = _wald(fits, count)[1]
    factors = np.ones(count)
    for place in reversed(range(count)):
        chisq, variance = _wald(fits, count)[:, place]
        if variances[place] < IN_LD * variance and chisq > 0:
            factors[place] = max(chdtri(1, max(p[place], SMALLEST_P)) / chisq, 1)
        fits = [fit.without(place) for fit in fits]
    return factors


def backward_elimination(fits: list[JointFit], p: Floats, rule: Rule) -> Floats:
    """Return the -log10 p that each lead variant was dropped with, or NaN. `p` is what it was selected with."""
    count = len(p)
    factors = _score_over_wald(fits, p)
    dropped_with = np.full(count, np.nan)
    for kept in range(count, 1, -1):
        chisq = factors * _wald(fits, count)[0]
        weakest = int(chisq.argmin())
        if chisq[weakest] >= chdtri(1, min(rule.limit(kept - 1), 1)):
            break
        dropped_with[weakest] = chisq[weakest]
        fits = [fit.without(weakest) for fit in fits]
    return chisq_tail(dropped_with)[1]
