"""Fine-mapping: for each locus, the fewest predictors that hold its effect with a probability of 95%.

One of the lead variant's LD proxies is taken to carry the effect. Each has the same prior, and so a posterior inclusion
probability (PIP) in proportion to BF^TEMPER, for Wakefield's (2009) Bayes factor

    BF = sqrt(1 - s) exp(s z^2 / 2),    s = W / (W + se^2)

Its z and se are those that it has in the lead variant's place; see `proxies`. The prior variance W is the one that
makes the lead variant's estimate likeliest. This is the single effect of SuSiE (Wang et al. 2020).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, softmax

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.products import correlations
from catsis.lmm.model import Fit
from catsis.lmm.proxies import Proxies, compare_proxies

COVERAGE = 0.95
TEMPER = 0.8
"""Small effects beside the locus, and a binary trait's uneven noise, make the plain factors too sure."""
LEVEL = 0.05
"""A locus must pass Bonferroni's test at this level, as a set assumes that there is an effect."""
PURITY = 0.5
"""Any two members of a set have at least this |r|."""
PURITY_CHECKED_ON = 1000
TIE = 1e-3
"""Identical columns differ by rounding alone, and a set takes all or none of them."""


class CredibleSet(NamedTuple):
    """The members, the likeliest first, with their r2 with the lead variant. A locus that is too vague has none."""

    predictors: Ints
    pips: Floats
    r2: Floats


EMPTY = CredibleSet(np.empty(0, np.int64), np.empty(0), np.empty(0))


def _pips(proxies: Proxies, lead: int) -> Floats:
    index, scores, precisions = proxies
    (own,) = np.flatnonzero(index == lead)
    prior = (scores[own] ** 2 / precisions[own] - 1) / precisions[own]
    log_factors = (scores**2 / (precisions + 1 / prior) - np.log1p(prior * precisions)) / 2
    return np.asarray(softmax(np.nan_to_num(TEMPER * log_factors, nan=-np.inf)))


def _covering(cohort: Cohort, lead: int, proxies: Ints, pips: Floats) -> CredibleSet:
    """A set always holds its lead variant, so an effect that has moved to a predictor unlike that gets none."""
    order = np.argsort(-pips, kind="stable")
    least = pips[order[np.searchsorted(np.cumsum(pips[order]), COVERAGE)]]
    places = order[(pips[order] >= least * (1 - TIE)) | (proxies[order] == lead)]
    members = proxies[places]
    if np.abs(correlations(cohort, members[evenly(len(members), PURITY_CHECKED_ON)])).min() < PURITY:
        return EMPTY
    return CredibleSet(members, pips[places], cohort.r2(members, lead))


def credible_sets(fit: Fit, leads: Ints, searched: Ints, usable: int, threads: int) -> list[CredibleSet]:
    """`fit` has the lead variants. Their proxies are sought among `searched`, and `usable` predictors were tested."""
    effects, covariance = fit.joint(len(leads))
    places = np.flatnonzero(effects**2 > chdtri(1, LEVEL / usable) * np.diagonal(covariance)).tolist()
    sets = [EMPTY] * len(leads)
    if places:
        for place, proxies in zip(places, compare_proxies(fit, leads, places, searched, threads), strict=True):
            sets[place] = _covering(fit.cohort, leads[place], proxies.predictors, _pips(proxies, leads[place]))
    return sets
