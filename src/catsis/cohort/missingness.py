"""What the pattern of missing calls shows: a file that was misread, and batches or families.

With G[predictor, sample] = 1 for a missing call, k batches give G's centred rows k - 1 singular values above the edge
that independent failures reach (Marchenko and Pastur). Samples are clustered along those directions by Ward's method,
and clusters are joined until every two lie clearly apart. A gradient in the samples' quality so makes no batches.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from catsis.arrays import Bools, Floats, Ints, at_random
from catsis.cohort.cohort import Cohort
from catsis.cohort.common import spaced
from catsis.cohort.filters import on_y
from catsis.errors import CatsisError, some
from catsis.io.store.store import Store
from catsis.parallel import spans

logger = logging.getLogger(__name__)
HIGH = 0.1
HIGH_IN_ONE = 0.3
MANY_PREDICTORS = 0.05
"""Much is missing if that fraction of all calls is, or if this fraction of the predictors are `HIGH_IN_ONE`."""
FEWEST_JUDGED = 10
NEARLY_ALL = 0.9
SMALLEST_BATCH = 10
OUTLYING = 1.5
"""A direction counts if its eigenvalue is this many times the edge."""
APART = 5.0
"""Standard deviations between two batches. The halves of a normal cluster lie 2.7 apart, and of a uniform one 3.5."""
LEAST_VARIANCE = 0.25
"""That of one predictor at the most. Without it, the few who lack the same one call would be a batch."""
UNLIKE = 1.25
"""A sample is in no batch if its squared distance from the nearest is this many times that from the whole cohort."""
FEWEST_CLUSTERED = 5
MOST_CLUSTERED = 1000
MOST_DIRECTIONS = 64
MOST_PREDICTORS = 20_000
MOST_SAMPLES = 3000
MOST_CALLS = 1 << 28
ROWS_AT_ONCE = 64


def _evenly_spaced(cohort: Cohort) -> Ints:
    """Leave out Y, which females lack."""
    predictors = cohort.predictors[~on_y(cohort)]
    most = min(MOST_PREDICTORS, max(200, MOST_CALLS // cohort.matrix.samples))
    return spaced(predictors, most)


def lacks_reference_calls(cohort: Cohort, index: Ints, counts_alt: bool) -> bool:
    """Tell whether non-carriers have no call, as after a merge of VCFs that list only each sample's variants.

    Unless the ALT allele is known to be the counted one, either homozygote may be the one that is absent. So it is in
    a backcross, which has few missing calls, and no more heterozygotes than homozygotes.
    """
    counts = cohort.genotype_counts(index[~cohort.matrix.is_wide(index)])
    called = counts.sum(axis=1)
    none, one, two = counts[(called > 0) & (called < cohort.n)].T
    if min(cohort.n, len(none)) < FEWEST_JUDGED:
        return False
    missing = 1 - (none + one + two).mean() / cohort.n
    if counts_alt:
        return bool((none == 0).mean() >= NEARLY_ALL and missing > HIGH)
    lack_one = (np.minimum(none, two) == 0).mean() >= NEARLY_ALL
    return bool(lack_one and missing > HIGH_IN_ONE and one.sum() > 1.5 * (none + two).sum())


def refuse_merged_calls(cohort: Cohort, store: Store) -> None:
    index = _evenly_spaced(cohort)
    counts_alt = bool(store.stating_reference.holds(index).all())
    if store.contents.allele_scale and lacks_reference_calls(cohort, index, counts_alt):
        raise CatsisError(
            f"{store.contents.files[0].path}: next to no call is homozygous reference, and many are missing, as when "
            "single-sample VCFs are merged. Set tables.missing_calls: reference to read the VCF's ./. as 0/0, or "
            "tables.missing_calls: missing if those calls are unknown."
        )


def report_missing_calls(cohort: Cohort, store: Store) -> None:
    index = _evenly_spaced(cohort)
    if not len(index):
        return
    shares = cohort.missing(index) / cohort.n
    summary = f"Missing calls: {shares.mean():.2%}"
    if len(index) < (~on_y(cohort)).sum():
        summary += f", in {len(index):,} evenly spaced predictors of {len(cohort.predictors):,}"
    if round(shares.mean(), 4) <= HIGH and (shares > HIGH_IN_ONE).mean() < MANY_PREDICTORS:
        logger.info("%s.", summary)
        return
    worst = [row for row in np.argsort(-shares, kind="stable")[:3] if shares[row]]
    examples = ", ".join(
        f"{some([name])} {round(shares[row] * cohort.n):,} of {cohort.n:,}"
        for name, row in zip(store.names(index[worst]), worst, strict=True)
    )
    advice = "filters.predictor_missing and filters.sample_missing drop the worst."
    scale = store.contents.allele_scale
    if any(file.format == "table" for file in store.contents.files) and not (scale and scale.ploidy > 1):
        advice += ' If an empty cell or "." means absent, set tables.kinds: {"*": presence}.'
    logger.warning("%s. Much of the data is missing (%s); %s", summary, examples, advice)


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
    index = cohort.predictors[at_random(len(cohort.predictors), MOST_PREDICTORS)]
    missing = cohort.missing(index)
    fewer = np.minimum(missing, cohort.n - missing)
    candidates = np.flatnonzero(fewer >= SMALLEST_BATCH)
    order = np.argsort(-fewer[candidates], kind="stable")
    leading, others = np.split(candidates[order], [MOST_CLUSTERED // 2])
    return index[np.union1d(leading, others[at_random(len(others), MOST_CLUSTERED // 2)])]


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
    return [clusters == each for each in np.argsort(-sizes, kind="stable") if sizes[each] >= SMALLEST_BATCH]


def find_batches(cohort: Cohort) -> Batches | None:
    cohort = cohort.surveyed(MOST_SAMPLES)
    index = _often_missing(cohort)
    if len(index) < FEWEST_CLUSTERED:
        return None
    missing = np.isnan(cohort.scores(index))
    points = _coordinates(missing)
    clusters = _clusters(points) if points.size else []
    if len(clusters) < 2:
        return None
    return Batches(index, np.array([*(missing[:, members].mean(axis=1) for members in clusters), missing.mean(axis=1)]))
