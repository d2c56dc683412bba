"""Backward elimination: a lead variant that fails the rule given the others is dropped.

A marker between two causal variants can outscore both, and forward selection then takes it first (a ghost QTL). Each
lead variant is judged by Wald's b_j^2 / S_jj, for the effects b and their covariance S in the model that has them all,
under the kinship of its own LOCO group. The weakest goes first, and b and S are then those of the model without it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from catsis.arrays import Bools, Floats, Ints
from catsis.mixed.loci import Rule
from catsis.numerics.tails import SMALLEST_P, chisq_tail


@dataclass(frozen=True)
class JointFit:
    """Of some lead variants, under one LOCO group's kinship."""

    places: Ints
    """Among all lead variants, ascending."""
    is_own: Bools
    """The variant belongs to that group."""
    effects: Floats
    covariance: Floats

    @property
    def chisq(self) -> Floats:
        """Of each given the others. It is infinite where they leave no noise."""
        variances = np.diagonal(self.covariance)
        return np.divide(self.effects**2, variances, out=np.full(len(variances), np.inf), where=variances > 0)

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


def _chisq_given_others(fits: list[JointFit], count: int) -> Floats:
    chisq = np.full(count, np.inf)
    for fit in fits:
        chisq[fit.places[fit.is_own]] = fit.chisq[fit.is_own]
    return chisq


def _chisq_given_earlier(fits: list[JointFit], count: int) -> Floats:
    chisq = np.empty(count)
    for place in reversed(range(count)):
        chisq[place] = _chisq_given_others(fits, count)[place]
        fits = [fit.without(place) for fit in fits]
    return chisq


def explained_away(fits: list[JointFit], p: Floats, rule: Rule) -> Floats:
    """Return the -log10 p that each lead variant was dropped with, or NaN. `p` is its own when it was picked.

    Wald's test loses its power where a variant all but separates the classes. So it is scaled up by as much as it falls
    short of that p, given the same variants.
    """
    count = len(p)
    when_picked = chdtri(1, np.maximum(p, SMALLEST_P))
    shortfall = np.maximum(when_picked / np.maximum(_chisq_given_earlier(fits, count), SMALLEST_P), 1)
    dropped_with = np.full(count, np.nan)
    for kept in range(count, 1, -1):
        chisq = shortfall * _chisq_given_others(fits, count)
        weakest = int(chisq.argmin())
        if chisq[weakest] >= chdtri(1, min(rule.limit(kept - 1), 1)):
            break
        dropped_with[weakest] = chisq[weakest]
        fits = [fit.without(weakest) for fit in fits]
    return chisq_tail(dropped_with)[1]
