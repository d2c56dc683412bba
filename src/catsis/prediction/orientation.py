"""Which allele a new cohort counts, where the alleles' names leave that open.

Variant j has the frequency p_j in training, and the n_j new samples hold k_j, the sum of their shares of the allele.
A sample is one draw, which is right for inbred lines and cautious for others. After Balding and Nichols (1995), with
a drift F that both cohorts share,

    k_j ~ BetaBinomial(n_j, mean 1/2 + (1 - F)(p_j - 1/2), correlation F),

but for a share F / 5 of outliers, at any frequency. A variant that is turned has n_j - k_j in place of k_j, and a file
turns each at some rate. F and the rate are summed over grids. Variants whose alleles settle the matter, the anchors,
inform both.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, expit, logit, logsumexp, softmax, xlogy

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import DIPLOID
from catsis.parallel import spans
from catsis.prediction.coding import TRUST
from catsis.prediction.counting import Match
from catsis.prediction.scoring import BLOCK_CELLS, ROUNDING, Matched
from catsis.stats.linear import standardise_rows

logger = logging.getLogger(__name__)

DRIFTS = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 0.6])
OUTLIERS_BY_DRIFT = 0.2
RATES = np.array([0, 0.02, 0.2, 0.5, 0.8, 0.98, 1])
TURNED_FILES = np.array([0, 0.1, 0.1, 0.2, 0.05, 0.05, 0.5])
"""The prior of each rate, given that a file turns any variant."""
SUSPICION = 0.01
"""The prior that a file which gives no sign of it turns any; and that the open variants differ from the anchors."""
DOUBT = 0.1
"""A variant is undecided if its less likely orientation has this posterior probability."""
DECISIVE = math.log(1000)
MOST_INDEPENDENT = 1000
"""More variants than this add little evidence on a file, as they are in LD."""
UNSEEN_LD = 3
"""A single sample cannot show LD, so each of its variants is taken to have this many proxies."""
SURVEYED = 300

OTHER_STRAND = {"matched": "flipped and swapped", "swapped": "flipped"}
OTHER_ALLELE = {"matched": "swapped", "unchecked": "swapped", "swapped": "matched"}


@dataclass(frozen=True)
class Question:
    """The variants that leave one thing open, and the anchors that show how the file treats it."""

    what: str
    advice: str
    statuses: dict[str, str]
    """What each becomes if its variant is turned."""
    open: Ints
    anchors: Ints
    turned_anchors: int = 0
    suspicion: float = SUSPICION
    log_odds: Floats | float = 0.0
    """That each open variant is turned, from its spelling."""


def _where(flags: Sequence[bool]) -> Ints:
    return np.flatnonzero(np.array(flags, bool))


def _strand(matches: Sequence[Match], anchors: Ints) -> Question:
    """Where all the anchors keep their alleles' order, an A/T that is spelt T/A was flipped rather than swapped."""
    palindromes = _where([each.doubt == "strand" and each.status in OTHER_STRAND for each in matches])
    swapped = np.array([each.swapped for each in matches])
    order = set(swapped[anchors].tolist())
    log_odds: Floats | float = 0.0
    if len(order) == 1:
        log_odds = np.where(swapped[palindromes] == order.pop(), -1, 1) * math.log1p(len(anchors))
    flipped = sum(matches[i].status.startswith("flipped") for i in anchors)
    return Question(
        what=f"A/T or C/G variant(s), with {flipped:,} of {len(anchors):,} other SNPs on the other strand",
        advice="Put the file on training's strand, or leave all such variants out with --ambiguous drop.",
        statuses=OTHER_STRAND,
        open=palindromes,
        anchors=anchors,
        turned_anchors=flipped,
        suspicion=0.5 if flipped or (swapped.any() and not len(anchors)) else SUSPICION,
        log_odds=log_odds,
    )


def _reference(matches: Sequence[Match], anchors: Ints) -> Question:
    return Question(
        what="variant(s) in reference blocks, where training did not say which allele is the reference",
        advice="Give a VCF with a record at each of the model's sites.",
        statuses=OTHER_ALLELE,
        open=_where([each.doubt == "reference" and each.row is not None for each in matches]),
        anchors=anchors,
        turned_anchors=sum(matches[i].swapped for i in anchors),
    )


def _unnamed(matched: Matched) -> Question:
    unnamed = _where([each.lacks_alleles for each in matched.matches])
    own = matched.cohort.matrix.allele_scale
    has_scale = own is not None and (own == DIPLOID or matched.trained_scale is not None)
    may_turn = matched.may_count_alleles(unnamed) & has_scale
    return Question(
        what="predictor(s) without alleles, whose means are unlike training's",
        advice="Recode the columns to count the allele that training counted.",
        statuses=OTHER_ALLELE,
        open=unnamed[may_turn],
        anchors=unnamed[:0],
    )


def _log_likelihoods(matched: Matched, part: Ints) -> Floats:
    """Return [as matched or turned, drift, variant], up to a constant. Scores off the scale cannot be turned."""
    scale = matched.trained_scale or DIPLOID
    k = np.zeros(len(part))
    n = np.zeros(len(part))
    p = scale.shares(matched.means[part])
    is_off = np.abs(p - 0.5) > 0.5 + ROUNDING
    for span in spans(len(part), max(1, BLOCK_CELLS // matched.cohort.n)):
        shares = scale.shares(matched.scores(part[span]))
        is_off[span] |= (np.abs(shares - 0.5) > 0.5 + ROUNDING).any(axis=1)
        k[span] = np.nansum(shares.clip(0, 1), axis=1)
        n[span] = np.isfinite(shares).sum(axis=1)
    drift = DRIFTS[:, None]
    mean = 0.5 + (1 - drift) * (p.clip(0, 1) - 0.5)
    a = mean * (1 - drift) / drift
    b = (1 - mean) * (1 - drift) / drift
    counts = np.array([k, n - k])[:, None]
    drifted = betaln(a + counts, b + n - counts) - betaln(a, b) - betaln(1 + k, 1 + n - k)
    outliers = OUTLIERS_BY_DRIFT * drift
    return np.where(is_off, np.nan, np.logaddexp(np.log1p(-outliers) + drifted, np.log(outliers)))


def _independence(matched: Matched, part: Ints) -> float:
    """Return the effective share of independent variants: 1 over their mean LD score."""
    n = matched.cohort.n
    scores = matched.scores(part[evenly(len(part), min(SURVEYED, 8 * BLOCK_CELLS // n + 1))])
    means = np.nansum(scores, axis=1) / np.maximum(np.isfinite(scores).sum(axis=1), 1)
    unit = standardise_rows(np.where(np.isnan(scores), means[:, None], scores))
    ld_score = ((unit @ unit.T) ** 2).sum(axis=1).mean() - (len(unit) - 1) / max(n - 1, 1)
    return min(1, MOST_INDEPENDENT / len(part)) / max(ld_score, 1 + UNSEEN_LD / n)


def _rate_prior(question: Question) -> Floats:
    """Mostly the anchors' rate. But a file may have had its anchors put right, and not the others."""
    prior = question.suspicion * TURNED_FILES + (1 - question.suspicion) * (RATES == 0)
    if not len(question.anchors):
        return prior
    turned = question.turned_anchors
    shared = softmax(np.log(prior) + xlogy(turned, RATES) + xlogy(len(question.anchors) - turned, 1 - RATES))
    return (1 - SUSPICION) * shared + SUSPICION * (TURNED_FILES + TURNED_FILES[::-1]) / 2


def _drift_prior(matched: Matched, anchors: Ints) -> Floats:
    """Return its logarithm."""
    part = anchors[evenly(len(anchors), SURVEYED)]
    if not len(part):
        return np.zeros(len(DRIFTS))
    return _independence(matched, part) * np.nansum(_log_likelihoods(matched, part)[0], axis=1)


def _posterior(matched: Matched, question: Question) -> tuple[Floats, float]:
    """Return each open variant's probability of being turned, and the log Bayes factor of none against all."""
    as_matched, turned = _log_likelihoods(matched, question.open)
    is_off = np.isnan(as_matched[0])
    as_matched = np.nan_to_num(as_matched)
    log_ratios = np.nan_to_num(turned) - as_matched
    independence = _independence(matched, question.open)
    pooled = log_ratios + question.log_odds / independence  # LD does not weaken what the spelling shows
    with np.errstate(divide="ignore"):
        fits = np.array([np.logaddexp(np.log1p(-rate), np.log(rate) + pooled).sum(axis=1) for rate in RATES])
    evidence = independence * (as_matched.sum(axis=1) + fits) + _drift_prior(matched, question.anchors)
    weights = softmax(evidence + np.log(_rate_prior(question))[:, None])
    log_odds = log_ratios + question.log_odds
    chances = sum(row @ expit(logit(rate) + log_odds) for rate, row in zip(RATES, weights, strict=True))
    return np.where(is_off, 0, chances), logsumexp(evidence[0]) - logsumexp(evidence[-1])


def _decide(matched: Matched, question: Question, source: str) -> tuple[Bools, bool]:
    """Return which open variants are turned, and whether their frequencies alone show that."""
    chances, log_bayes_factor = _posterior(matched, question)
    undecided = question.open[np.minimum(chances, 1 - chances) > DOUBT]
    if len(undecided):
        names = some(matched.variables[i].name for i in undecided)
        raise CatsisError(
            f"{source}: its coding is in doubt. It has {len(chances):,} {question.what}. The training means do not "
            f"show which allele is counted at {len(undecided):,} of them: {names}. {question.advice} {TRUST}"
        )
    turned = chances > 0.5
    if turned.any():
        logger.info("Turned %s of the %s %s.", f"{turned.sum():,}", f"{len(turned):,}", question.what)
    return turned, abs(log_bayes_factor) > DECISIVE


def orient(matched: Matched, source: str) -> tuple[list[Match], bool]:
    """Return the matches as the evidence has them, and whether predictors without alleles are taken on trust."""
    matches = list(matched.matches)
    anchors = _where([each.shows_strand for each in matches])
    unnamed = _unnamed(matched)
    on_trust = False
    for question in (_strand(matches, anchors), _reference(matches, anchors), unnamed):
        if not len(question.open):
            continue
        turned, is_shown = _decide(matched, question, source)
        for i in question.open[turned].tolist():
            matches[i] = matches[i]._replace(status=question.statuses[matches[i].status])
        on_trust = question is unnamed and not is_shown
    return matches, on_trust
