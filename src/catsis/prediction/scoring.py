"""A new cohort's scores for a model's variables, and their weighted sums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.io.allele_scale import DIPLOID, AlleleScale
from catsis.io.store.store import Store
from catsis.io.tables.coded_columns import is_text_coded
from catsis.models.model import Variable
from catsis.parallel import spans
from catsis.prediction.counting import Match

ROUNDING = 0.01
"""A site's dosages may exceed all its copies by this much."""
SURVEYED = 500
"""The most variables that a check of the coding looks at."""

BLOCK_CELLS = 1 << 20


class Sums(NamedTuple):
    totals: Floats
    """[row of weights, sample]."""
    imputed: Ints
    """For each sample, the variables that took their training mean."""
    missing: Ints
    """For each variable, the samples that took its training mean."""


def is_off_scale(shares: Floats) -> Bools:
    """Flag the shares of an allele that lie outside 0 to 1."""
    return np.abs(shares - 0.5) > 0.5 + ROUNDING


@dataclass(frozen=True)
class Matched:
    """A model's variables in a new cohort. An argument `part` holds places among those variables."""

    store: Store
    variables: Sequence[Variable]
    matches: Sequence[Match]
    trained_scale: AlleleScale | None

    def __getitem__(self, span: slice) -> "Matched":
        return replace(self, variables=self.variables[span], matches=self.matches[span])

    @cached_property
    def cohort(self) -> Cohort:
        return Cohort.whole(Matrix.of_store(self.store))

    @property
    def source(self) -> str:
        return self.store.contents.files[0].path

    @cached_property
    def rows(self) -> Ints:
        """Each variable's row in the store, or -1."""
        return np.array([each.row.number if each.row else -1 for each in self.matches], np.int64)

    @cached_property
    def found(self) -> Ints:
        """The variables that the cohort has, in the file's order, which reads fastest."""
        return np.argsort(self.rows, kind="stable")[(self.rows < 0).sum() :]

    @cached_property
    def means(self) -> Floats:
        """The variables' means in training."""
        return np.array([each.mean for each in self.variables])

    @property
    def scale(self) -> AlleleScale:
        return self.trained_scale or DIPLOID

    @property
    def own_scale(self) -> AlleleScale | None:
        return self.store.contents.allele_scale

    @property
    def is_rescaled(self) -> bool:
        return bool(self.trained_scale and self.own_scale and self.trained_scale != self.own_scale)

    def blocks(self, part: Ints) -> list[Ints]:
        return [part[span] for span in spans(len(part), BLOCK_CELLS // self.cohort.n)]

    def surveyed(self, part: Ints) -> Ints:
        """Return an even sample of `part` that fits in memory."""
        return part[evenly(len(part), min(SURVEYED, 8 * BLOCK_CELLS // self.cohort.n + 1))]

    def may_count_alleles(self, part: Ints) -> Bools:
        codings = (self.variables[i].coding for i in part.tolist())
        return np.array([not (coding and is_text_coded(coding)) for coding in codings], bool)

    def _without_third_alleles(self, match: Match, copies: Floats) -> Floats:
        scale = self.own_scale or DIPLOID
        third = self.cohort.scores(np.array([each.row for each in match.third_alleles])) - scale.none
        swapped = [each.swapped for each in match.third_alleles]
        third[swapped] = scale.full - scale.none - third[swapped]
        left = copies - third.sum(axis=0)
        left[left < -ROUNDING] = np.nan  # the rows contradict each other
        return np.where(copies == 0, 0, np.maximum(left, 0))

    def _found_scores(self, part: Ints) -> Floats:
        scale = self.own_scale or DIPLOID
        matches = [self.matches[i] for i in part.tolist()]
        scores = self.cohort.scores(self.rows[part])
        unlisted = [each.unlisted for each in matches]
        scores[unlisted] = np.where(scores[unlisted] == 0, 0, np.nan)  # an unlisted allele may be the model's
        swapped = [each.swapped for each in matches]
        others = scale.swapped(scores[swapped])
        others[(others < scale.none - ROUNDING).any(axis=1)] = np.nan  # more copies than the cohort's ploidy allows
        scores[swapped] = others
        for i, match in enumerate(matches):
            if match.third_alleles and match.swapped:
                scores[i] = scale.none + self._without_third_alleles(match, scores[i] - scale.none)
        if self.is_rescaled:
            shares = scale.shares(scores)
            counting = self.may_count_alleles(part) & ~is_off_scale(shares).any(axis=1)
            scores[counting] = self.scale.scores(shares[counting])
        return scores

    def scores(self, part: Ints) -> Floats:
        """Return [variable, sample] for the model's own alleles, on its own scale, with NaN where unknown."""
        scores = np.full((len(part), self.cohort.n), np.nan)
        is_found = self.rows[part] >= 0
        if is_found.any():
            scores[is_found] = self._found_scores(part[is_found])
        return scores

    def weighted_sums(self, weights: Floats) -> Sums:
        """`weights` has a column for each variable. What is absent or missing takes its training mean."""
        totals = np.zeros((len(weights), self.cohort.n))
        imputed = np.zeros(self.cohort.n, np.int64)
        missing = np.zeros(len(self.variables), np.int64)
        for part in self.blocks(np.argsort(self.rows, kind="stable")):
            scores = self.scores(part)
            unknown = np.isnan(scores)
            totals += weights[:, part] @ np.where(unknown, self.means[part, None], scores)
            imputed += unknown.sum(axis=0)
            missing[part] = unknown.sum(axis=1)
        return Sums(totals, imputed, missing)
