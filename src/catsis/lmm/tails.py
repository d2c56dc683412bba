"""p-values of the score tests that hold for rare variants, few cases and skewed traits.

The solver gives each test's variance. Its shape comes from the samples alone, by the saddlepoint, as in SAIGE.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.lanes import LANES
from catsis.lmm.model import Fit
from catsis.parallel import side_by_side, spans
from catsis.stats.linear import centred_basis, residualise, span_basis
from catsis.stats.saddlepoint import Draws, expected_spreads
from catsis.stats.tails import chisq_tail

ROWS_AT_ONCE = 128
CELLS_AT_ONCE = 1 << 21
FLAT = 1e-6
"""Expectations that differ by less than this share of the residuals' spread differ by rounding."""
Rows = Callable[[Ints], Floats]
"""Gives those predictors in float32, on any scale."""


def _guides(cohort: Cohort, fit: Fit) -> Floats:
    """Return the fixed effects, and what the other samples predict of each one."""
    expected = cohort.y - fit.residuals / fit.noise_shares
    if expected.std() > FLAT * np.abs(fit.residuals).mean():
        return np.vstack([fit.fixed, expected - expected.mean()])
    return fit.fixed


@dataclass(frozen=True)
class _Samples:
    root: Floats
    """The standard deviation that V gives each sample's part in a score."""
    basis: Floats
    """Of what the model takes out of a predictor before it is tested, weighted."""
    spreads: Floats
    """Each sample's standard deviation, over that."""
    draws: Draws

    @classmethod
    def of(cls, cohort: Cohort, fit: Fit) -> "_Samples":
        if fit.weighting is None:
            root = np.sqrt(fit.weights * fit.noise_shares)
            guides = _guides(cohort, fit)
            standard = fit.weights * fit.residuals / root
            spreads = expected_spreads(centred_basis(guides[1:]), standard)
            draws = Draws.resampled(standard / spreads)
        else:
            root = np.sqrt(fit.weights)
            guides = fit.fixed
            spreads = np.sqrt(fit.weighting.weights) / root
            draws = fit.weighting.draws
        basis = span_basis(guides * root)
        return cls(root.astype(np.float32), basis.astype(np.float32), spreads, draws)

    def saddlepoint(self, x: Floats, z: Floats) -> Floats:
        x *= self.root
        return self.draws.neg_log10_p(residualise(self.basis, x), z, self.spreads)


@dataclass(frozen=True)
class Tails:
    cohort: Cohort
    fit: Fit
    rows: Rows | None = None
    """Gives the predictors less any picks that `fit.fixed` lacks."""

    @cached_property
    def _samples(self) -> _Samples:
        return _Samples.of(self.cohort, self.fit)

    def neg_log10_p(self, index: Ints, z: Floats, checked_from: float, threads: int) -> Floats:
        """Return that of the chi-square or, above `checked_from`, that of the saddlepoint if it is more cautious."""
        evidence = chisq_tail(z**2)[1]
        places = np.flatnonzero(z**2 > checked_from)
        if not len(places):
            return evidence
        samples = self._samples
        rows = self.rows or partial(self.cohort.standardised, dtype=np.float32)
        size = int(np.clip(CELLS_AT_ONCE // self.cohort.n // LANES * LANES, LANES, ROWS_AT_ONCE))
        blocks = [places[span] for span in spans(len(places), size)]
        checked = side_by_side(lambda block: samples.saddlepoint(rows(index[block]), z[block]), blocks, threads)
        evidence[places] = np.minimum(evidence[places], np.concatenate(list(checked)))
        return evidence
