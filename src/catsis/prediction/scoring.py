"""Weighted sums of a new cohort's scores, a block of variables at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.io.allele_scale import DIPLOID, AlleleScale
from catsis.io.tables.coded_columns import is_text_coded
from catsis.models.model import Variable
from catsis.parallel import spans
from catsis.prediction.counting import Match

BLOCK_CELLS = 1 << 20
ROUNDING = 0.01
"""By this much may a site's dosages exceed all its copies."""


@dataclass(frozen=True)
class Sums:
    totals: Floats
    """[row of weights, sample]."""
    imputed: Ints
    """By sample, the variables that took their training mean."""
    missing: Ints
    """By variable, the samples that did."""


def _without_rivals(cohort: Cohort, match: Match, copies: Floats) -> Floats:
    """`copies` count from 0, as the third alleles' then do."""
    scale = cohort.matrix.allele_scale or DIPLOID
    third = cohort.scores(np.array([rival.row for rival in match.rivals])) - scale.none
    swapped = [rival.swapped for rival in match.rivals]
    third[swapped] = scale.full - scale.none - third[swapped]
    left = copies - third.sum(axis=0)
    left[left < -ROUNDING] = np.nan  # the rows contradict each other
    return np.where(copies == 0, 0, np.maximum(left, 0))


def _own_scores(cohort: Cohort, matches: Sequence[Match]) -> Floats:
    scale = cohort.matrix.allele_scale or DIPLOID
    rows = [each.row for each in matches if each.row]
    scores = cohort.scores(np.array([row.number for row in rows], np.int64))
    unlisted = [each.unlisted for each in matches]
    scores[unlisted] = np.where(scores[unlisted] == 0, 0, np.nan)  # an unlisted allele may be the model's
    swapped = np.array([each.swapped for each in matches])
    others = scale.swapped(scores[swapped])
    others[(others < scale.none - ROUNDING).any(axis=1)] = np.nan  # more copies than the cohort's ploidy allows
    scores[swapped] = others
    for i, match in enumerate(matches):
        if match.rivals and match.swapped:
            scores[i] = scale.none + _without_rivals(cohort, match, scores[i] - scale.none)
    return scores


@dataclass(frozen=True)
class Matched:
    """A model's variables in a new cohort."""

    cohort: Cohort
    variables: Sequence[Variable]
    matches: Sequence[Match]
    trained_scale: AlleleScale | None

    @property
    def found(self) -> Ints:
        """In the file's order, which reads fastest."""
        rows = np.array([each.row.number if each.row else -1 for each in self.matches], np.int64)
        return np.argsort(rows, kind="stable")[(rows < 0).sum() :]

    @property
    def means(self) -> Floats:
        """In training."""
        return np.array([each.mean for each in self.variables])

    @property
    def is_rescaled(self) -> bool:
        return None not in (self.trained_scale, self.cohort.matrix.allele_scale) and (
            self.trained_scale != self.cohort.matrix.allele_scale
        )

    def may_count_alleles(self, part: Ints) -> Bools:
        codings = (self.variables[i].coding for i in part.tolist())
        return np.array([not (coding and is_text_coded(coding)) for coding in codings], bool)

    def scores(self, part: Ints) -> Floats:
        """Return those of the model's own alleles, on its own scale, with NaN where they are unknown."""
        scores = _own_scores(self.cohort, [self.matches[i] for i in part.tolist()])
        own = self.cohort.matrix.allele_scale
        if own and self.trained_scale and self.is_rescaled:
            shares = own.shares(scores)
            counting = self.may_count_alleles(part) & ~((shares < -ROUNDING) | (shares > 1 + ROUNDING)).any(axis=1)
            scores[counting] = self.trained_scale.scores(shares[counting])
        return scores

    def scores_or_nan(self, part: Ints) -> Floats:
        """The same for variables that the cohort may lack."""
        scores = np.full((len(part), self.cohort.n), np.nan)
        is_found = np.array([self.matches[i].row is not None for i in part.tolist()], bool)
        if is_found.any():
            scores[is_found] = self.scores(part[is_found])
        return scores


def weighted_sums(matched: Matched, weights: Floats) -> Sums:
    """`weights` has a column for each variable. What is absent or missing takes its training mean."""
    cohort = matched.cohort
    means = matched.means
    found = matched.found
    absent = np.ones(len(means), bool)
    absent[found] = False
    totals = np.tile((weights[:, absent] @ means[absent])[:, None], cohort.n)
    imputed = np.full(cohort.n, absent.sum())
    missing = np.full(len(means), cohort.n)
    for span in spans(len(found), max(1, BLOCK_CELLS // cohort.n)):
        part = found[span]
        scores = matched.scores(part)
        unknown = np.isnan(scores)
        totals += weights[:, part] @ np.where(unknown, means[part, None], scores)
        imputed += unknown.sum(axis=0)
        missing[part] = unknown.sum(axis=1)
    return Sums(totals, imputed, missing)
