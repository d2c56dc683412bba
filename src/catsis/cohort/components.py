"""Principal components as covariates for ancestry (Price et al. 2006): the eigenvectors of Z'Z, for standardised Z."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.common import ld_pruned, spaced
from catsis.errors import CatsisError
from catsis.io.store.store import Store
from catsis.parallel import blas_limit

MAX_PREDICTORS = 20_000
MAX_SAMPLES = 5_000
MIN_VARIANCE = 2 * 0.01 * 0.99  # an allele frequency of 1%; rarer variants give components of single samples


@dataclass(frozen=True)
class Components:
    predictors: Ints
    means: Floats
    loadings: Floats
    """[component, predictor], for each unit of score above the mean."""

    @classmethod
    def none(cls) -> "Components":
        return cls(np.empty(0, np.int64), np.empty(0), np.empty((0, 0)))

    def with_predictors(self, cohort: Cohort, index: Ints) -> "Components":
        """Add a component for each of those, which is the predictor itself. So `predict` finds them in the same way."""
        loadings = np.pad(self.loadings, (0, len(index)))
        loadings[len(self.loadings) :, len(self.predictors) :] = np.eye(len(index))
        return Components(
            np.append(self.predictors, index), np.append(self.means, cohort.moments(index).means), loadings
        )

    def project(self, cohort: Cohort) -> Floats:
        total = np.zeros((len(self.loadings), cohort.n))
        with blas_limit(1):
            for part in cohort.blocks(np.arange(len(self.predictors))):
                centred = np.nan_to_num(cohort.scores(self.predictors[part]) - self.means[part, None], copy=False)
                total += self.loadings[:, part] @ centred
        return total

    def describe(self, store: Store) -> list[dict[str, Any]]:
        parts = zip(store.describe(self.predictors), self.means.tolist(), self.loadings.T.tolist(), strict=True)
        return [each | {"mean": mean, "loadings": loadings} for each, mean, loadings in parts]


def principal_components(cohort: Cohort, count: int, threads: int) -> Components:
    """Exact components of standardised predictors, pruned by LD, so that none is one stretch of the genome.

    Past the limits above, evenly spaced predictors and samples stand for all.
    """
    from scipy.linalg import eigh

    basis = cohort.subset(np.isin(np.arange(cohort.n), evenly(cohort.n, MAX_SAMPLES)))
    surveyed = spaced(cohort.predictors, 5 * MAX_PREDICTORS)
    moments = basis.moments(surveyed, threads)
    with blas_limit(1):
        index = ld_pruned(basis, spaced(surveyed[moments.spreads**2 >= MIN_VARIANCE], MAX_PREDICTORS))
    if count >= min(len(index), basis.n - 1):
        raise _too_many(count, len(index), basis.n)
    blocks = basis.blocks(index)
    with blas_limit(1):  # with more, the last digits would depend on how many
        gram = np.zeros((basis.n, basis.n))
        for unit in map(basis.standardised, blocks):
            gram += unit.T @ unit
        values, vectors = eigh(gram, subset_by_index=(basis.n - count, basis.n - 1), overwrite_a=True)
        if values[0] < 1e-9 * values[-1]:
            raise _too_many(count, len(index), basis.n)
        values = values[::-1]
        vectors = vectors[:, ::-1]
        largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(count)]
        vectors = vectors * np.sign(largest)  # an eigenvector's sign is arbitrary
        weights = np.concatenate([basis.standardised(block) @ vectors for block in blocks]) / values
    places = np.searchsorted(surveyed, index)
    return Components(index, moments.means[places], (weights / moments.spreads[places, None]).T)  # variance 1


def _too_many(count: int, predictors: int, samples: int) -> CatsisError:
    return CatsisError(
        f"cohort.components is {count}, too many for {predictors:,} common, unlinked predictors and {samples:,} "
        "samples. Lower it."
    )
