"""Gene-based tests of rare variants under the mixed model, after SAIGE-GENE+ (Zhou et al. 2022).

G [m, n] has the copies of each variant's minor allele, times the weight (1 - MAF)^24, which is the Beta(1, 25) density.

    U = G Py        Var(U) = scale G P G'
    burden:  (sum_j U_j)^2 / Var(sum_j U_j)  ~  chi-square(1)
    SKAT:    sum_j U_j^2  ~  sum_j l_j chi-square(1),  for the eigenvalues l of Var(U)    (Wu et al. 2011)

Both are done at each frequency limit, and Cauchy's rule combines them. Three things keep the tail right with relatives,
few cases or a skewed trait. The k rarest variants are summed into one row, which SKAT divides by sqrt(k). Each large
score is shrunk to the normal quantile of its saddlepoint p-value (after Zhao et al. 2020). And G P G' is solved for
wherever p is small. Elsewhere it is a fixed ratio of that without the polygenic term.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri_exp

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.caches import kernel
from catsis.cohort.cohort import Cohort, Moments
from catsis.cohort.genotypes.lanes import LANES
from catsis.cohort.genotypes.products import Genotypes
from catsis.io.allele_scale import DIPLOID
from catsis.lmm.genome import Part
from catsis.lmm.model import Fit
from catsis.lmm.score_test import ScoreTest
from catsis.lmm.selection import group_numbers
from catsis.lmm.solver import Solver
from catsis.parallel import Progress, spans
from catsis.stats.linear import MIN_VARIANCE_LEFT, residualise, span_basis, squared_lengths
from catsis.stats.quadratic_forms import cauchy_p, chisq_mixture_p
from catsis.stats.saddlepoint import CHECKED_FROM, chisq_p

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


def are_rare(frequencies: Floats) -> Bools:
    minor = np.minimum(frequencies, 1 - frequencies).round(12)
    return (minor > 0) & (minor <= LIMITS[0])


class _Gene(NamedTuple):
    rows: Floats
    """G, centred and in float32: the variants that stand apart, and then a pool for each band of frequencies."""
    masks: list[Floats]
    """For each limit that changes anything, [variable, row]: those of SKAT, and last the burden."""
    carriers: int


@kernel(fastmath=True)
def _add_variants(x: Floats, factors: Floats, row_of: Ints, rows: Floats, carries: Bools) -> None:
    """Add each standardised variant to its row. Its carriers are those whose value is past half a copy."""
    for variant, (weight, to_copies, mean) in enumerate(factors):
        row = rows[row_of[variant]]
        for sample in range(len(row)):
            copies = to_copies * x[variant, sample]
            row[sample] += weight * copies
            carries[sample] |= copies + mean > 0.5


def _gene(cohort: Cohort, index: Ints, moments: Moments) -> _Gene:
    scale = cohort.matrix.allele_scale or DIPLOID
    shares = scale.shares(moments.means)
    minor = np.minimum(shares, 1 - shares)
    to_copies = (
        np.sign(0.5 - shares) * moments.spreads * (math.sqrt(cohort.n) * scale.ploidy / (scale.full - scale.none))
    )
    factors = np.array([(1 - minor) ** WEIGHT_POWER, to_copies, minor * scale.ploidy], np.float32).T
    commonest = np.argsort(-minor, kind="stable")[:MOST_APART]
    apart = commonest[minor[commonest] * scale.ploidy * cohort.n > POOLED_UP_TO + 0.5]
    bands = (minor.round(12)[:, None] <= LIMITS[1:]).sum(axis=1)
    row_of = len(apart) + bands
    row_of[apart] = np.arange(len(apart))

    rows = np.zeros((len(apart) + len(LIMITS), cohort.n), np.float32)
    carries = np.zeros(cohort.n, bool)
    for span in spans(len(index), MOST_APART):
        _add_variants(cohort.standardised(index[span], np.float32), factors[span], row_of[span], rows, carries)

    masks: list[Floats] = []
    for band in set(bands.tolist()):
        counts = np.bincount(row_of[bands >= band], minlength=len(rows))
        mask = np.eye(len(apart) + 2, len(rows))
        mask[-2, len(apart) :] = (counts[len(apart) :] > 0) / math.sqrt(max(counts[len(apart) :].sum(), 1))
        mask[-1] = 1
        masks.append(mask * (counts > 0))
    return _Gene(rows, masks, int(carries.sum()))


class _Sums(NamedTuple):
    scores: Floats
    """U over the root of the scale."""
    covariance: Floats
    floors: Floats
    """The covariates explain a row that has no more variance than this."""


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
    def _standard_py(self) -> Floats:
        return (self.fit.py / math.sqrt(self.fit.scale or math.nan)).astype(np.float32)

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

    def _burden_and_skat(self, gene: _Gene, mask: Floats, sums: _Sums) -> tuple[float, float]:
        """A variable that the covariates explain has no part in either."""
        covariance = mask @ sums.covariance @ mask.T
        variances = covariance.diagonal()
        used = np.flatnonzero(variances > np.square(mask) @ sums.floors)
        z = np.abs(mask[used] @ sums.scores) / np.sqrt(variances[used])
        if (is_large := z**2 > CHECKED_FROM).any():
            large = mask[used[is_large]]
            neg_log10_p = self._score_test.spa(
                large.astype(np.float32) @ gene.rows, np.copysign(z[is_large], large @ sums.scores)
            )
            z[is_large] = np.minimum(z[is_large], -ndtri_exp(-neg_log10_p * math.log(10) - math.log(2)))
        if len(used) < 2 or used[-1] < len(mask) - 1:
            return math.nan, math.nan
        used = used[:-1]
        eigenvalues = np.maximum(np.linalg.eigvalsh(covariance[used][:, used]), 0)
        return chisq_p(z[-1] ** 2), chisq_mixture_p(float(z[:-1] ** 2 @ variances[used]), eigenvalues)

    def _p_values(self, gene: _Gene, sums: _Sums) -> list[float]:
        """Return those of the burden test, of SKAT and of both."""
        burden, skat = zip(*(self._burden_and_skat(gene, mask, sums) for mask in gene.masks), strict=True)
        return [cauchy_p(burden), cauchy_p(skat), cauchy_p(burden + skat)]

    def __call__(self, index: Ints, moments: Moments) -> tuple[float, ...]:
        """Return the `COLUMNS` of a gene with those rare variants."""
        gene = _gene(self.fit.cohort, index, moments)
        weighted = gene.rows * self._root
        gwg = (weighted @ weighted.T).astype(np.float64)
        along = (weighted @ self._basis.T).astype(np.float64)
        scores = gene.rows @ self._standard_py
        sums = _Sums(scores, self._ratio * (gwg - along @ along.T), MIN_VARIANCE_LEFT * self._ratio * gwg.diagonal())
        p = self._p_values(gene, sums)
        if not min(p) < SOLVED_BELOW:
            return (gene.carriers, *p, False)
        gram = gene.rows @ self.fit.p_times(gene.rows).T
        return (gene.carriers, *self._p_values(gene, sums._replace(covariance=(gram + gram.T) / 2)), True)

    def of_each(self, genes: list[Ints], threads: int) -> Iterator[tuple[float, ...]]:
        moments = self.fit.cohort.moments(np.concatenate(genes), threads)
        ends = np.cumsum([len(index) for index in genes])[:-1]
        each = map(Moments, np.split(moments.means, ends), np.split(moments.spreads, ends))
        return map(self, genes, each)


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
        for row in test.of_each(list(own), solver.threads):
            rows.append(row)
            progress.advance()
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
