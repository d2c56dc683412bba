"""How well each of a lead variant's LD proxies would fit in its place, conditional on the other loci.

    score = x'Py / scale        precision = x'Px / scale        chi-square = score^2 / precision

Here P is under the whole GRM, on the observed scale, and has the other lead variants among its fixed effects.

A proxy is split into the lead variant, whose variance is solved for, and their difference, whose variance a solver may
approximate. So an error of a tenth there is a tenth of the difference between their chi-squares.
"""

from typing import NamedTuple

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.lanes import LANES
from catsis.cohort.genotypes.products import Genotypes, correlations_with, products_with
from catsis.lmm.model import Fit
from catsis.parallel import spans, thread_map
from catsis.stats.linear import MIN_VARIANCE_LEFT

PROXY = 0.3
"""A proxy has at least this |r| with the lead variant."""
CLOSEST = 4
"""This many proxies of each locus calibrate the approximate variances."""
SUMS = 2 * LANES
LEAST_VARIANCE = 1e-12
"""Of an effect, over its square. Lead variants that explain the trait wholly would leave none."""

ROWS_AT_ONCE = 8 * LANES
SEARCHED_AT_ONCE = 4096


class Proxies(NamedTuple):
    """They include the lead variant. The score of one that another locus accounts for is NaN."""

    predictors: Ints
    scores: Floats
    precisions: Floats


def _near_any(cohort: Cohort, leads: Ints, searched: Ints, threads: int) -> Ints:
    """Shortlist by sums of lead variants. Those in one sum are far apart in the file, and so seldom cancel."""
    if len(leads) <= SUMS:
        return searched
    members = np.arange(len(leads)) % SUMS == np.arange(SUMS)[:, None]
    sums = Genotypes(cohort, np.sort(leads), threads).combinations(members.astype(np.float32))
    return searched[np.abs(products_with(cohort, sums, searched, threads)).max(axis=0) >= cohort.n * PROXY / 2]


def ld_proxies(cohort: Cohort, leads: Ints, searched: Ints, threads: int) -> list[Ints]:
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


def compare_proxies(fit: Fit, leads: Ints, places: list[int], searched: Ints, threads: int) -> list[Proxies]:
    """`fit` has the lead variants. The proxies of those at `places` are sought among `searched`."""
    cohort = fit.cohort
    effects, covariance = fit.joint(len(leads))
    variances = np.maximum(np.diagonal(covariance), LEAST_VARIANCE * effects**2)
    scale = fit.scale or LEAST_VARIANCE * cohort.y.var()
    proxies = dict(zip(places, ld_proxies(cohort, leads[places], searched, threads), strict=True))
    found = thread_map(lambda place: _compared(fit, leads, place, proxies[place]), places, threads, "LD proxies")
    comparisons = []
    sums = np.zeros((min(len(places), LANES), cohort.n), np.float32)
    for number, (compared, own_sum) in enumerate(found):
        sums[number % LANES] += own_sum
        comparisons.append(compared)
    calibration = fit.calibration(sums)
    out = []
    for place, (loadings, xpy, xpx) in zip(places, comparisons, strict=True):
        scores = xpy / scale + loadings * effects[place] / variances[place]
        precisions = calibration * xpx / scale + loadings**2 / variances[place]
        scores[precisions < MIN_VARIANCE_LEFT / variances[place]] = np.nan
        out.append(Proxies(proxies[place], scores, precisions))
    return out
