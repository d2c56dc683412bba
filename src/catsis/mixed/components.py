"""Linear predictors that each suit one kind of trait, fitted to some of a cohort's samples.

polygenic   the polygenic term alone, which is GBLUP
loci        forward picks unshrunk, and the polygenic term that they leave
lasso       a lasso on the whitened predictors, and a quarter of that term; one for each penalty
"""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.kinship import Kinship
from catsis.mixed.lasso import lasso_path
from catsis.mixed.picks import SampleRows, StoppingRule, forward_picks
from catsis.mixed.reml import LinearProblem, ratio_of
from catsis.mixed.scan import Pool, standardised
from catsis.mixed.whitening import Gls, Whitener
from catsis.numerics.linear import outside, span_basis
from catsis.screening.screened import screen_size

POLYGENIC, LOCI, FIRST_LASSO = range(3)
PENALTIES = np.array([4.0, 3.3, 2.7, 2.2, 1.8, 1.45, 1.15, 0.9])
"""In standard deviations of a typical predictor's score."""
LASSO_BACKGROUND = 0.25
LEAST_NOISE = 1e-3
"""As a share of the response's spread, for a trait that the picks explain wholly."""


@dataclass(frozen=True)
class Components:
    """A row for each. It predicts fixed'F + effects'Z + dual'K, which is what it adds to the covariates alone."""

    fixed: Floats
    index: Ints
    effects: Floats
    dual: Floats
    """For all the cohort's samples, with 0 for those that did not train."""

    def mixture(self, weights: Floats) -> "Components":
        used = (weights @ self.effects) != 0
        row = weights[None]
        return Components(row @ self.fixed, self.index[used], row @ self.effects[:, used], row @ self.dual)


@dataclass(frozen=True)
class Trainer:
    cohort: Cohort
    kinship: Kinship
    problem: LinearProblem
    fixed: Floats
    """The intercept and the covariates."""
    heritability: float
    background: float
    """The polygenic share that the loci leave."""
    threshold: float
    """q / p."""
    threads: int = 1

    def gls(self, samples: Ints, ratio: float) -> Gls:
        matrix = self.kinship.matrix
        if len(samples) < len(matrix):
            matrix = matrix.take(samples, axis=0).take(samples, axis=1)
        whitener = Whitener.of(matrix, self.problem.weights[samples], ratio, self.threads)
        return Gls(whitener, self.fixed[:, samples], self.problem.y[samples])

    def covariates_only(self, samples: Ints) -> Floats:
        """Return the coefficients of `fixed`, without any predictor."""
        root = np.sqrt(self.problem.weights[samples])
        return np.linalg.lstsq((self.fixed[:, samples] * root).T, self.problem.y[samples] * root)[0]

    def fit(self, samples: Ints, index: Ints) -> Components:
        """`index` holds the candidates for an effect of their own."""
        rows = standardised(self.cohort, index, samples)
        ratio = ratio_of(self.background)
        polygenic = _complete(self.gls(samples, ratio_of(self.heritability)), rows, np.zeros((1, len(index))))

        gls = self.gls(samples, ratio)
        effects = self._pick_effects(gls, Pool.of(gls, index, rows.copy()), samples)
        loci = _complete(gls, rows, effects[None])

        gls = self.gls(samples, LASSO_BACKGROUND * ratio)
        lassos = _complete(gls, rows, _lasso_effects(gls, Pool.of(gls, index, rows.copy()), effects != 0))

        parts = [polygenic, loci, lassos]
        dual = np.zeros((FIRST_LASSO + len(PENALTIES), self.cohort.n))
        dual[:, samples] = np.vstack([part.dual for part in parts])
        fixed = np.vstack([part.fixed for part in parts]) - self.covariates_only(samples)
        return Components(fixed, index, np.vstack([part.effects for part in parts]), dual)

    def predict(self, components: Components, samples: Ints) -> Floats:
        used = components.effects.any(axis=0)
        sparse = components.effects[:, used] @ standardised(self.cohort, components.index[used], samples)
        return components.fixed @ self.fixed[:, samples] + sparse + components.dual @ self.kinship.matrix[samples].T

    def _pick_effects(self, gls: Gls, pool: Pool, samples: Ints) -> Floats:
        sample_rows = SampleRows(self.cohort.subset(np.isin(np.arange(self.cohort.n), samples)), gls)
        rule = StoppingRule(self.threshold, screen_size(len(samples)), sample_rows)
        places = forward_picks(gls, pool, rule)
        effects = np.zeros(len(pool.index))
        effects[places] = np.linalg.lstsq(pool.rows[places].T.astype(np.float64), gls.residuals)[0]
        return effects


def _lasso_effects(gls: Gls, pool: Pool, picked: Bools) -> Floats:
    """The penalties go by the noise that the picks leave, so that a major locus does not raise them all."""
    if not pool.usable.any():
        return np.zeros((len(PENALTIES), len(pool.index)))
    noise = outside(span_basis(pool.rows[picked].astype(np.float64)), gls.residuals).std()
    noise = max(noise, LEAST_NOISE * gls.residuals.std())
    return lasso_path(pool, gls.residuals, PENALTIES * noise * np.sqrt(np.median(pool.squares[pool.usable])))


@dataclass(frozen=True)
class _Part:
    fixed: Floats
    effects: Floats
    dual: Floats


def _complete(gls: Gls, rows: Floats, effects: Floats) -> _Part:
    """Give each row of sparse effects the fixed effects and the polygenic term that best fit what it leaves."""
    used = effects.any(axis=0)
    whitened = gls.whitener.whiten(gls.y - effects[:, used] @ rows[used])
    dual = gls.whitener.ratio * gls.whitener.to_dual(outside(gls.basis, whitened))
    return _Part(whitened @ gls.solver.T, effects, dual)
