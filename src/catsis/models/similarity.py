"""Kernels: how alike two samples are, by some weighted predictors.

A view gives each predictor a weight, and two samples have a product and a squared distance in it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.parallel import spans
from catsis.stats.linear import squared_lengths

BLOCK = 1024
"""Predictors. Each block costs a pass over all pairs of samples."""
SAME_GAPS = 0.5
"""A squared distance. Where calls fail one by one, the nearest other sample lies at about 1, or more."""


@dataclass(frozen=True)
class View:
    index: Ints
    means: Floats
    spreads: Floats
    """Those two are of the training samples, and no spread is 0."""
    weights: Floats
    """They sum to 1, so two unrelated samples lie at a squared distance of 2."""
    of_gaps: bool = False
    """If so, it sees only whether each call is missing. Only models that release 9312745 stored have such a view."""

    @classmethod
    def of(cls, cohort: Cohort, index: Ints, weights: Floats) -> "View":
        moments = cohort.moments(index)
        used = (weights > 0) & (moments.spreads > 0)
        return cls(index[used], moments.means[used], moments.spreads[used], weights[used] / weights[used].sum())

    def _rows(self, cohort: Cohort, places: slice, kind: type[np.floating]) -> tuple[Floats, Floats]:
        """Return the weighted predictors, and the samples' squared lengths. A missing call is as far out as most."""
        weights = self.weights[places].astype(kind)
        rows = np.empty((len(weights), cohort.n), kind)
        scores = cohort.scores(self.index[places])
        np.subtract(np.isnan(scores) if self.of_gaps else scores, self.means[places, None], out=rows)
        rows *= (np.sqrt(weights) / self.spreads[places]).astype(kind)[:, None]
        is_missing = np.isnan(rows)
        rows[is_missing] = 0
        return rows, squared_lengths(rows.T) + weights @ is_missing

    def between(self, first: Cohort, second: Cohort, kind: type[np.floating] = np.float32) -> "Overlap":
        products = np.zeros((first.n, second.n), kind)
        first_lengths = np.zeros(first.n, kind)
        second_lengths = np.zeros(second.n, kind)
        for places in spans(len(self.index), BLOCK):
            rows, lengths = self._rows(first, places, kind)
            others, other_lengths = (rows, lengths) if second is first else self._rows(second, places, kind)
            products += rows.T @ others
            first_lengths += lengths
            second_lengths += other_lengths
        return Overlap(products, first_lengths, second_lengths)


@dataclass(frozen=True)
class Overlap:
    """Of some samples with others, in one view."""

    products: Floats
    first_lengths: Floats
    second_lengths: Floats

    def among(self, samples: Ints) -> "Overlap":
        products = self.products[np.ix_(samples, samples)]
        return Overlap(products, self.first_lengths[samples], self.second_lengths[samples])

    def with_only(self, seconds: Ints) -> "Overlap":
        return Overlap(self.products.take(seconds, axis=1), self.first_lengths, self.second_lengths[seconds])

    @property
    def distances(self) -> Floats:
        return self.first_lengths[:, None] + self.second_lengths - 2 * self.products


@dataclass(frozen=True)
class Kernel:
    """The product of the samples' products in each view. With a decay, the first gives exp(-decay distance^2)."""

    views: tuple[int, ...]
    decay: float = 0

    def of(self, overlaps: Mapping[int, Overlap]) -> Floats:
        first, *others = (overlaps[number] for number in self.views)
        if self.decay:
            matrix = first.distances
            matrix *= np.float32(-self.decay)
            np.exp(matrix, out=matrix)
        else:
            matrix = first.products.copy()
        for other in others:
            matrix *= other.products
        return matrix
