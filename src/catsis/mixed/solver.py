"""All that the search for loci asks of V. This solver factors it, and the statistics do not know that."""

from functools import cached_property

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.genome import WHOLE, Part
from catsis.mixed.kinship import Kinship
from catsis.mixed.reml import LinearProblem, MixedFit, Start, fit_linear, fit_weighted
from catsis.mixed.scan import Pool, Scores, approximate_scores, exact_scores, standardised
from catsis.mixed.whitening import Factors, Gls
from catsis.numerics.linear import span_basis, unit_rows

NO_PICKS = np.empty(0, np.int64)
SAMPLES_PER_SLACK = 8000
MOST_SLACK = 0.5


def fixed_rows(cohort: Cohort, picks: Ints | None = None) -> Floats:
    """Return the intercept, then the covariates and the picks, both standardised."""
    rows = unit_rows(cohort.covariates)
    if picks is not None:
        rows = np.vstack([rows, cohort.unit(picks)])
    return np.vstack([np.ones(cohort.n), rows * np.sqrt(cohort.n)])


class Solver:
    def __init__(self, cohort: Cohort, kinship: Kinship, threads: int) -> None:
        self.cohort = cohort
        self.kinship = kinship
        self.threads = threads
        self.problem = LinearProblem.of(cohort)
        self._factors = Factors(threads)
        self._part = WHOLE
        self._of_part = kinship

    @property
    def slack(self) -> float:
        """How roughly a model may be refitted. Each step costs n^3, and changes a large cohort's tests the least."""
        return min(self.cohort.n / SAMPLES_PER_SLACK, MOST_SLACK)

    def linear(self, picks: Ints, start: Start) -> MixedFit:
        """Fit the trait as numbers, under the whole kinship."""
        return fit_linear(self.problem, self.kinship, self._factors, fixed_rows(self.cohort, picks), start)

    def fit(self, part: Part, picks: Ints, start: Start) -> MixedFit:
        """Fit the model for the tests of that part. Taking a binary trait for numbers would give no valid ones."""
        if part is not self._part:
            self._part = part
            self._of_part = self.kinship.without(self.cohort, part.left_out, self.threads)
        fixed = fixed_rows(self.cohort, picks)
        if self.problem.is_weighted:
            return fit_weighted(self.cohort, self._of_part, self._factors, fixed, start)
        return fit_linear(self.problem, self._of_part, self._factors, fixed, start)

    def exact_scores(self, fit: MixedFit, index: Ints) -> Scores:
        return exact_scores(self.cohort, fit.gls, index)

    def approximate_scores(self, fit: MixedFit, index: Ints, label: str) -> Scores:
        return approximate_scores(self.cohort, fit.gls, self.kinship.leading, index, label)

    def whitened(self, fit: MixedFit, index: Ints) -> tuple[Floats, Floats]:
        """Return the predictors and the trait, whitened by that fit's V and with the covariates alone taken out."""
        gls = Gls(fit.gls.whitener, fixed_rows(self.cohort), self.problem.y)
        pool = Pool.of(gls, index, standardised(self.cohort, index))
        pool.rows[~pool.usable] = 0
        return pool.rows, gls.residuals

    @cached_property
    def kinship_variance(self) -> float:
        """The variance that the covariates leave of a term with covariance K: tr(M K) / (n - c)."""
        root = np.sqrt(self.problem.weights)
        basis = span_basis(fixed_rows(self.cohort) * root)
        along = basis * root
        trace = self.problem.weights @ np.diagonal(self.kinship.matrix) - (self.kinship.times(along) * along).sum()
        return max(float(trace), 0.0) / max(self.cohort.n - int(basis.any(axis=1).sum()), 1)
