"""Gene-based tests of rare variants under the mixed model, after SAIGE-GENE+ (Zhou et al. 2022).

G [m, n] has the copies of each variant's minor allele, times the weight (1 - MAF)^24, which is the Beta(1, 25) density.

    U = G Py        Var(U) = scale G P G'
    burden:  (sum_j U_j)^2 / Var(sum_j U_j)  ~  chi-square(1)
    SKAT:    sum_j U_j^2  ~  sum_j l_j chi-square(1),  for the eigenvalues l of Var(U)    (Wu et al. 2011)

Both are done at each frequency limit, and Cauchy's rule combines them. Three things keep the tail right with relatives,
few cases or a skewed trait. The rarest variants are summed into one row. Each large score is shrunk to the normal
quantile of its saddlepoint p-value (after Zhao et al. 2020). And G P G' is solved for wherever p is small. Elsewhere it
is a fixed ratio of that without the polygenic term.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri_exp

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.lanes import LANES
from catsis.cohort.genotypes.products import Genotypes
from catsis.io.allele_scale import DIPLOID
from catsis.lmm.genome import Part
from catsis.lmm.model import Fit
from catsis.lmm.score_test import ScoreTest
from catsis.lmm.selection import group_numbers
from catsis.lmm.solver import Solver
from catsis.parallel import Progress, side_by_side
from catsis.stats.linear import MIN_VARIANCE_LEFT, residualise, span_basis, squared_lengths
from catsis.stats.quadratic_forms import cauchy_p, chisq_mixture_p
from catsis.stats.saddlepoint import CHECKED_FROM

LIMITS = (0.01, 0.001)
"""Of the minor allele's frequency (MAF)."""
WEIGHT_POWER = 24
POOLED_UP_TO = 10
"""Copies of the minor allele."""
MOST_APART = 128
"""Only this many of a gene's variants, the commonest, have a row of their own."""
SOLVED_BELOW = 1e-3
CALIBRATED_ON = 256
COLUMNS = {"carriers": int, "p_burden": float, "p_skat": float, "p": float, "exact": bool}


def are_rare(frequencies: Floats, limit: float = max(LIMITS)) -> Bools:
    minor = np.minimum(frequencies, 1 - frequencies).round(12)
    return (minor > 0) & (minor <= limit)


class _Gene(NamedTuple):
    rows: Floats
    """G, centred and in float32: the variants that stand apart, and then a pool for each band of frequencies."""
    masks: list[Floats]
    """For each limit that changes anything, [variable, row]: those of SKAT, and last the burden."""
    carriers: int


def _gene(cohort: Cohort, index: Ints) -> _Gene:
    scale = cohort.matrix.allele_scale or DIPLOID
    moments = cohort.moments(index)
    shares = scale.shares(moments.means)
    minor = np.minimum(shares, 1 - shares)
    to_shares = np.sign(0.5 - shares) * moments.spreads * np.sqrt(cohort.n) / (scale.full - scale.none)
    commonest = np.argsort(-minor, kind="stable")[:MOST_APART]
    apart = commonest[(minor[commonest] * scale.ploidy * cohort.n).round() > POOLED_UP_TO]
    bands = np.sum([are_rare(shares, limit) for limit in LIMITS[1:]], axis=0)
    row_of = len(apart) + bands
    row_of[apart] = np.arange(len(apart))
    row_bands = np.append(bands[apart], np.arange(len(LIMITS)))
    weights = ((row_of == np.arange(len(row_bands))[:, None]) * (1 - minor) ** WEIGHT_POWER).astype(np.float32)

    rows = np.zeros((len(row_bands), cohort.n), np.float32)
    carries = np.zeros(cohort.n, bool)
    for places in cohort.blocks(np.arange(len(index))):
        centred = cohort.standardised(index[places], np.float32) * to_shares[places, None].astype(np.float32)
        rows += weights[:, places] @ centred
        carries |= (centred > (0.5 / scale.ploidy - minor[places, None]).astype(np.float32)).any(axis=0)

    masks = []
    for band in np.unique(bands):
        own = np.eye(len(rows))[row_bands >= band]
        is_pool = own[:, len(apart) :].any(axis=1)
        masks.append(np.vstack([own[~is_pool], own[is_pool].sum(axis=0), own.sum(axis=0)]))
    return _Gene(rows, masks, int(carries.sum()))


@dataclass(frozen=True)
class GeneTest:
    fit: Fit
    """Without lead variants."""
    rare: Ints
    """Some of the variants that will be tested, which set the ratio."""

    @cached_property
    def _score_test(self) -> ScoreTest:
        return ScoreTest(self.fit)

    @cached_property
    def _root(self) -> Floats:
        return np.sqrt(self.fit.weights).astype(np.float32)

    @cached_property
    def _basis(self) -> Floats:
        return span_basis(self.fit.fixed * self._root).astype(np.float32)

    @cached_property
    def _ratio(self) -> float:
        """Of x'Px to what it would be without the polygenic term, over random sums of the rare variants."""
        cohort = self.fit.cohort
        signs = np.random.default_rng(0).choice([-1, 1], (LANES, len(self.rare)))
        signs[:, cohort.frequencies(self.rare) > 0.5] *= -1  # so that the counted allele changes nothing
        sums = Genotypes(cohort, self.rare).combinations(signs)
        plain = squared_lengths(residualise(self._basis, sums * self._root)).sum()
        return float(np.vdot(sums, self.fit.p_times(sums)) / plain) or 1.0

    def _burden_and_skat(self, gene: _Gene, mask: Floats, scores: Floats, covariance: Floats) -> list[float]:
        """A variable that the covariates explain has no part in either."""
        covariance = mask @ covariance @ mask.T
        variances = np.diagonal(covariance)
        unexplained = np.square(mask) @ (np.square(gene.rows) @ self.fit.weights)
        is_usable = variances > MIN_VARIANCE_LEFT * self._ratio * unexplained
        z = mask @ scores / np.sqrt(np.where(is_usable & (variances > 0), variances, np.nan))
        large = np.flatnonzero(z**2 > CHECKED_FROM)
        if len(large):
            neg_log10_p = self._score_test.spa(mask[large].astype(np.float32) @ gene.rows, z[large])
            z[large] = np.minimum(np.abs(z[large]), -ndtri_exp(-neg_log10_p * np.log(10) - np.log(2)))
        used = np.flatnonzero(np.isfinite(z[:-1]))
        if not len(used):
            return [np.nan, np.nan]
        eigenvalues = np.linalg.eigvalsh(covariance[np.ix_(used, used)])
        q = float(z[used] ** 2 @ variances[used])
        return [2 * ndtr(-abs(z[-1])), chisq_mixture_p(q, np.maximum(eigenvalues, 0))]

    def _p_values(self, gene: _Gene, covariance: Floats) -> list[float]:
        """Return those of the burden test, of SKAT and of both."""
        scores = gene.rows @ self.fit.py / np.sqrt(self.fit.scale or np.nan)
        p = np.array([self._burden_and_skat(gene, mask, scores, covariance) for mask in gene.masks])
        return [cauchy_p(own[np.isfinite(own)]) if np.isfinite(own).any() else np.nan for own in (*p.T, p)]

    def __call__(self, index: Ints, solved_below: float = SOLVED_BELOW) -> tuple[float, ...]:
        """Return the `COLUMNS` of a gene with those rare variants."""
        gene = _gene(self.fit.cohort, index)
        left = residualise(self._basis, gene.rows * self._root)
        p = self._p_values(gene, self._ratio * (left @ left.T).astype(np.float64))
        if not any(each < solved_below for each in p):
            return (gene.carriers, *p, False)
        gram = gene.rows @ self.fit.p_times(gene.rows).T
        return (gene.carriers, *self._p_values(gene, (gram + gram.T) / 2), True)


def _some_rare(cohort: Cohort, group: Part) -> Ints:
    """They do not depend on the genes in hand, so that shards change nothing."""
    index = cohort.predictors[group.places]
    surveyed = index[evenly(len(index), 16 * CALIBRATED_ON)]
    rare = surveyed[are_rare(cohort.frequencies(surveyed))]
    return rare[evenly(len(rare), CALIBRATED_ON)] if len(rare) else surveyed[:CALIBRATED_ON]


def gene_tests(solver: Solver, groups: list[Part], genes: Sequence[Ints]) -> pd.DataFrame:
    """Return a row for each gene, which is given by its rare variants. Those of a chromosome follow each other."""
    cohort = solver.cohort
    numbers = group_numbers(groups)
    progress = Progress("Mixed model, genes", len(genes))
    rows = []
    for number, own in groupby(genes, lambda index: numbers[np.searchsorted(cohort.predictors, index[0])]):
        test = GeneTest(solver.null_fit(groups, number), _some_rare(cohort, groups[number]))
        for row in side_by_side(test, list(own), solver.threads):
            rows.append(row)
            progress.advance()
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
