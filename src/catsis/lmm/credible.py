"""Fine-mapping: for each locus, the fewest predictors that hold its effect with a probability of 95%.

One of the lead variant's LD proxies is taken to carry the effect. Each has the same prior, and so a posterior inclusion
probability (PIP) in proportion to BF^TEMPER, for Wakefield's (2009) Bayes factor

    BF = sqrt(1 - s) exp(s z^2 / 2),    s = W / (W + se^2)

Its z and se are those that it has in the lead variant's place: under the whole GRM, on the observed scale, and
conditional on the other loci. The prior variance W is the one that makes the lead variant's estimate likeliest. This is
the single effect of SuSiE (Wang, Sarkar, Carbonetto and Stephens 2020).

A proxy is split into the lead variant, whose variance is solved for, and their difference, whose variance a solver may
approximate. So an error of a tenth there is a tenth of the log of the Bayes factor between them.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, softmax

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.lanes import LANES
from catsis.cohort.genotypes.products import Genotypes, correlations, correlations_with, products_with
from catsis.lmm.model import Fit
from catsis.parallel import spans, thread_map
from catsis.stats.linear import MIN_VARIANCE_LEFT

COVERAGE = 0.95
TEMPER = 0.8
"""Small effects beside the locus, and a binary trait's uneven noise, make the plain factors too sure."""
LEVEL = 0.05
"""A locus must pass Bonferroni's test at this level, as a set assumes that there is an effect."""
PURITY = 0.5
"""Any two members of a set have at least this |r|."""
PURITY_CHECKED_ON = 1000
PROXY = 0.3
"""A proxy has at least this |r| with the lead variant."""
TIE = 1e-3
"""Identical columns differ by rounding alone, and a set takes all or none of them."""
CLOSEST = 4
"""This many proxies of each locus calibrate the approximate variances."""
SUMS = 2 * LANES

ROWS_AT_ONCE = 8 * LANES
SEARCHED_AT_ONCE = 4096


class CredibleSet(NamedTuple):
    """The members, the likeliest first, with their r2 with the lead variant. A locus that is too vague has none."""

    predictors: Ints
    pips: Floats
    r2: Floats


EMPTY = CredibleSet(np.empty(0, np.int64), np.empty(0), np.empty(0))


def _near_any(cohort: Cohort, leads: Ints, searched: Ints, threads: int) -> Ints:
    """Shortlist by sums of lead variants. Those in one sum are far apart in the file, and so seldom cancel."""
    if len(leads) <= SUMS:
        return searched
    members = np.arange(len(leads)) % SUMS == np.arange(SUMS)[:, None]
    sums = Genotypes(cohort, np.sort(leads), threads).combinations(members.astype(np.float32))
    return searched[np.abs(products_with(cohort, sums, searched, threads)).max(axis=0) >= cohort.n * PROXY / 2]


def _ld_proxies(cohort: Cohort, leads: Ints, searched: Ints, threads: int) -> list[Ints]:
    searched = _near_any(cohort, leads, searched, threads)
    pairs = [np.column_stack([np.arange(len(leads)), leads])]
    for span in spans(len(searched), SEARCHED_AT_ONCE):
        own, places = np.nonzero(np.abs(correlations_with(cohort, leads, searched[span], threads)) >= PROXY)
        pairs.append(np.column_stack([own, searched[span][places]]))
    own, index = np.unique(np.vstack(pairs), axis=0).T
    return np.split(index, np.flatnonzero(np.diff(own)) + 1)


def _compared(fit: Fit, leads: Ints, place: int, proxies: Ints) -> tuple[Floats, Floats]:
    """Split each proxy into a loading times the lead variant, the other fixed effects, and a rest.

    Return rows of the loadings and of the rests' x'Py and x'Px, and a random sum of the least differences. The lead
    variant is subtracted first, so that float32 sees the difference in full, and a copy's is exactly 0.
    """
    cohort = fit.cohort
    lead = cohort.standardised(leads[place : place + 1], np.float32)[0]

    def differences(index: Ints) -> tuple[Floats, Floats]:
        rows = cohort.standardised(index, np.float32)
        signs = np.sign(np.vecdot(rows, lead))
        return (rows - signs[:, None] * lead) * np.float32(np.sqrt(cohort.n)), signs

    def compare(span: slice) -> Floats:
        rows, signs = differences(proxies[span])
        coefficients, xpx = fit.project(rows, place - len(leads))
        return np.array([signs + coefficients, np.vecdot(rows, fit.py), np.maximum(xpx, 0)])

    compared = np.hstack([compare(span) for span in spans(len(proxies), ROWS_AT_ONCE)])
    xpx = compared[-1]
    differing = np.flatnonzero(xpx > MIN_VARIANCE_LEFT * xpx.max())
    closest = differing[np.argsort(xpx[differing], kind="stable")[:CLOSEST]]
    signs = np.random.default_rng(place).choice([-1, 1], len(closest))
    return compared, (signs / np.sqrt(xpx[closest])).astype(np.float32) @ differences(proxies[closest])[0]


def _pips(loadings: Floats, xpy: Floats, xpx: Floats, effect: float, variance: float, scale: float) -> Floats:
    """`effect` and `variance` are the lead variant's."""
    if not variance > 0:  # the lead variants explain the trait wholly
        is_copy = (xpx == 0) & (np.abs(loadings) > PROXY)
        return np.asarray(is_copy / is_copy.sum())
    scores = xpy / scale + loadings * effect / variance
    precisions = xpx / scale + loadings**2 / variance
    prior = effect**2 - variance
    log_factors = (scores**2 / (precisions + 1 / prior) - np.log1p(prior * precisions)) / 2
    is_other_locus = precisions < MIN_VARIANCE_LEFT / variance
    return np.asarray(softmax(np.where(is_other_locus, -np.inf, TEMPER * log_factors)))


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
    cohort = fit.cohort
    effects, covariance = fit.joint(len(leads))
    variances = np.diagonal(covariance)
    places = np.flatnonzero(effects**2 > chdtri(1, LEVEL / usable) * variances).tolist()
    sets = [EMPTY] * len(leads)
    if not places:
        return sets

    proxies = dict(zip(places, _ld_proxies(cohort, leads[places], searched, threads), strict=True))
    found = thread_map(lambda place: _compared(fit, leads, place, proxies[place]), places, threads, "Credible sets")
    comparisons = []
    sums = np.zeros((min(len(places), LANES), cohort.n), np.float32)
    for number, (compared, own_sum) in enumerate(found):
        sums[number % LANES] += own_sum
        comparisons.append(compared)
    calibration = fit.calibration(sums)
    for place, (loadings, xpy, xpx) in zip(places, comparisons, strict=True):
        pips = _pips(loadings, xpy, calibration * xpx, effects[place], variances[place], fit.scale)
        sets[place] = _covering(cohort, leads[place], proxies[place], pips)
    return sets
