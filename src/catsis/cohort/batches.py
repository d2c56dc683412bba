"""Batches, or families, that show in the pattern of missing calls.

With G[predictor, sample] = 1 for a missing call, k batches give G's centred rows k - 1 singular values above the edge
that independent failures reach (Marchenko and Pastur). Samples are clustered along those directions by Ward's method,
and clusters are joined until every two lie clearly apart. A gradient in the samples' quality so makes no batches.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from catsis.arrays import Bools, Floats, Ints, at_random
from catsis.cohort.cohort import Cohort
from catsis.io.store.store import Store
from catsis.parallel import spans

SURVEYED_PREDICTORS = 20_000
SURVEYED_SAMPLES = 3000
FEWEST_PREDICTORS = 5
MOST_PREDICTORS = 1000
SMALLEST = 10
"""Samples in a batch."""
MOST_DIRECTIONS = 64
OUTLYING = 1.5
"""An eigenvalue, over the edge."""
APART = 5.0
"""Standard deviations between two batches. The halves of a normal cluster lie 2.7 apart, and of a uniform one 3.5."""
LEAST_VARIANCE = 0.25
"""That of one predictor at the most. Without it, the few who lack the same one call would be a batch."""
UNLIKE = 1.25
"""A sample is in no batch if its squared distance from the nearest is this many times that from the whole cohort."""
ROWS_AT_ONCE = 64


@dataclass(frozen=True)
class Batches:
    predictors: Ints
    rates: Floats
    """[each batch and then all samples, predictor]: the share of missing calls."""

    def labels(self, scores: Callable[[Ints], Floats]) -> list[str | None]:
        """Return each sample's batch, given a function that reads the samples' scores of some predictors."""
        distances: Any = np.square(self.rates).sum(axis=1, keepdims=True)
        for span in spans(len(self.predictors), ROWS_AT_ONCE):
            distances = distances + (1 - 2 * self.rates[:, span]) @ np.isnan(scores(self.predictors[span]))
        nearest = distances[:-1].argmin(axis=0)
        fits = distances[:-1].min(axis=0) <= UNLIKE * distances[-1]
        return [str(batch + 1) if is_in else None for batch, is_in in zip(nearest, fits, strict=True)]

    def describe(self, cohort: Cohort, store: Store) -> list[dict[str, Any]]:
        means = cohort.moments(self.predictors).means
        parts = zip(store.describe(self.predictors), means.tolist(), self.rates.T.round(4).tolist(), strict=True)
        return [each | {"mean": mean, "loadings": rates} for each, mean, rates in parts]


def _often_missing(cohort: Cohort) -> Ints:
    """Return the predictors whose calls are nearest to half missing, as any batch's own would be among them."""
    index = cohort.predictors[at_random(len(cohort.predictors), SURVEYED_PREDICTORS)]
    called = np.concatenate([cohort.called(block) for block in cohort.blocks(index, expanded=False)])
    fewer = np.minimum(called, cohort.n - called)
    candidates = np.flatnonzero(fewer >= SMALLEST)
    order = np.argsort(-fewer[candidates], kind="stable")
    leading, others = np.split(candidates[order], [MOST_PREDICTORS // 2])
    return index[np.union1d(leading, others[at_random(len(others), MOST_PREDICTORS // 2)])]


def _coordinates(missing: Bools) -> Floats:
    """Return [sample, outlying direction]."""
    centred = missing - missing.mean(axis=1, keepdims=True)
    eigenvalues, vectors = np.linalg.eigh(centred @ centred.T / missing.shape[1])
    edge = eigenvalues.mean() * (1 + np.sqrt(len(missing) / missing.shape[1])) ** 2
    count = min(int((eigenvalues > OUTLYING * edge).sum()), MOST_DIRECTIONS)
    return np.asarray(centred.T @ vectors[:, len(vectors) - count :])


def _separations(points: Floats, clusters: Ints) -> Floats:
    """Return, for each two clusters, the distance between their means over their spread along that line."""
    members = np.eye(clusters.max() + 1)[clusters].T
    members /= members.sum(axis=1, keepdims=True)
    means = members @ points
    along = (points - means[clusters]) @ means.T
    variances = members @ np.square(along - along[np.arange(len(points)), clusters, None])
    squared_distances = np.square(means[:, None] - means).sum(axis=2)
    spreads = np.sqrt(np.maximum((variances + variances.T) / 2, LEAST_VARIANCE * squared_distances))
    separations = squared_distances / spreads.clip(1e-12)
    np.fill_diagonal(separations, np.inf)
    return np.asarray(separations)


def _clusters(points: Floats) -> list[Bools]:
    """Return the members of each, the largest first."""
    from scipy.cluster.hierarchy import fcluster, ward

    clusters = fcluster(ward(points), 2 * points.shape[1] + 2, "maxclust") - 1
    while (separations := _separations(points, clusters)).min() < APART:
        kept, joined = np.unravel_index(separations.argmin(), separations.shape)
        clusters = np.unique(np.where(clusters == joined, kept, clusters), return_inverse=True)[1]
    sizes = np.bincount(clusters)
    return [clusters == each for each in np.argsort(-sizes, kind="stable") if sizes[each] >= SMALLEST]


def find_batches(cohort: Cohort) -> Batches | None:
    cohort = cohort.surveyed(SURVEYED_SAMPLES)
    index = _often_missing(cohort)
    if len(index) < FEWEST_PREDICTORS:
        return None
    missing = np.isnan(cohort.scores(index))
    points = _coordinates(missing)
    clusters = _clusters(points) if points.size else []
    if len(clusters) < 2:
        return None
    return Batches(index, np.array([*(missing[:, members].mean(axis=1) for members in clusters), missing.mean(axis=1)]))
