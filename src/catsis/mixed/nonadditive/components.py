"""Predictors with kernels, each beside the polygenic term, fitted to some of a cohort's samples.

likeness   Gaussian kernels of all markers: interactions of any order, and dominance
picks      the picks' own kernel, its square, and its product with the markers': pairs with a locus in them
lasso      a Gaussian kernel of what a lasso keeps, weighted by its effects: interactions among many moderate loci
"""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.mixed.dense.kinship import DenseKinship
from catsis.mixed.dense.whitening import Gls, Whitener
from catsis.mixed.model import LinearProblem, fixed_rows
from catsis.mixed.nonadditive.variances import fit_variances
from catsis.models.similarity import Kernel, Overlap, View

MARKERS = 10_000
"""Evenly spaced ones tell a distance as well as all do."""
SAMPLES_FOR_VARIANCES = 3000
OF_MARKERS, OF_PICKS, OF_LASSO = range(3)
"""The views."""
COMPONENTS = {
    "likeness": [Kernel((OF_MARKERS,), 0.5), Kernel((OF_MARKERS,), 2)],
    "picks": [
        Kernel((OF_MARKERS,), 1),
        Kernel((OF_PICKS,)),
        Kernel((OF_PICKS, OF_PICKS)),
        Kernel((OF_PICKS, OF_MARKERS)),
    ],
    "lasso": [
        Kernel((OF_MARKERS,), 1),
        Kernel((OF_LASSO,)),
        Kernel((OF_LASSO,), 0.5),
        Kernel((OF_LASSO, OF_MARKERS)),
    ],
}


@dataclass(frozen=True)
class Fitted:
    """It adds fixed'F and each term's matrix times its dual to the covariates alone."""

    fixed: Floats
    duals: Floats
    """Of the kinship and then of each kernel, for the samples that trained."""
    left_out: Floats
    """Its predictions for the others."""


class Trainer:
    def __init__(self, cohort: Cohort, kinship: DenseKinship, threads: int) -> None:
        self.cohort = cohort
        self.kinship = kinship
        self.threads = threads
        self.problem = LinearProblem.of(cohort)
        self.fixed = fixed_rows(cohort)
        markers = kinship.predictors[evenly(len(kinship.predictors), MARKERS)]
        self.markers = View.of(cohort, markers, np.ones(len(markers)))
        self._by_markers = self.markers.between(cohort, cohort)

    def overlaps(self, kernels: list[Kernel], views: list[View]) -> dict[int, Overlap]:
        others = {number for kernel in kernels for number in kernel.views} - {OF_MARKERS}
        overlaps = {number: views[number].between(self.cohort, self.cohort) for number in others}
        return overlaps | {OF_MARKERS: self._by_markers}

    def ratios(self, kernels: list[Kernel], overlaps: dict[int, Overlap]) -> Floats:
        """Return the variance of the polygenic term and of each kernel, over the noise's."""
        samples = evenly(self.cohort.n, SAMPLES_FOR_VARIANCES)
        root = np.sqrt(self.problem.weights[samples]).astype(np.float32)
        among = {number: overlap.among(samples) for number, overlap in overlaps.items()}
        matrices = [self.kinship.matrix[np.ix_(samples, samples)], *(kernel.of(among) for kernel in kernels)]
        for matrix in matrices:
            matrix *= np.outer(root, root)
        return fit_variances(matrices, self.fixed[:, samples] * root, self.problem.y[samples] * root)

    def fit(self, kernels: list[Kernel], ratios: Floats, overlaps: dict[int, Overlap], samples: Ints) -> Fitted:
        covariance = np.float32(ratios[0]) * self.kinship.matrix
        for kernel, ratio in zip(kernels, ratios[1:], strict=True):
            if ratio:
                covariance += np.float32(ratio) * kernel.of(overlaps)
        covariance = covariance.take(samples, axis=1)
        whitener = Whitener.of(covariance[samples], self.problem.weights[samples], 1.0, self.threads)
        gls = Gls(whitener, self.fixed[:, samples], self.problem.y[samples])
        fixed = gls.coefficients - self.problem.covariates_only(self.fixed, samples)
        others = np.setdiff1d(np.arange(self.cohort.n), samples)
        return Fitted(fixed, np.outer(ratios, gls.dual), fixed @ self.fixed[:, others] + covariance[others] @ gls.dual)
