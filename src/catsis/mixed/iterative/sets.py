"""Which predictors may carry each pick's effect, with the other picks held where they are.

A rival is the pick, whose variance is solved for, and a difference, whose variance is rough. So an error of a tenth in
the rough one is a tenth of the log of the Bayes factor between them, however large the effect.
"""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.lanes import LANES
from catsis.cohort.products import Genotypes, correlations, correlations_with, products_with
from catsis.mixed.credible import RIVAL, Chances
from catsis.mixed.iterative.fits import IterativeFit
from catsis.mixed.iterative.folding import LINKED
from catsis.mixed.iterative.scan import corrections
from catsis.mixed.logistic_effect import Effect, effect_probabilities
from catsis.mixed.model import Joint
from catsis.mixed.susie import single_effect
from catsis.numerics.linear import MIN_VARIANCE_LEFT
from catsis.numerics.splits import Stream, generator
from catsis.parallel import Progress, side_by_side, spans

ROWS_AT_ONCE = 2 * LANES
SEARCHED_AT_ONCE = 4096
SUMS = 2 * LANES
CLOSEST = 4
"""This many rivals of each pick calibrate the rough variances."""
HOPELESS = 40.0
"""A rival whose chi-square is this far below the pick's is spared the logistic likelihood."""


def _near_any(cohort: Cohort, picks: Ints, searched: Ints, threads: int) -> Ints:
    """Shortlist by sums of picks. Those in one sum are far apart in the file, and so seldom cancel."""
    if len(picks) <= SUMS:
        return searched
    members = np.arange(len(picks)) % SUMS == np.arange(SUMS)[:, None]
    sums = Genotypes(cohort, np.sort(picks), threads).combinations(members.astype(np.float32))
    return searched[np.abs(products_with(cohort, sums, searched, threads)).max(axis=0) >= cohort.n * RIVAL / 2]


def _rivals(cohort: Cohort, picks: Ints, searched: Ints, threads: int) -> list[Ints]:
    searched = _near_any(cohort, picks, searched, threads)
    pairs = [np.column_stack([np.arange(len(picks)), picks])]
    for span in spans(len(searched), SEARCHED_AT_ONCE):
        own, places = np.nonzero(np.abs(correlations_with(cohort, picks, searched[span], threads)) >= RIVAL)
        pairs.append(np.column_stack([own, searched[span][places]]))
    own, index = np.unique(np.vstack(pairs), axis=0).T
    return np.split(index, np.flatnonzero(np.diff(own)) + 1)


@dataclass(frozen=True)
class _Rivals:
    """Each is `loading` times the pick, and other fixed effects, and a rest."""

    index: Ints
    loadings: Floats
    products: Floats
    """The rest's x'Py."""
    squares: Floats
    """The rest's x'Px, roughly."""


def _compared(fit: IterativeFit, place: int, index: Ints) -> tuple[_Rivals, Floats]:
    """Also return a random sum of the least differences.

    The pick is subtracted first, so that float32 sees the difference in full, and a copy's is exactly 0.
    """
    cohort = fit.cohort
    system = fit.system
    frame = system.frame
    root_n = np.float32(np.sqrt(cohort.n))
    pick = cohort.unit(frame.design.picks.index[place : place + 1], np.float32)[0]
    to_pick = frame.to_basis[len(frame.design.covariates) + place]

    def rests(own: Ints) -> tuple[Floats, Floats]:
        rows = cohort.unit(own, np.float32)
        signs = np.sign(np.vecdot(rows, pick))
        return (rows - signs[:, None] * pick) * root_n, signs

    columns = []
    for span in spans(len(index), ROWS_AT_ONCE):
        rows, signs = rests(index[span])
        along = frame.along(rows)
        fixed = along.fixed - along.leading @ system.core @ frame.leading_in_basis
        squares = system.rough_squares(np.vecdot(np.square(rows), fit.weights), along)
        columns.append([signs + fixed @ to_pick, np.vecdot(rows, fit.dual), np.maximum(squares, 0)])
    loadings, products, squares = np.hstack(columns)

    differing = np.flatnonzero(squares > MIN_VARIANCE_LEFT * float(fit.weights.sum()) / system.level)
    closest = differing[np.argsort(squares[differing], kind="stable")[:CLOSEST]]
    signs = generator(frame.design.kinship.seed + place, Stream.MIXED_PROBES).choice([-1, 1], len(closest))
    sample = (signs / np.sqrt(squares[closest])).astype(np.float32) @ rests(index[closest])[0]
    return _Rivals(index, loadings, products, squares), sample


class _Judge:
    def __init__(self, fit: IterativeFit, joint: Joint, correction: float, usable: int) -> None:
        self.fit = fit
        self.joint = joint
        self.correction = correction
        self.usable = usable
        self.picks = fit.system.frame.design.picks.index
        self.is_linked = np.abs(correlations(fit.cohort, self.picks)) >= LINKED

    def _logistic(self, place: int, index: Ints) -> Floats:
        cohort = self.fit.cohort
        linked = np.flatnonzero(self.is_linked[place])
        rows = cohort.unit(self.picks[linked]) * np.sqrt(cohort.n)
        others = np.vstack([self.fit.fixed, rows[linked != place]])
        effect = Effect(self.joint.effects[place], rows[linked == place][0], others)
        return effect_probabilities(cohort, self.fit, effect, index, self.usable)

    def __call__(self, placed: tuple[int, _Rivals]) -> Chances:
        place, rivals = placed
        probabilities = np.zeros(len(rivals.index))
        variance = self.joint.covariance[place, place]
        if not variance > 0:  # the picks explain the trait wholly
            is_copy = (rivals.squares == 0) & (np.abs(rivals.loadings) > RIVAL)
            return Chances(rivals.index, is_copy / is_copy.sum())
        precision = self.fit.scale / variance
        products = rivals.products + rivals.loadings * precision * self.joint.effects[place]
        squares = self.correction * rivals.squares + rivals.loadings**2 * precision
        is_rival = squares > MIN_VARIANCE_LEFT * precision  # another pick is none
        if self.fit.mode is None:
            found = single_effect(products[is_rival], squares[is_rival], self.fit.scale, self.usable)
            probabilities[is_rival] = found.probabilities
        else:
            is_rival &= products**2 >= squares * (self.joint.effects[place] ** 2 * precision - HOPELESS)
            probabilities[is_rival] = self._logistic(place, rivals.index[is_rival])
        return Chances(rivals.index, probabilities)


def effect_chances(fit: IterativeFit, searched: Ints, usable: int) -> list[Chances]:
    """`fit` is under the whole kinship, with the picks. Their rivals are sought among `searched`."""
    design = fit.system.frame.design
    threads = design.kinship.threads
    rivals = _rivals(fit.cohort, design.picks.index, searched, threads)
    progress = Progress("Mixed model, credible sets", len(rivals))
    compared = []
    samples = np.zeros((min(len(rivals), LANES), fit.cohort.n), np.float32)
    found = side_by_side(lambda place: _compared(fit, place, rivals[place]), range(len(rivals)), threads)
    for place, (own, sample) in enumerate(found):
        samples[place % LANES] += sample
        compared.append((place, own))
        progress.advance()
    judge = _Judge(fit, fit.joint(len(rivals)), corrections([fit.system], [samples])[0], usable)
    return list(side_by_side(judge, compared, threads))
