"""Predictors with kernels, each beside the polygenic term, fitted to some of a cohort's samples.

likeness   Gaussian kernels of all markers and of the profiles: many small interactions, and what relatives share
picks      the picks' own kernel, its square, and its product with the markers': pairs with a locus in them
lasso      a Gaussian kernel of what a lasso keeps, weighted by its effects: interactions among many moderate loci
"""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.lmm.limits import KERNEL_PREDICTORS, LANDMARKS, SAMPLES_FOR_VARIANCES
from catsis.lmm.model import LinearProblem, fixed_rows, informative
from catsis.lmm.nonadditive.missing_calls import missing_with_trait
from catsis.lmm.nonadditive.variances import fit_variances
from catsis.lmm.solvers.dense.gls import Gls, Whitener
from catsis.lmm.solvers.dense.grm import DenseGrm
from catsis.models.profiles import Profile, Profiles
from catsis.models.similarity import Kernel, Overlap, View

OF_MARKERS, OF_PICKS, OF_LASSO, BY_KINSHIP, BY_LIKENESS = range(5)
"""The views, and then the profiles."""
PROFILE_DECAYS = {BY_KINSHIP: 0, BY_LIKENESS: 1}
COMMON = [
    Kernel((OF_MARKERS,), 1),
    *(Kernel((number,), decay) for number in PROFILE_DECAYS for decay in (1, 4)),
]
"""No trait has a part in them, so they serve every fold."""
COMPONENTS = {
    "likeness": [*COMMON, Kernel((OF_MARKERS,), 0.3)],
    "picks": [
        *COMMON,
        Kernel((OF_PICKS,)),
        Kernel((OF_PICKS, OF_PICKS)),
        Kernel((OF_PICKS, OF_MARKERS)),
    ],
    "lasso": [
        *COMMON,
        Kernel((OF_LASSO,)),
        Kernel((OF_LASSO,), 0.5),
        Kernel((OF_LASSO, OF_MARKERS)),
    ],
}
FURTHEST = 1.8
"""Standard deviations. Normal noise loses 2% of its information."""


@dataclass(frozen=True)
class Fitted:
    """It adds F'fixed + K alpha, and each kernel times its own alpha, to the covariates alone."""

    fixed: Floats
    alpha: Floats
    kernel_alphas: dict[Kernel, Floats]
    out_of_fold: Floats
    of_covariates: Floats
    """The covariates have this part in the predictions `out_of_fold`."""


def _usable(kernels: list[Kernel], views: list[View]) -> list[Kernel]:
    """Leave out the kernels that rest on an empty view. The profiles rest on the markers'."""
    empty = {number for number, view in enumerate(views) if not len(view.index)}
    if OF_MARKERS in empty:
        empty.update(PROFILE_DECAYS)
    return [kernel for kernel in kernels if empty.isdisjoint(kernel.views)]


def _huber_step(gls: Gls, y: Floats) -> Floats:
    """Draw each value in to within `FURTHEST` of what the other samples predict for it."""
    weights = gls.whitener.weights
    py = gls.p_times(y)
    scale = y @ py / max(informative(weights) - len(gls.basis), 1)
    if scale <= 0:
        return y
    precision = weights * np.mean(py**2 / weights) / scale  # about P's diagonal, without the inverse
    errors = py / precision
    limit = FURTHEST * np.sqrt(scale / precision)
    return y - errors + errors.clip(-limit, limit)


class Trainer:
    def __init__(self, grm: DenseGrm, sparse_index: Ints) -> None:
        self.cohort = cohort = grm.cohort
        self.grm = grm
        self.problem = LinearProblem.of(cohort)
        self.fixed = fixed_rows(cohort)
        markers = grm.predictors[evenly(len(grm.predictors), KERNEL_PREDICTORS)]
        self._shunned = missing_with_trait(cohort, np.union1d(markers, sparse_index))
        self.markers = self.view(markers, np.ones(len(markers)))
        by_markers = self.markers.between(cohort, cohort)
        landmarks = evenly(cohort.n, LANDMARKS)
        self.profiles = [Profile.of(decay, landmarks, by_markers) for decay in PROFILE_DECAYS.values()]
        self._common = {OF_MARKERS: by_markers}
        for number, profile in zip(PROFILE_DECAYS, self.profiles, strict=True):
            self._common[number] = Profiles(profile, by_markers.with_only(landmarks)).among_themselves()

    def view(self, index: Ints, weights: Floats) -> View:
        return View.of(self.cohort, index, np.where(np.isin(index, self._shunned), 0, weights))

    def _overlaps(self, kernels: list[Kernel], views: list[View]) -> dict[int, Overlap]:
        others = {number for kernel in kernels for number in kernel.views} - set(self._common)
        overlaps = {number: views[number].between(self.cohort, self.cohort) for number in others}
        return overlaps | self._common

    def _ratios(self, kernels: list[Kernel], views: list[View]) -> Floats:
        """Return the variance of the polygenic term and of each kernel, over the noise's."""
        samples = evenly(self.cohort.n, SAMPLES_FOR_VARIANCES)
        root = np.sqrt(self.problem.weights[samples]).astype(np.float32)
        among = {number: overlap.among(samples) for number, overlap in self._overlaps(kernels, views).items()}
        matrices = [self.grm.matrix[np.ix_(samples, samples)], *(kernel.of(among) for kernel in kernels)]
        for matrix in matrices:
            matrix *= np.outer(root, root)
        fixed = np.vstack([self.fixed, self.problem.shared[: len(samples) // 4]])  # no kernel may claim those
        return fit_variances(matrices, fixed[:, samples] * root, self.problem.y[samples] * root)

    def _plus(self, covariance: Floats, terms: dict[Kernel, float], views: list[View]) -> Floats:
        overlaps = self._overlaps(list(terms), views)
        for kernel, ratio in terms.items():
            term = kernel.of(overlaps)
            term *= np.float32(ratio)
            covariance = np.add(covariance, term, out=term)
        return covariance

    def _fit(self, covariance: Floats, is_in: Bools) -> tuple[Floats, Floats, Floats]:
        """Return the fixed effects, Py, and the predictions for the other samples.

        Factoring in float32 loses no more than the covariance's own rounding did.
        """
        problem = self.problem
        genetic = covariance[np.ix_(is_in, is_in)]
        whitener = Whitener(genetic, problem.weights[is_in], problem.shared[:, is_in], self.grm.threads)
        gls = Gls(whitener, self.fixed[:, is_in])
        y = problem.y[is_in] if problem.needs_pql else _huber_step(gls, problem.y[is_in])
        fixed = gls.coefficients(y) - problem.least_squares(self.fixed, problem.y, is_in)
        py = np.zeros(len(is_in))
        py[is_in] = gls.p_times(y)
        return fixed, py, problem.unforeseen(fixed @ self.fixed + np.einsum("ij,j", covariance, py), is_in)

    def fit(self, kernels: list[Kernel], views: list[list[View]], folds: Ints) -> Fitted:
        """Fit all the samples, and then all but each fold, each by its own views. Only the variances are shared."""
        kernels = _usable(kernels, views[0])
        ratios = self._ratios(kernels, views[0])
        terms = {kernel: ratio for kernel, ratio in zip(kernels, ratios[1:], strict=True) if ratio}
        shared = {kernel: ratio for kernel, ratio in terms.items() if set(kernel.views) <= set(self._common)}
        others = {kernel: ratio for kernel, ratio in terms.items() if kernel not in shared}
        common = self._plus(np.float32(ratios[0]) * self.grm.matrix, shared, views[0])
        fits = [self._fit(self._plus(common, others, own), folds != fold) for fold, own in enumerate(views)]
        out_of_fold, of_covariates = np.empty((2, len(folds)))
        for fold, (fixed, _, predictions) in enumerate(fits[1:], 1):
            out_of_fold[folds == fold] = predictions
            of_covariates[folds == fold] = fixed[1:] @ self.fixed[1:, folds == fold]
        fixed, py, _ = fits[0]
        alphas = {kernel: ratio * py for kernel, ratio in terms.items()}
        return Fitted(fixed, ratios[0] * py, alphas, out_of_fold, of_covariates)
