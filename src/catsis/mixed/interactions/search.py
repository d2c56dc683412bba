"""Pairs of a locus with another locus or with any predictor, by forward selection under the mixed model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, chdtri

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.mixed.dense.kinship import DenseKinship
from catsis.mixed.dense.reml import DenseFit, fit_linear, fit_weighted
from catsis.mixed.dense.whitening import Factors
from catsis.mixed.genome import Genome
from catsis.mixed.interactions.products import Pairs, ProductTests, rough_chisq
from catsis.mixed.interactions.scale import latent
from catsis.mixed.model import FIRST_GUESS, LinearProblem, Start, fixed_rows
from catsis.mixed.peaks import map_length, may_share
from catsis.numerics.inflation import inflation
from catsis.numerics.linear import independent
from catsis.parallel import thread_map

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
    """Of the product of the two scores."""
    se: Floats
    p: Floats
    """Given the pairs before it."""
    p_adjusted: Floats
    tested: int

    @classmethod
    def of(cls, pairs: Pairs, rows: list[list[float]], tested: int) -> "Interactions":
        effects, se, p, p_adjusted = np.reshape(rows, (-1, 4)).T
        return cls(pairs, effects, se, p, p_adjusted, tested)


class _Search:
    def __init__(self, cohort: Cohort, kinship: DenseKinship, genome: Genome, picks: Ints, threads: int) -> None:
        self.cohort = cohort
        self.genome = genome
        self.threads = threads
        self.loci = picks[:MOST_LOCI]
        self.among_loci = len(self.loci) * (len(self.loci) - 1) // 2
        self.with_others = len(self.loci) * (len(cohort.predictors) - len(self.loci))
        self.fits = [fit for fit in self._fits(kinship, picks) if fit.gls.residuals.any()]

    def _fits(self, kinship: DenseKinship, picks: Ints) -> list[DenseFit]:
        """On the trait's own scale and, if it is a measure, on the one where its effects add best."""
        cohort = self.cohort
        dominance = cohort.n * cohort.unit(self.loci) ** 2
        fixed = np.vstack([fixed_rows(cohort, picks), dominance])
        fixed = fixed[np.append(True, independent(fixed[1:]))]
        problem = LinearProblem.of(cohort)
        own = fit_linear(problem, kinship, Factors(self.threads), fixed, FIRST_GUESS)
        if problem.is_weighted:
            return [fit_weighted(cohort, kinship, Factors(self.threads), fixed, Start(own.share, problem.eta))]
        values = latent(cohort.y, np.vstack([fixed, kinship.leading[: min(DIRECTIONS, cohort.n // 50)]]))
        return [own, fit_linear(replace(problem, y=values), kinship, Factors(self.threads), fixed, Start(own.share))]

    def _are_near(self, index: Ints) -> Bools:
        """Return [locus, predictor]. Two such may both tag one untyped cause, however little they correlate."""
        genome = self.genome
        loci = self.loci[:, None]
        in_file = np.abs(loci - index) < NEAR * len(genome.positions)
        on_map = np.abs(genome.positions[loci] - genome.positions[index]) < NEAR * map_length(genome)
        are_placed = (genome.positions[loci] > 0) & (genome.positions[index] > 0)
        return may_share(genome, self.loci, index) & np.where(are_placed, on_map, in_file)

    def are_apart(self, index: Ints) -> Bools:
        r2 = (self.cohort.unit(self.loci, np.float32) @ self.cohort.unit(index, np.float32).T) ** 2
        return ~self._are_near(index) & (r2 < LINKED)

    def shortlist(self) -> Pairs:
        cohort = self.cohort
        rows = cohort.unit(self.loci) * np.sqrt(cohort.n)
        least = LENIENCY * chdtri(1, LEVEL / 2 / max(self.with_others, 1))

        def hopeful(block: Ints) -> Floats:
            chisq = np.min([rough_chisq(cohort, fit, rows, block) for fit in self.fits], axis=0)
            columns = np.flatnonzero((chisq > least).any(axis=0) & ~np.isin(block, self.loci))
            locus, place = np.nonzero((chisq[:, columns] > least) & self.are_apart(block[columns]))
            return np.array([locus, block[columns[place]], chisq[locus, columns[place]]])

        found = np.hstack(list(thread_map(hopeful, cohort.blocks(cohort.predictors), self.threads, "Interactions")))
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
        tests = ProductTests(self.cohort, fit, Pairs(np.full(len(index) + 1, locus), np.append(partner, index)))
        tests.admit(0)
        return float(np.fmax(inflation(tests.z_and_se()[0] ** 2), 1))

    def adjusted(self, pairs: Pairs, p: Floats) -> Floats:
        return np.minimum(2 * p * np.where(np.isin(pairs.partners, self.loci), self.among_loci, self.with_others), 1)


def _p(z: Floats) -> Floats:
    """Return the largest over the scales, which are the rows, and 1 where their signs differ."""
    z = np.nan_to_num(z)
    return np.where((z * z[0] > 0).all(axis=0), chdtrc(1, (z**2).min(axis=0)), 1)


def _inflations(search: _Search, pairs: Pairs) -> Floats:
    """Return [scale, pair], for pairs with the likeliest first. Of two loci, the less inflated can vouch for theirs."""
    ends = np.column_stack([pairs.loci, pairs.partners])
    both = np.where(np.isin(ends, search.loci), ends, ends[:, :1])
    loci, first, places = np.unique(both.ravel(), return_index=True, return_inverse=True)
    likeliest = list(zip(loci.tolist(), ends[:, ::-1].ravel()[first].tolist(), strict=True))
    table = np.array([[search.inflation(fit, *pair) for pair in likeliest] for fit in search.fits])
    return table[:, places.reshape(-1, 2)].min(axis=2)


def _nothing(tested: int) -> Interactions:
    none = np.empty(0, np.int64)
    return Interactions.of(Pairs(none, none), [], tested)


def find_interactions(cohort: Cohort, kinship: DenseKinship, genome: Genome, picks: Ints, threads: int) -> Interactions:
    if not len(picks):
        return _nothing(0)
    search = _Search(cohort, kinship, genome, picks, threads)
    tested = search.among_loci + search.with_others
    if not search.fits or not len(pairs := search.shortlist()):
        return _nothing(tested)
    z = np.array([ProductTests(cohort, fit, pairs).z_and_se()[0] for fit in search.fits])
    adjusted = search.adjusted(pairs, _p(z))
    pairs = pairs[np.argsort(adjusted, kind="stable")[: (adjusted <= LEVEL).sum()]]
    if not len(pairs):
        return _nothing(tested)

    roots = np.sqrt(_inflations(search, pairs))
    scales = [ProductTests(cohort, fit, pairs) for fit in search.fits]
    spreads = cohort.moments(pairs.loci).spreads * cohort.moments(pairs.partners).spreads
    places: list[int] = []
    rows: list[list[float]] = []
    while True:
        z, se = np.swapaxes([scale.z_and_se() for scale in scales], 0, 1)
        p = _p(z / roots)
        adjusted = search.adjusted(pairs, p)
        best = int(adjusted.argmin())
        if adjusted[best] > LEVEL:
            return Interactions.of(pairs[np.array(places, np.int64)], rows, tested)
        places.append(best)
        per_unit = se[0, best] / spreads[best]
        rows.append([z[0, best] * per_unit, roots[0, best] * per_unit, p[best], adjusted[best]])
        for scale in scales:
            scale.admit(best)
