"""x'Py and x'Px for the score test, from the factor of V.

x'Py takes one pass. x'Px costs n^2 a predictor, so with many predictors it is first approximated: it is exact along the
fixed effects and the GRM's leading directions, and elsewhere a fixed ratio of x'Wx, as in GRAMMAR-Gamma (Svishcheva et
al. 2012). The best predictors are then whitened in full, and have exact tests.
"""

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.lmm.limits import pool_size
from catsis.lmm.score_test import Associations, ScoreTest
from catsis.lmm.selection import shortlist
from catsis.lmm.solvers.dense.fits import DenseFit
from catsis.lmm.solvers.dense.gls import Whitened, standardised
from catsis.parallel import thread_map
from catsis.stats.linear import MIN_VARIANCE_LEFT, residualise, span_basis, squared_lengths

CALIBRATED_ON = 200
FEWEST_EXACT = 256
"""Each LOCO group has at least this many exact tests."""


def exact_tests(fit: DenseFit, index: Ints) -> Associations:
    x = Whitened(fit.gls, standardised(fit.cohort, index))
    xpy = x.products(fit.gls.residuals(fit.y))
    return ScoreTest(fit, fit.gls.whitener.threads)(index, xpy, np.where(x.xpx > 0, x.xpx, np.nan), exact=True)


def _approximate_tests(fit: DenseFit, leading: Floats, index: Ints, label: str) -> Associations:
    cohort = fit.cohort
    whitener = fit.gls.whitener
    directions = span_basis(np.vstack([fit.fixed, leading]) * whitener.root)
    whitened = residualise(fit.gls.basis, whitener.whiten(directions / whitener.root))
    p_along = whitened @ whitened.T
    probes = np.vstack([fit.py, directions * whitener.root]).astype(np.float32)
    weights = fit.weights.astype(np.float32)

    def parts(block: Ints) -> Floats:
        """Return rows of x'Py, the exact part of x'Px or NaN, and the rest of x'Wx."""
        rows = cohort.standardised(block, np.float32)
        products = (rows @ probes.T).astype(np.float64) * np.sqrt(cohort.n)
        along = products[:, 1:]
        xwx = cohort.n * (np.square(rows, out=rows) @ weights)
        usable = xwx - squared_lengths(along[:, : len(fit.fixed)]) > MIN_VARIANCE_LEFT * xwx
        known = np.where(usable, np.vecdot(along @ p_along, along), np.nan)
        return np.array([products[:, 0], known, np.maximum(xwx - squared_lengths(along), 0)])

    xpy, known, rest = np.hstack(list(thread_map(parts, cohort.blocks(index), whitener.threads, label)))
    some = evenly(len(index), CALIBRATED_ON)
    some = some[np.isfinite(known[some])]
    ratio = 1.0
    if rest[some].sum() > 0:
        exact = Whitened(fit.gls, standardised(cohort, index[some])).xpx
        ratio = max((exact - known[some]).sum() / rest[some].sum(), 1e-6)
    return ScoreTest(fit, whitener.threads)(index, xpy, known + ratio * rest, exact=False)


def scan(fit: DenseFit, leading: Floats, index: Ints, label: str) -> Associations:
    """Test those predictors. Their part of the cohort's exact tests goes to the least p-values."""
    pool = pool_size(fit.cohort.n)
    size = max(pool * len(index) // len(fit.cohort.predictors), min(pool, FEWEST_EXACT))
    if len(index) <= size:
        return exact_tests(fit, index)
    found = _approximate_tests(fit, leading, index, label)
    places = shortlist(found.significance, size)
    found.put(places, exact_tests(fit, index[places]))
    return found
