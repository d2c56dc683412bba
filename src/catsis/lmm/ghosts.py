"""Backward elimination: a lead variant that fails the rule given the others is dropped.

A marker between two causal variants can outscore both, and forward selection then takes it first (a ghost QTL). Each
lead variant is judged by Wald's b_j^2 / S_jj, for the effects b and their covariance S in the model that has them all,
under the kinship of its own LOCO group. The weakest goes first, and b and S are then those of the model without it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from catsis.arrays import Bools, Floats, Ints
from catsis.lmm.loci import Rule
from catsis.stats.tails import SMALLEST_P, chisq_tail

LINKED = 1.1
"""Later lead variants that raise the variance of one's effect by this factor are in LD with it."""


@dataclass(frozen=True)
class JointFit:
    """Of some lead variants, under one LOCO group's kinship."""

    places: Ints
    """Among all lead variants, ascending."""
    is_own: Bools
    """The variant belongs to that group."""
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
        return JointFit(self.places[kept], self.is_own[kept], effects, covariance)


def _given_others(fits: list[JointFit], count: int) -> Floats:
    """Return rows of Wald's chi-square and of the effect's variance. The former is infinite for one that is gone."""
    effects = np.ones(count)
    variances = np.zeros(count)
    for fit in fits:
        effects[fit.places[fit.is_own]] = fit.effects[fit.is_own]
        variances[fit.places[fit.is_own]] = np.diagonal(fit.covariance)[fit.is_own]
    return np.array([np.divide(effects**2, variances, out=np.full(count, np.inf), where=variances > 0), variances])


def _shortfalls(fits: list[JointFit], p: Floats) -> Floats:
    """Return the factors on Wald's chi-squares, which fail where a variant all but separates the classes.

    A variant that no later one is in LD with gets back the chi-square that it was picked with, given the same others.
    """
    count = len(p)
    variances = _given_others(fits, count)[1]
    factors = np.ones(count)
    for place in reversed(range(count)):
        chisq, variance = _given_others(fits, count)[:, place]
        if variances[place] < LINKED * variance and chisq > 0:
            factors[place] = max(chdtri(1, max(p[place], SMALLEST_P)) / chisq, 1)
        fits = [fit.without(place) for fit in fits]
    return factors


def explained_away(fits: list[JointFit], p: Floats, rule: Rule) -> Floats:
    """Return the -log10 p that each lead variant was dropped with, or NaN. `p` is its own when it was picked."""
    count = len(p)
    shortfalls = _shortfalls(fits, p)
    dropped_with = np.full(count, np.nan)
    for kept in range(count, 1, -1):
        chisq = shortfalls * _given_others(fits, count)[0]
        weakest = int(chisq.argmin())
        if chisq[weakest] >= chdtri(1, min(rule.limit(kept - 1), 1)):
            break
        dropped_with[weakest] = chisq[weakest]
        fits = [fit.without(weakest) for fit in fits]
    return chisq_tail(dropped_with)[1]
