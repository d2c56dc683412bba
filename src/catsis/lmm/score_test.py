"""The score test of a predictor x under a fitted model without it (Chen and Abecasis 2007; Chen et al. 2016).

    effect = x'Py / x'Px        se = sqrt(scale / x'Px)        z = effect / se        z^2 ~ chi-square(1)

x is [n], with variance 1, and `model` defines P, y and the scale. Each solver's `scan` supplies x'Py and x'Px.

For rare variants, few cases and skewed traits the chi-square's tail is far too thin. So a large z^2 is also judged by
the saddlepoint approximation (SPA), much as in SAIGE (Zhou et al. 2018), and the larger p stands. The solver gives
the score's variance, and the samples alone give its shape. `stats/score_test.py` has the test without a polygenic term.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.genotypes.lanes import LANES
from catsis.lmm.model import Fit
from catsis.parallel import side_by_side, spans
from catsis.stats.linear import centred_basis, residualise, span_basis
from catsis.stats.saddlepoint import CHECKED_FROM, Draws, expected_spreads
from catsis.stats.tails import chisq_tail

FLAT = 1e-6
"""Predictions that differ by less than this fraction of a typical residual differ by rounding."""

ROWS_AT_ONCE = 128
CELLS_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class Associations:
    """The tests of some predictors. NaN marks one that is constant, or that the fixed effects explain."""

    z: Floats
    se: Floats
    neg_log10_p: Floats
    exact: Bools
    """x'Px was solved for, and not approximated."""

    @classmethod
    def untested(cls, count: int) -> "Associations":
        z, se, neg_log10_p = np.full((3, count), np.nan)
        return cls(z, se, neg_log10_p, np.zeros(count, bool))

    def put(self, places: Ints, found: "Associations") -> None:
        for name, column in vars(self).items():
            column[places] = getattr(found, name)

    def take(self, places: Ints) -> "Associations":
        return Associations(**{name: column[places] for name, column in vars(self).items()})

    @property
    def significance(self) -> Floats:
        """This is -log10 p, with 0 for a predictor that was not tested."""
        return np.nan_to_num(self.neg_log10_p)

    @property
    def p(self) -> Floats:
        """Index this for a single p-value: a scalar's power can differ from an array's in its last digit."""
        return 10**-self.neg_log10_p


class _NullDistribution(NamedTuple):
    root: Floats
    """The standard deviation that V gives each sample's part in a score."""
    basis: Floats
    """Of what the model takes out of x."""
    spreads: Floats
    """Each sample's true standard deviation over V's."""
    draws: Draws
    """The values that its residual could have had."""


@dataclass(frozen=True)
class ScoreTest:
    fit: Fit
    threads: int = 1
    conditioned: Callable[[Ints], Floats] | None = None
    """If `fit.fixed` lacks the lead variants, this gives what they leave of some predictors, in float32."""

    def __call__(self, index: Ints, xpy: Floats, xpx: Floats, exact: bool, spa_from: float = 0) -> Associations:
        se = np.sqrt((self.fit.scale or np.nan) / xpx)
        z = xpy / xpx / se
        neg_log10_p = chisq_tail(z**2)[1]
        large = np.flatnonzero(z**2 > max(spa_from, CHECKED_FROM))
        if len(large):
            neg_log10_p[large] = np.minimum(neg_log10_p[large], self._spa(index[large], z[large]))
        return Associations(z, se, neg_log10_p, np.full(len(index), exact))

    def _spa(self, index: Ints, z: Floats) -> Floats:
        cohort = self.fit.cohort
        rows = self.conditioned or partial(cohort.standardised, dtype=np.float32)
        size = int(np.clip(CELLS_AT_ONCE // cohort.n // LANES * LANES, LANES, ROWS_AT_ONCE))
        parts = side_by_side(lambda span: self.spa(rows(index[span]), z[span]), spans(len(index), size), self.threads)
        return np.concatenate(list(parts))

    def spa(self, rows: Floats, z: Floats) -> Floats:
        """Return the SPA's -log10 p for any variables in float32, whose statistics are `z`."""
        root, basis, spreads, draws = self._null_distribution
        return draws.neg_log10_p(residualise(basis, rows * root), z, spreads)

    @cached_property
    def _null_distribution(self) -> _NullDistribution:
        fit = self.fit
        given = fit.fixed.astype(np.float64)
        root: Floats
        spreads: Floats
        if weighting := fit.weighting:
            root = np.sqrt(fit.weights)
            spreads = np.sqrt(weighting.weights) / root
            draws = weighting.draws
        else:
            root = np.sqrt(fit.weights * fit.noise_fractions)
            leave_one_out = fit.cohort.y - fit.py / root**2  # (Py)_i / P_ii is what the others leave of y_i
            if leave_one_out.std() > FLAT * np.abs(fit.py / fit.weights).mean():  # a spread may follow the mean
                given = np.vstack([given, leave_one_out - leave_one_out.mean()])
            spreads = expected_spreads(centred_basis(given[1:]), fit.py / root)
            draws = Draws.resampled(fit.py / root / spreads)
        return _NullDistribution(root.astype(np.float32), span_basis(given * root).astype(np.float32), spreads, draws)
