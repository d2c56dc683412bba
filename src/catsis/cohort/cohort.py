"""The input of every analysis. The main run and each held-out fold differ only in `Cohort.samples`."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from catsis.arrays import Bools, Bytes, Floats, Ints, at_random
from catsis.cohort.genotypes.calls import count_calls, expand
from catsis.cohort.genotypes.matrix import Matrix
from catsis.cohort.noise import Noise
from catsis.io.allele_scale import DIPLOID
from catsis.parallel import share, spans, thread_map
from catsis.stats.linear import squared_lengths, standardise_rows
from catsis.stats.splits import Strata
from catsis.traits import trait_of
from catsis.traits.kind import Trait, Weighting

if TYPE_CHECKING:
    from catsis.cohort.genotypes.dosages import SampleDosages

COPIES = np.array([0.0, 1.0, 2.0])
MIN_WEIGHTED_SHARE = 1e-6
"""A variable is constant if weighting leaves less of its variance: it varies only where the weights are nil."""
BLOCK_BYTES = 1 << 22


@dataclass(frozen=True)
class ContingencyTables:
    """Each predictor against the response's classes."""

    values: Floats
    """[predictor, level], ascending. A level may have no samples."""
    counts: Ints
    """[predictor, level, class], with the missing calls as one more level at the end."""


@dataclass(frozen=True)
class Moments:
    """Of mean-filled predictors."""

    means: Floats
    spreads: Floats
    """Standard deviations."""


@dataclass(frozen=True)
class Cohort:
    matrix: Matrix
    samples: Ints
    """The matrix's samples in use. `y`, `covariates` and `groups` follow their order."""
    predictors: Ints
    """The matrix's predictors in use, ascending. Predictors are always known by their place in the matrix."""
    y: Floats
    covariates: Floats
    groups: Ints | None = None
    trait: Trait = field(kw_only=True)
    noise: Noise | None = field(default=None, kw_only=True)
    """Of `y`, where a trial's design tells it."""
    conditioned: Ints = field(default_factory=lambda: np.empty(0, np.int64), kw_only=True)
    """The predictors that are among the covariates."""

    @classmethod
    def whole(cls, matrix: Matrix, y: Floats | None = None) -> "Cohort":
        n = matrix.samples
        response = np.zeros(n) if y is None else y.astype(np.float64)
        predictors = np.arange(len(matrix.packed))
        return cls(matrix, np.arange(n), predictors, response, np.empty((0, n)), trait=trait_of(response))

    @property
    def n(self) -> int:
        return len(self.samples)

    @property
    def fold_strata(self) -> Strata:
        return self.trait.fold_strata(self.y, self.groups)

    @cached_property
    def response_rows(self) -> Floats:
        return self.trait.response_rows(self.y, self.covariates)

    def views(self) -> dict[int, "Cohort"]:
        """Return the cohort of each class against the rest, or else this one."""
        return {place: replace(self, trait=trait, y=y) for place, (trait, y) in self.trait.views(self.y).items()}

    def subset(self, keep: Bools) -> "Cohort":
        return replace(
            self,
            samples=self.samples[keep],
            y=self.y[keep],
            covariates=self.covariates[:, keep],
            groups=None if self.groups is None else self.groups[keep],
            noise=self.noise and self.noise.subset(keep),
        )

    @property
    def relative_noise(self) -> Noise:
        return self.noise.relative() if self.noise else Noise.even(self.n)

    def surveyed(self, most: int) -> "Cohort":
        """Return the cohort with at most that many of its samples."""
        return self.subset(np.isin(np.arange(self.n), at_random(self.n, most)))

    def shard(self, number: int, count: int) -> "Cohort":
        """Return the cohort with only that block of its predictors."""
        return replace(self, predictors=self.predictors[share(len(self.predictors), number, count)])

    def rounded(self, tolerance: float) -> "Cohort":
        """Return the cohort with hard calls in place of any dosages."""
        return replace(self, matrix=self.matrix.rounded(tolerance))

    @cached_property
    def dosages(self) -> "SampleDosages | None":
        if self.matrix.dosages is None:
            return None
        from catsis.cohort.genotypes.dosages import SampleDosages

        return SampleDosages(self.matrix.dosages, self.matrix.samples, self.samples)

    def blocks(self, index: Ints, expanded: bool = True) -> list[Ints]:
        """Cut `index` into pieces that are small as floats or, if they will only be counted, as packed calls."""
        if expanded or len(self.matrix.wide_index):
            size = int(np.clip(BLOCK_BYTES // self.n, 256, 4096))
        else:
            size = min(16_384, 4 * BLOCK_BYTES // self.matrix.samples)
        return [index[span] for span in spans(len(index), size)]

    @cached_property
    def _classes(self) -> Ints:
        return np.unique(self.y, return_inverse=True)[1]

    def _masks(self, classes: Ints) -> tuple[Ints, Ints]:
        words = (self.matrix.samples + 3) // 32 + 1
        bits = np.zeros((classes.max(initial=0) + 1, 64 * words), bool)
        bits[classes, 2 * self.samples] = True
        return np.packbits(bits, axis=1, bitorder="little").view(np.uint64), bits.sum(axis=1)

    @cached_property
    def _class_masks(self) -> tuple[Ints, Ints]:
        return self._masks(self._classes)

    @cached_property
    def _sample_mask(self) -> tuple[Ints, Ints]:
        return self._masks(np.zeros(self.n, np.int64))

    def tables(self, index: Ints) -> Iterator[tuple[Bools | slice, ContingencyTables]]:
        """Yield the tables of the packed predictors and of the wide ones, each with its places in `index`."""
        wide = self.matrix.is_wide(index)
        if not wide.all():
            narrow = ~wide if wide.any() else slice(None)
            counts = count_calls(self.matrix.packed[index[narrow]], *self._class_masks)
            yield narrow, ContingencyTables(np.tile(COPIES, (len(counts), 1)), counts)
        if wide.any():
            yield wide, _tabulate(self.matrix.wide_scores(index[wide], self.samples), self._classes)

    def genotype_counts(self, index: Ints) -> Ints:
        """Return [predictor, copies] for 0, 1 and 2 copies. A wide predictor's other scores are not counted."""
        return self.count_copies(self.matrix.packed[index])

    def count_copies(self, packed: Bytes) -> Ints:
        return np.ascontiguousarray(count_calls(packed, *self._sample_mask)[:, :3, 0])

    def called(self, index: Ints) -> Ints:
        """Return how many samples have a call."""
        called = self.dosages.sums(index).called if self.dosages else self.genotype_counts(index).sum(axis=1)
        wide = self.matrix.is_wide(index)
        called[wide] = np.isfinite(self.matrix.wide_scores(index[wide], self.samples)).sum(axis=1)
        return called

    def missing(self, index: Ints) -> Ints:
        """Return how many samples have no call, for any number of predictors."""
        return self.n - np.concatenate([index[:0], *map(self.called, self.blocks(index, expanded=False))])

    def scores(self, index: Ints) -> Floats:
        """Return the predictors' scores, with NaN for a missing call."""
        out = np.empty((len(index), self.n))
        if self.dosages:
            self.dosages.fill_scores(index, out)
        else:
            expand(self.matrix.packed[index], self.samples, np.tile([*COPIES, np.nan], (len(index), 1)), out)
        wide = self.matrix.is_wide(index)
        out[wide] = self.matrix.wide_scores(index[wide], self.samples)
        return out

    def imputed(self, index: Ints) -> tuple[Floats, Floats]:
        """Return the scores with each missing call at its predictor's mean, and those means."""
        return impute(self.scores(index))

    def standardise(self, rows: Floats) -> Floats:
        """Treat other variables of these samples as `standardised` treats the predictors."""
        return standardise_rows(rows)

    def moments(self, index: Ints, threads: int = 1) -> Moments:
        parts = thread_map(self._moments, self.blocks(index, expanded=False), threads)
        return Moments(*np.hstack([np.empty((2, 0)), *parts]))

    def _means_and_squares(self, packed: Bytes) -> tuple[Floats, Floats]:
        counts = self.count_copies(packed)
        means = (counts @ COPIES) / np.maximum(counts.sum(axis=1), 1)
        return means, (counts * (COPIES - means[:, None]) ** 2).sum(axis=1)

    def _moments(self, block: Ints) -> Floats:
        if self.dosages:
            sums = self.dosages.sums(block)
            means = sums.means
            squares = sums.squares
        else:
            means, squares = self._means_and_squares(self.matrix.packed[block])
        spreads = np.sqrt(squares / self.n)
        wide = self.matrix.is_wide(block)
        scores, means[wide] = impute(self.matrix.wide_scores(block[wide], self.samples))
        spreads[wide] = scores.std(axis=1) * (np.ptp(scores, axis=1) > 0)
        return np.array([means, spreads])

    def frequencies(self, block: Ints) -> Floats:
        """Return those of the counted alleles; NaN for a predictor with scores off the cohort's scale."""
        scale = self.matrix.allele_scale
        shares = (scale or DIPLOID).shares(self._moments(block)[0])
        doubtful = self.matrix.is_wide(block) if scale in (None, DIPLOID) else np.ones(len(block), bool)
        if scale is None:
            shares[doubtful] = np.nan
        elif doubtful.any():
            each = scale.shares(self.scores(block[doubtful]))
            shares[np.flatnonzero(doubtful)[((each < 0) | (each > 1)).any(axis=1)]] = np.nan
        return shares

    def r2(self, index: Ints, other: int) -> Floats:
        """Return each predictor's squared correlation with another one."""
        row = self.standardised(np.array([other]))[0]
        parts = [(self.standardised(index[span]) @ row) ** 2 for span in spans(len(index), BLOCK_BYTES // self.n)]
        return np.minimum(np.concatenate([np.empty(0), *parts]), 1)

    def standardised(self, index: Ints, dtype: Any = np.float64) -> Floats:
        """Return the imputed scores, centred and scaled to length 1. A constant predictor becomes zeros."""
        out = np.empty((len(index), self.n), dtype)
        if self.dosages:
            self.dosages.fill_standardised(index, out)
        else:
            packed = self.matrix.packed[index]
            expand(packed, self.samples, self.standardised_values(packed).astype(dtype), out)
        wide = self.matrix.is_wide(index)
        if wide.any():
            out[wide] = standardise_rows(impute(self.matrix.wide_scores(index[wide], self.samples))[0])
        return out

    def standardised_values(self, packed: Bytes) -> Floats:
        """Return [row, copies or 3 for missing]: what `standardised` makes of each call of those packed rows."""
        means, squares = self._means_and_squares(packed)
        values = np.zeros((len(packed), 4))
        values[:, :3] = (COPIES - means[:, None]) / np.sqrt(np.where(squares > 0, squares, np.inf))[:, None]
        return values


@dataclass(frozen=True)
class WeightedCohort(Cohort):
    """For weighted least squares: rows are centred on their weighted mean, and scaled by the root of the weights."""

    weights: Floats = field(kw_only=True)

    @classmethod
    def of(cls, cohort: Cohort, weighting: Weighting) -> "WeightedCohort":
        """Its y is the working response, which weighting turns into Pearson's residuals."""
        y = weighting.residuals / weighting.weights
        parts = (cohort.matrix, cohort.samples, cohort.predictors, y, cohort.covariates)
        return cls(*parts, trait=cohort.trait, weights=weighting.weights)

    @cached_property
    def response_rows(self) -> Floats:
        return self.standardise(self.y[None])

    def standardise(self, rows: Floats) -> Floats:
        return self._weigh(super().standardise(rows))

    def standardised(self, index: Ints, dtype: Any = np.float64) -> Floats:
        return self._weigh(super().standardised(index, dtype))

    def _weigh(self, rows: Floats) -> Floats:
        relative = (self.weights / self.weights.mean()).astype(rows.dtype)
        rows -= (rows @ relative / self.n)[:, None]
        rows *= np.sqrt(relative)
        squares = squared_lengths(rows)
        rows /= np.sqrt(np.where(squares > MIN_WEIGHTED_SHARE, squares, np.inf))[:, None]
        return rows


def impute(scores: Floats) -> tuple[Floats, Floats]:
    """Fill NaN in place with each row's mean, and return the rows and the means."""
    missing = np.isnan(scores)
    lowest = np.nan_to_num(np.fmin.reduce(scores, axis=1))  # summing from here keeps a constant's mean exact
    excess = np.where(missing, 0, scores - lowest[:, None]).sum(axis=1)
    means = lowest + excess / np.maximum((~missing).sum(axis=1), 1)
    np.copyto(scores, means[:, None], where=missing)
    return scores, means


def _tabulate(scores: Floats, classes: Ints) -> ContingencyTables:
    order = np.argsort(scores, axis=1)
    ranked = np.take_along_axis(scores, order, axis=1)
    called = ~np.isnan(ranked)
    level = np.cumsum(np.diff(ranked, axis=1, prepend=ranked[:, :1]) > 0, axis=1)
    levels = int(level.max()) + 1
    groups = int(classes.max()) + 1
    row = np.arange(len(scores))[:, None]
    values = np.repeat(np.nan_to_num(np.fmax.reduce(ranked, axis=1))[:, None], levels, axis=1)
    values[np.nonzero(called)[0], level[called]] = ranked[called]
    cell = (row * (levels + 1) + np.where(called, level, levels)) * groups + classes[order]
    counts = np.bincount(cell.ravel(), minlength=len(scores) * (levels + 1) * groups)
    return ContingencyTables(values, counts.reshape(len(scores), levels + 1, groups))
