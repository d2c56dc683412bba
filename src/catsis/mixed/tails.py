"""p-values of the score tests that hold for rare variants, few cases and skewed traits.

The solver gives each test's variance. Its shape comes from the samples alone, by the saddlepoint, as in SAIGE.
"""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.reml import MixedFit
from catsis.numerics.linear import centred_basis, outside, span_basis
from catsis.numerics.saddlepoint import CHECKED_FROM, Draws, expected_spreads
from catsis.numerics.tails import chisq_tail
from catsis.parallel import spans, thread_map

ROWS_AT_ONCE = 128
FLAT = 1e-6
"""Expectations that differ by less than this share of the residuals' spread differ by rounding."""


def _guides(cohort: Cohort, fit: MixedFit) -> Floats:
    """Return the fixed effects, and what the other samples predict of each one."""
    expected = cohort.y - fit.residuals / fit.noise_shares
    if expected.std() > FLAT * np.abs(fit.residuals).mean():
        return np.vstack([fit.fixed, expected - expected.mean()])
    return fit.fixed


@dataclass(frozen=True)
class _Samples:
    cohort: Cohort
    root: Floats
    """The standard deviation that V gives each sample's part in a score."""
    basis: Floats
    """Of what the model takes out of a predictor before it is tested, weighted."""
    spreads: Floats
    """Each sample's standard deviation, over that."""
    draws: Draws

    @classmethod
    def of(cls, cohort: Cohort, fit: MixedFit) -> "_Samples":
        if fit.weighting is None:
            root = np.sqrt(fit.noise_shares)
            guides = _guides(cohort, fit)
            spreads = expected_spreads(centred_basis(guides[1:]), fit.residuals / root)
            draws = Draws.resampled(fit.residuals / root / spreads)
        else:
            root = np.sqrt(fit.weights)
            guides = fit.fixed
            spreads = np.sqrt(fit.weighting.weights) / root
            draws = fit.weighting.draws
        basis = span_basis(guides * root)
        return cls(cohort, root.astype(np.float32), basis.astype(np.float32), spreads, draws)

    def saddlepoint(self, index: Ints, z: Floats) -> Floats:
        x = self.cohort.unit(index, np.float32)
        x *= self.root
        return self.draws.neg_log10_p(outside(self.basis, x), z, self.spreads)


def neg_log10_p(cohort: Cohort, fit: MixedFit, index: Ints, z: Floats, threads: int) -> Floats:
    """Return that of the chi-square or that of the saddlepoint, whichever is the more cautious."""
    evidence = chisq_tail(z**2)[1]
    rows = np.flatnonzero(z**2 > CHECKED_FROM)
    if not len(rows):
        return evidence
    samples = _Samples.of(cohort, fit)
    blocks = [rows[span] for span in spans(len(rows), ROWS_AT_ONCE)]
    checked = thread_map(lambda block: samples.saddlepoint(index[block], z[block]), blocks, threads)
    evidence[rows] = np.minimum(evidence[rows], np.concatenate(list(checked)))
    return evidence
