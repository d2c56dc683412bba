"""Dominance: how far the heterozygotes lie from the midpoint of the two homozygotes.

A variant with n0, n1 and n2 samples of each genotype has the dominance deviation

    d = (-1 / n0,  2 / n1,  -1 / n2) / (1 / n0 + 4 / n1 + 1 / n2) * 2,

which is its heterozygosity less what the intercept and its copies explain of that (Alvarez-Castro and Carlborg 2007).
So the additive GRM hardly absorbs it, and one fit under the whole GRM, with the lead variants, serves all score tests.

The additive loci come first and are left as they are. Loci by dominance then join one at a time, while their p-value is
at most q / 10 over the variants tested, after genomic control too. All tests allow for each sample's genome-wide
heterozygosity, or inbreeding depression would show at every variant.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from catsis.arrays import Bytes, Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.common import spaced
from catsis.cohort.genotypes.lanes import LANES
from catsis.cohort.genotypes.matrix import Matrix
from catsis.cohort.genotypes.products import Genotypes, products_with
from catsis.io.allele_scale import DIPLOID
from catsis.io.store.packing import pack_scores
from catsis.lmm.genome import Genome
from catsis.lmm.grm import in_any_unit
from catsis.lmm.model import NO_LEADS, Fit
from catsis.lmm.peaks import regions
from catsis.lmm.proxies import ld_proxies
from catsis.lmm.score_test import Associations, ScoreTest
from catsis.paper.effects import refitted_effects
from catsis.paper.screened import screen_size
from catsis.stats.inflation import inflation
from catsis.stats.linear import MIN_VARIANCE_LEFT

CONTRAST = np.array([-1.0, 2.0, -1.0])
FEWEST = 5
"""Samples of each genotype."""
SHARE_OF_Q = 0.1
LENIENCY = 0.7
"""A rough chi-square with this share of one that passes gets an exact test."""
FEWEST_FOR_HETEROZYGOSITY = 50
SURVEYED = 20_000
"""Variants, for the heterozygosity and for genomic control."""
PEAKS = 5


@dataclass(frozen=True)
class _NearestCalls:
    """A diploid's scores on any scale, such as -1, 0 and 1, as packed copies."""

    matrix: Matrix

    def __len__(self) -> int:
        return len(self.matrix.packed)

    def __getitem__(self, index: Ints) -> Bytes:
        scale = self.matrix.allele_scale or DIPLOID
        if scale == DIPLOID and not self.matrix.is_wide(index).any():
            return self.matrix.packed[index]
        copies = np.rint(2 * scale.shares(Cohort.whole(self.matrix).scores(index)))
        copies[((copies < 0) | (copies > 2)).any(axis=1)] = np.nan
        return pack_scores(copies)[0]


class Deviations(Cohort):
    """A cohort whose predictors are the dominance deviations of another's. A missing call has none."""

    @classmethod
    def of(cls, cohort: Cohort) -> "Deviations":
        """It has the diploid variants, outside X, Y and MT, that have enough of each genotype."""
        matrix = cohort.matrix
        index: Ints = np.setdiff1d(np.append(cohort.predictors, cohort.conditioned), matrix.text_coded)
        if not matrix.may_be_variants or (matrix.allele_scale or DIPLOID).ploidy != 2:
            index = NO_LEADS
        if linkage := matrix.sex_linkage:
            index = index[~(linkage.x.holds(index) | linkage.haploid.holds(index))]
        calls = Matrix(matrix.samples, _NearestCalls(matrix), NO_LEADS, matrix.wide[:0])
        every = cls(calls, cohort.samples, index, cohort.y, cohort.covariates, trait=cohort.trait)
        kept = [own[every.genotype_counts(own).min(axis=1) >= FEWEST] for own in cohort.blocks(index, expanded=False)]
        return replace(every, predictors=np.concatenate([NO_LEADS, *kept]))

    def standardised_values(self, packed: Bytes) -> Floats:
        values = CONTRAST / self.count_copies(packed)
        return np.pad(values / np.sqrt(values @ CONTRAST)[:, None], ((0, 0), (0, 1)))

    def _moments(self, block: Ints) -> Floats:
        spreads = 2 / np.sqrt(self.n * (CONTRAST**2 / self.genotype_counts(block)).sum(axis=1))
        return np.array([np.zeros(len(block)), spreads])


class Dominance(NamedTuple):
    deviations: Deviations
    leads: Ints
    """The loci that only dominance shows."""
    p: Floats
    """Each one's is conditional on those before it."""
    effects: Floats
    p_of_all: Floats
    """These two are of the additive loci and then of `leads`, all fitted together. They are NaN without a deviation."""
    chisq: Floats
    """Roughly, for each of the cohort's predictors, given the additive loci and their dominance."""


@dataclass(frozen=True)
class DominanceTest:
    fit: Fit
    """Under the whole GRM, with the additive loci."""
    deviations: Deviations
    threads: int

    @cached_property
    def _heterozygosity(self) -> Floats:
        """P h / sqrt(h'Ph). Taking its outer product from P makes the heterozygosity h one more fixed effect."""
        index = spaced(self.deviations.predictors, SURVEYED)
        if len(index) < FEWEST_FOR_HETEROZYGOSITY:
            return np.zeros(self.deviations.n)
        h = Genotypes(self.deviations, index, self.threads).combinations(np.ones((1, len(index))))
        solved = self.fit.p_times(h)[0]
        return solved / np.sqrt(max(h[0] @ solved, 1e-300))

    def _given_heterozygosity(self, row: Floats, solved: Floats) -> Floats:
        return solved - self._heterozygosity * (self._heterozygosity @ row)

    def _score_test(self) -> ScoreTest:
        return ScoreTest(self.fit, self.threads, partial(self.deviations.standardised, dtype=np.float32))

    def jointly(self, index: Ints) -> Associations:
        """Test those deviations, each given the others."""
        x = Genotypes(self.deviations, index, self.threads)
        xpy = in_any_unit(x.products, self._py[None])[0]
        along = x.products(self._heterozygosity[None])[0]
        gram = self.fit.gram(x) - np.outer(along, along)
        floor = MIN_VARIANCE_LEFT * self._typical_xpx
        covariance = np.linalg.inv(gram + MIN_VARIANCE_LEFT**2 * floor * np.eye(len(index)))
        xpx = 1 / np.diagonal(covariance)
        return self._score_test()(index, covariance @ xpy * xpx, np.where(xpx > floor, xpx, np.nan), exact=True)

    @cached_property
    def _py(self) -> Floats:
        return self._given_heterozygosity(self.fit.y, self.fit.py)

    @cached_property
    def _typical_xpx(self) -> float:
        index = spaced(self.deviations.predictors, LANES)
        return float(np.diagonal(self.fit.gram(Genotypes(self.deviations, index))).mean())

    def _scan(self, given: Ints, spa_from: float) -> Associations:
        """Test all roughly, on what those deviations leave of the trait."""
        py = self._py
        if len(given):
            tests = self.jointly(given)
            fitted = in_any_unit(Genotypes(self.deviations, given).combinations, np.nan_to_num([tests.z * tests.se]))
            py = py - self._given_heterozygosity(fitted[0], self.fit.p_times(fitted)[0])
        index = self.deviations.predictors
        xpy = in_any_unit(lambda rows: products_with(self.deviations, rows, index, self.threads), py[None])[0]
        return self._score_test()(index, xpy, np.full(len(index), self._typical_xpx), False, spa_from)

    def _control(self, chisq: Floats, least: float) -> float:
        """Return genomic control's lambda without the highest peaks, which in a cross span much of the genome."""
        index = self.deviations.predictors
        rest = evenly(len(index), SURVEYED)
        for _ in range(PEAKS):
            if not (chisq[rest] > least).any():
                break
            best = rest[np.nanargmax(chisq[rest])]
            (proxies,) = ld_proxies(self.fit.cohort, index[[best]], index[rest], self.threads)
            rest = rest[~np.isin(index[rest], proxies)]
        return float(np.fmax(inflation(chisq[rest]), 1))

    def search(self, leads: Ints, q: float) -> tuple[Ints, Floats, Floats]:
        """Return more lead variants, their p-values, and the first scan's chi-squares."""
        index = self.deviations.predictors
        limit = SHARE_OF_Q * q / len(index)
        needed = chdtri(1, limit)
        given = leads[np.isin(leads, index)]
        first = scan = self._scan(given, LENIENCY * needed)
        control = self._control(first.z**2, LENIENCY * needed)
        p: list[float] = []
        while len(leads) + len(p) < screen_size(self.deviations.n):
            best = int(scan.significance.argmax())
            if not chdtri(1, scan.p[best]) > LENIENCY * needed:
                break
            tests = self.jointly(np.append(given, index[best]))
            if not (tests.p[-1] <= limit and tests.z[-1] ** 2 >= control * needed):
                break
            given = np.append(given, index[best])
            p.append(tests.p[-1])
            scan = self._scan(given, LENIENCY * needed)
        return given[len(given) - len(p) :], np.array(p), first.z**2

    def effects(self, leads: Ints) -> Floats:
        """Return rows of the dominance effect and its p-value, which are NaN for one that has no deviation."""
        out = np.full((2, len(leads)), np.nan)
        has_one = np.isin(leads, self.deviations.predictors)
        if has_one.any() and self.fit.scale:
            tests = self.jointly(leads[has_one])
            effects = refitted_effects(self.deviations, leads[has_one], self.fit.eta, tests.z, tests.se, self.threads)
            out[:, has_one] = [effects[0], tests.p]
        return out


def dominance_of(fit: Fit, genome: Genome, leads: Ints, q: float, threads: int) -> Dominance:
    """Dominance within an additive locus's peak is no further locus: an untyped additive cause can show as that.

    The predictors of `cohort.condition_on` count as such loci.
    """
    cohort = fit.cohort
    deviations = Deviations.of(cohort)
    test = DominanceTest(fit, deviations, threads)
    known = np.append(leads, cohort.conditioned)
    chisq = np.full(len(cohort.matrix.packed), np.nan)
    found: Ints = NO_LEADS
    p: Floats = np.empty(0)
    if len(deviations.predictors) and fit.scale:
        found, p, chisq[deviations.predictors] = test.search(known, q)
    if len(found):
        of_known, of_found = np.split(regions(cohort, genome, np.append(known, found), threads), [len(known)])
        is_apart = ~np.isin(of_found, of_known)
        found = found[is_apart]
        p = p[is_apart]
    every = np.append(leads, found)
    effects, p_of_all = test.effects(np.append(every, cohort.conditioned))[:, : len(every)]
    return Dominance(deviations, found, p, effects, p_of_all, chisq[cohort.predictors])
