"""For each locus, the fewest predictors that hold its effect with a probability of 95%.

A locus's region is the predictors in LD with its lead variant, and one of them is taken to carry the effect. Each has
the same prior, and so a PIP in proportion to BF^TEMPER, for Wakefield's (2009) Bayes factor

    BF = sqrt(1 - s) exp(s z^2 / 2),    s = W / (W + se^2)

Its z and se are those that it has in the lead variant's place: under the whole kinship, with the trait as numbers, and
given the other loci. The prior variance W is the one that makes the lead variant's estimate likeliest. This is the
single effect of SuSiE (Wang, Sarkar, Carbonetto and Stephens 2020).

A predictor is split into the lead variant, whose variance is solved for, and their difference, whose variance a solver
may give roughly. So an error of a tenth there is a tenth of the log of the Bayes factor between them.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import chdtri, softmax

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.lanes import LANES
from catsis.cohort.genotypes.products import Genotypes, correlations, correlations_with, products_with
from catsis.lmm.model import Fit
from catsis.parallel import Progress, side_by_side, spans
from catsis.stats.linear import MIN_VARIANCE_LEFT

COVERAGE = 0.95
TEMPER = 0.8
"""Small effects beside the locus, and a binary trait's uneven noise, make the plain factors too sure."""
LEVEL = 0.05
"""Of the Bonferroni test that a locus must pass. A set says where an effect lies, and assumes that there is one."""
PURITY = 0.5
"""The least |r| between two members of a set."""
PURITY_CHECKED_ON = 1000
REGION = 0.3
"""The least |r| with the lead variant."""
TIE = 1e-3
"""Identical columns differ by rounding alone, and a set takes all or none of them."""
CLOSEST = 4
"""This many of each region calibrate the rough variances."""
ROWS_AT_ONCE = 8 * LANES
SEARCHED_AT_ONCE = 4096
SUMS = 2 * LANES


class Projector(Protocol):
    """What the sets ask of a solver, for a fit whose last fixed effects are the lead variants."""

    def project(self, rows: Floats, place: int) -> tuple[Floats, Floats]:
        """Return each variable's coefficient on that lead variant, in GLS on the fixed effects, and its x'Px."""

    def correction(self, rows: Floats) -> float:
        """Return the true x'Px over that which `project` gives, in the sum over those variables."""


@dataclass(frozen=True)
class CredibleSet:
    """Empty for a locus that cannot be narrowed."""

    predictors: Ints
    """The likeliest first."""
    probabilities: Floats
    r2: Floats
    """With the locus's pick."""


EMPTY = CredibleSet(np.empty(0, np.int64), np.empty(0), np.empty(0))


def _near_any(cohort: Cohort, picks: Ints, searched: Ints, threads: int) -> Ints:
    """Shortlist by sums of picks. Those in one sum are far apart in the file, and so seldom cancel."""
    if len(picks) <= SUMS:
        return searched
    members = np.arange(len(picks)) % SUMS == np.arange(SUMS)[:, None]
    sums = Genotypes(cohort, np.sort(picks), threads).combinations(members.astype(np.float32))
    return searched[np.abs(products_with(cohort, sums, searched, threads)).max(axis=0) >= cohort.n * REGION / 2]


def _regions(cohort: Cohort, picks: Ints, searched: Ints, threads: int) -> list[Ints]:
    searched = _near_any(cohort, picks, searched, threads)
    pairs = [np.column_stack([np.arange(len(picks)), picks])]
    for span in spans(len(searched), SEARCHED_AT_ONCE):
        own, places = np.nonzero(np.abs(correlations_with(cohort, picks, searched[span], threads)) >= REGION)
        pairs.append(np.column_stack([own, searched[span][places]]))
    own, index = np.unique(np.vstack(pairs), axis=0).T
    return np.split(index, np.flatnonzero(np.diff(own)) + 1)


class _Region(NamedTuple):
    """Each predictor is its loading times the lead variant, and other fixed effects, and a rest."""

    predictors: Ints
    loadings: Floats
    products: Floats
    """The rest's x'Py."""
    squares: Floats
    """The rest's x'Px, before the correction."""


def _compared(
    cohort: Cohort, fit: Fit, projector: Projector, picks: Ints, placed: tuple[int, Ints]
) -> tuple[_Region, Floats]:
    """Also return a random sum of the least differences.

    The lead variant is subtracted first, so that float32 sees the difference in full, and a copy's is exactly 0.
    """
    place, index = placed
    pick = cohort.standardised(picks[place : place + 1], np.float32)[0]
    dual = fit.weights * fit.residuals

    def differences(own: Ints) -> tuple[Floats, Floats]:
        rows = cohort.standardised(own, np.float32)
        signs = np.sign(np.vecdot(rows, pick))
        return (rows - signs[:, None] * pick) * np.float32(np.sqrt(cohort.n)), signs

    columns = []
    for span in spans(len(index), ROWS_AT_ONCE):
        rows, signs = differences(index[span])
        coefficients, squares = projector.project(rows, place)
        columns.append([signs + coefficients, np.vecdot(rows, dual), np.maximum(squares, 0)])
    loadings, products, squares = np.hstack(columns)

    differing = np.flatnonzero(squares > MIN_VARIANCE_LEFT * squares.max())
    closest = differing[np.argsort(squares[differing], kind="stable")[:CLOSEST]]
    signs = np.random.default_rng(place).choice([-1, 1], len(closest))
    sample = (signs / np.sqrt(squares[closest])).astype(np.float32) @ differences(index[closest])[0]
    return _Region(index, loadings, products, squares), sample


def _pips(region: _Region, correction: float, effect: float, variance: float, scale: float) -> Floats:
    """`effect` and `variance` are the lead variant's."""
    if not variance > 0:  # the lead variants explain the trait wholly
        is_copy = (region.squares == 0) & (np.abs(region.loadings) > REGION)
        return np.asarray(is_copy / is_copy.sum())
    scores = region.products / scale + region.loadings * effect / variance
    precisions = correction * region.squares / scale + region.loadings**2 / variance
    prior = effect**2 - variance
    log_factors = (scores**2 / (precisions + 1 / prior) - np.log1p(prior * precisions)) / 2
    is_other_locus = precisions < MIN_VARIANCE_LEFT / variance
    return np.asarray(softmax(np.where(is_other_locus, -np.inf, TEMPER * log_factors)))


def _covering(cohort: Cohort, pick: int, index: Ints, pips: Floats) -> CredibleSet:
    """A set always holds its pick, and so an effect that has moved to a predictor unlike the pick gets none."""
    order = np.argsort(-pips, kind="stable")
    least = pips[order[np.searchsorted(np.cumsum(pips[order]), COVERAGE)]]
    places = order[(pips[order] >= least * (1 - TIE)) | (index[order] == pick)]
    members = index[places]
    if np.abs(correlations(cohort, members[evenly(len(members), PURITY_CHECKED_ON)])).min() < PURITY:
        return EMPTY
    return CredibleSet(members, pips[places], cohort.r2(members, pick))


def credible_sets(
    cohort: Cohort, fit: Fit, projector: Projector, picks: Ints, searched: Ints, usable: int, threads: int
) -> list[CredibleSet]:
    """`fit` has the picks. Their regions are sought among `searched`, and `usable` predictors were tested."""
    joint = fit.joint(len(picks))
    variances = np.diagonal(joint.covariance)
    places = np.flatnonzero(joint.effects**2 > chdtri(1, LEVEL / usable) * variances)
    sets = [EMPTY] * len(picks)
    if not len(places):
        return sets

    placed = list(zip(places.tolist(), _regions(cohort, picks[places], searched, threads), strict=True))
    progress = Progress("Mixed model, credible sets", len(placed))
    regions = []
    samples = np.zeros((min(len(placed), LANES), cohort.n), np.float32)
    compared = side_by_side(partial(_compared, cohort, fit, projector, picks), placed, threads)
    for number, (region, sample) in enumerate(compared):
        samples[number % LANES] += sample
        regions.append(region)
        progress.advance()
    correction = projector.correction(samples)
    for place, region in zip(places, regions, strict=True):
        pips = _pips(region, correction, joint.effects[place], variances[place], fit.scale)
        sets[place] = _covering(cohort, picks[place], region.predictors, pips)
    return sets
