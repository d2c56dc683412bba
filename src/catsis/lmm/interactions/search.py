"""Pairs of a locus with another locus or with any predictor, by forward selection under the mixed model."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.lmm.genome import Genome
from catsis.lmm.interactions.products import Pairs, ProductTests, rough_chisq, unevenness
from catsis.lmm.interactions.scale import latent
from catsis.lmm.log_odds import firth_effects
from catsis.lmm.model import FIRST_GUESS, Start, fixed_rows
from catsis.lmm.peaks import may_share
from catsis.lmm.solvers.dense.fits import DenseFit
from catsis.lmm.solvers.dense.gls import standardised
from catsis.lmm.solvers.dense.grm import DenseGrm
from catsis.lmm.solvers.dense.solver import DenseSolver
from catsis.parallel import thread_map
from catsis.stats.inflation import inflation
from catsis.stats.linear import independent, residualise, span_basis

LEVEL = 0.05
"""The chance of any false pair. Half of it goes to the pairs of loci, and half to the others."""
MOST_LOCI = 50
PARTNERS = 64
"""Of each locus, that get an exact test."""
LENIENCY = 0.5
"""Their rough chi-square must be this share of one that passes."""
LINKED = 0.1
"""As r2."""
NEAR = 1 / 50
"""Of the map, or of the file."""
GAUGED_ON = 256
DIRECTIONS = 10


@dataclass(frozen=True)
class Interactions:
    pairs: Pairs
    effects: Floats
    """Of the product of the two scores, with all the pairs in the model."""
    se: Floats
    p: Floats
    """Given the pairs before it."""
    p_adjusted: Floats
    tested: int


def _independent(fixed: Floats) -> Floats:
    return fixed[np.append(True, independent(fixed[1:]))]


class _Search:
    def __init__(self, cohort: Cohort, grm: DenseGrm, genome: Genome, leads: Ints) -> None:
        self.cohort = cohort
        self.grm = grm
        self.genome = genome
        self.solver = DenseSolver(cohort, grm)
        self.loci = leads[:MOST_LOCI]
        self.among_loci = len(self.loci) * (len(self.loci) - 1) // 2
        self.with_others = len(self.loci) * (len(cohort.predictors) - len(self.loci))
        self.fits = [fit for fit in self._fits(leads) if fit.py.any()]

    def _fit(self, fixed: Floats) -> DenseFit:
        """On the trait's own scale."""
        problem = self.solver.problem
        fit = self.solver.by_reml(self.grm, fixed, problem.y, FIRST_GUESS)
        return self.solver.for_tests(self.grm, fixed, Start(fit.h2, problem.eta)) if problem.needs_pql else fit

    def _fits(self, leads: Ints) -> list[DenseFit]:
        """On the trait's own scale and, if it is a measure, on the one where its effects add best."""
        cohort = self.cohort
        dominance = cohort.n * cohort.standardised(self.loci) ** 2
        own = self._fit(_independent(np.vstack([fixed_rows(cohort, leads), dominance])))
        if own.weighting is not None:
            return [own]
        values = latent(cohort.y, np.vstack([own.fixed, self.grm.leading[: min(DIRECTIONS, cohort.n // 50)]]))
        return [own, self.solver.by_reml(self.grm, own.fixed, values, Start(own.h2))]

    def _are_near(self, index: Ints) -> Bools:
        """Return [locus, predictor]. Two such may both tag one untyped cause, however little they correlate."""
        genome = self.genome
        loci = self.loci[:, None]
        in_file = np.abs(loci - index) < NEAR * len(genome.positions)
        on_map = np.abs(genome.positions[loci] - genome.positions[index]) < NEAR * genome.length
        are_placed = (genome.positions[loci] > 0) & (genome.positions[index] > 0)
        return may_share(genome, self.loci, index) & np.where(are_placed, on_map, in_file)

    def are_apart(self, index: Ints) -> Bools:
        r2 = (self.cohort.standardised(self.loci, np.float32) @ self.cohort.standardised(index, np.float32).T) ** 2
        return ~self._are_near(index) & (r2 < LINKED)

    def shortlist(self) -> Pairs:
        cohort = self.cohort
        rows = cohort.standardised(self.loci) * np.sqrt(cohort.n)
        least = LENIENCY * chdtri(1, LEVEL / 2 / max(self.with_others, 1))

        def hopeful(block: Ints) -> Floats:
            chisq = np.min([rough_chisq(fit, rows, block) for fit in self.fits], axis=0)
            columns = np.flatnonzero((chisq > least).any(axis=0) & ~np.isin(block, self.loci))
            locus, place = np.nonzero((chisq[:, columns] > least) & self.are_apart(block[columns]))
            return np.array([locus, block[columns[place]], chisq[locus, columns[place]]])

        found = np.hstack(list(thread_map(hopeful, cohort.blocks(cohort.predictors), self.grm.threads, "Interactions")))
        found = found[:2, np.argsort(-found[2], kind="stable")].astype(np.int64)
        found = np.hstack([found[:, found[0] == locus][:, :PARTNERS] for locus in range(len(self.loci))])
        first, second = np.nonzero(np.triu(self.are_apart(self.loci)))
        return Pairs(self.loci[np.append(first, found[0])], np.append(self.loci[second], found[1]))

    def inflation(self, fit: DenseFit, locus: int, partner: int) -> float:
        """A locus whose effect differs between families or populations seems to interact with every predictor.

        Among relatives, so does one with a true partner. So its likeliest pair is in the model.
        """
        index = self.cohort.predictors[evenly(len(self.cohort.predictors), GAUGED_ON)]
        index = index[self.are_apart(index)[np.argmax(self.loci == locus)]]
        if len(index) < PARTNERS:
            return 1.0
        tests = ProductTests(fit, Pairs(np.full(len(index) + 1, locus), np.append(partner, index)))
        tests.admit(0)
        return float(np.fmax(inflation(tests.z() ** 2), 1))

    def adjusted(self, pairs: Pairs, p: Floats) -> Floats:
        return np.minimum(2 * p * np.where(np.isin(pairs.partners, self.loci), self.among_loci, self.with_others), 1)

    def effects(self, pairs: Pairs) -> Floats:
        """Return rows of the pairs' effects and their errors, from a fit that has them.

        In the model of the tests, a strong pair's own effect passes for noise, and most of all in its carriers.
        """
        cohort = self.cohort
        partners = standardised(cohort, pairs.partners)
        products = standardised(cohort, pairs.loci) * partners
        others = _independent(np.vstack([self.fits[0].fixed, partners]))
        fit = self._fit(np.vstack([others, products]))
        effects, covariance = fit.joint(len(pairs))
        variances = np.diagonal(covariance)
        if fit.weighting is None:
            se = np.sqrt(variances * unevenness(fit, residualise(span_basis(others), products)))
        else:
            effects, se = firth_effects(fit, self.grm, others, products, variances)
        se *= np.sqrt(_inflations(self, pairs, [fit])[0])
        return np.array([effects, se]) / cohort.moments(pairs.loci).spreads / cohort.moments(pairs.partners).spreads


def _p(z: Floats) -> Floats:
    """Return the largest over the scales, which are the rows, and 1 where their signs differ."""
    z = np.nan_to_num(z)
    return np.where((z * z[0] > 0).all(axis=0), chdtrc(1, (z**2).min(axis=0)), 1)


def _inflations(search: _Search, pairs: Pairs, fits: list[DenseFit]) -> Floats:
    """Return [scale, pair], for pairs with the likeliest first. Of two loci, the less inflated can vouch for theirs."""
    ends = np.column_stack([pairs.loci, pairs.partners])
    both = np.where(np.isin(ends, search.loci), ends, ends[:, :1])
    loci, first, places = np.unique(both.ravel(), return_index=True, return_inverse=True)
    likeliest = list(zip(loci.tolist(), ends[:, ::-1].ravel()[first].tolist(), strict=True))
    table = np.array([[search.inflation(fit, *pair) for pair in likeliest] for fit in fits])
    return table[:, places.reshape(-1, 2)].min(axis=2)


def _nothing(tested: int) -> Interactions:
    none = np.empty(0, np.int64)
    return Interactions(Pairs(none, none), np.empty(0), np.empty(0), np.empty(0), np.empty(0), tested)


def find_interactions(cohort: Cohort, grm: DenseGrm, genome: Genome, leads: Ints) -> Interactions:
    if not len(leads):
        return _nothing(0)
    search = _Search(cohort, grm, genome, leads)
    tested = search.among_loci + search.with_others
    if not search.fits or not len(pairs := search.shortlist()):
        return _nothing(tested)
    z = np.array([ProductTests(fit, pairs).z() for fit in search.fits])
    adjusted = search.adjusted(pairs, _p(z))
    pairs = pairs[np.argsort(adjusted, kind="stable")[: (adjusted <= LEVEL).sum()]]
    if not len(pairs):
        return _nothing(tested)

    roots = np.sqrt(_inflations(search, pairs, search.fits))
    scales = [ProductTests(fit, pairs) for fit in search.fits]
    places: list[int] = []
    passed: list[float] = []
    while True:
        p = _p(np.array([scale.z() for scale in scales]) / roots)
        adjusted = search.adjusted(pairs, p)
        best = int(adjusted.argmin())
        if adjusted[best] > LEVEL:
            break
        places.append(best)
        passed.append(p[best])
        for scale in scales:
            scale.admit(best)
    if not places:
        return _nothing(tested)
    pairs = pairs[np.array(places)]
    effects, se = search.effects(pairs)
    return Interactions(pairs, effects, se, np.array(passed), search.adjusted(pairs, np.array(passed)), tested)
