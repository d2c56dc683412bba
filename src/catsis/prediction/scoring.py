"""Weighted sums of a new cohort's scores, a block of variables at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.parallel import spans
from catsis.prediction.counting import Match

BLOCK_CELLS = 1 << 20
ROUNDING = 0.01
"""By this much may a site's dosages exceed two copies."""


@dataclass(frozen=True)
class Sums:
    totals: Floats
    """[row of weights, sample]."""
    imputed: Ints
    """By sample, the variables that took their training mean."""
    missing: Ints
    """By variable, the samples that did."""


def _without_rivals(cohort: Cohort, match: Match, copies: Floats) -> Floats:
    third = cohort.scores(np.array([rival.row for rival in match.rivals]))
    swapped = [rival.swapped for rival in match.rivals]
    third[swapped] = 2 - third[swapped]
    left = copies - third.sum(axis=0)
    left[left < -ROUNDING] = np.nan  # the rows contradict each other
    return np.where(copies == 0, 0, np.maximum(left, 0))


def _scores(cohort: Cohort, matches: Sequence[Match]) -> Floats:
    """Return the copies of the model's own alleles, with NaN where they are unknown."""
    rows = [each.row for each in matches if each.row]
    scores = cohort.scores(np.array([row.number for row in rows], np.int64))
    unlisted = [each.unlisted for each in matches]
    scores[unlisted] = np.where(scores[unlisted] == 0, 0, np.nan)  # an unlisted allele may be the model's
    swapped = np.array([each.swapped for each in matches])
    others = 2 - scores[swapped]
    others[(others < -ROUNDING).any(axis=1)] = np.nan  # polyploid, with an unknown number of copies in all
    scores[swapped] = others
    for i, match in enumerate(matches):
        if match.rivals:
            scores[i] = _without_rivals(cohort, match, scores[i])
    return scores


def weighted_sums(cohort: Cohort, matches: Sequence[Match], weights: Floats, means: Floats) -> Sums:
    """`weights` has a column for each match. What is absent or missing takes its value in `means`."""
    rows = np.array([each.row.number if each.row else -1 for each in matches], np.int64)
    absent = rows < 0
    found = np.argsort(rows, kind="stable")[absent.sum() :]  # in the file's order, which reads fastest
    totals = np.tile((weights[:, absent] @ means[absent])[:, None], cohort.n)
    imputed = np.full(cohort.n, absent.sum())
    missing = np.full(len(matches), cohort.n)
    for span in spans(len(found), max(1, BLOCK_CELLS // cohort.n)):
        part = found[span]
        scores = _scores(cohort, [matches[i] for i in part.tolist()])
        unknown = np.isnan(scores)
        totals += weights[:, part] @ np.where(unknown, means[part, None], scores)
        imputed += unknown.sum(axis=0)
        missing[part] = unknown.sum(axis=1)
    return Sums(totals, imputed, missing)
