"""Which allele a new cohort counts, where the alleles' names leave that open.

That is so for A/T and C/G variants, for variants in reference blocks, and for a table without alleles. A file turns
each such variant at some rate, which is usually 0 or 1. The variants whose alleles settle the matter, the anchors,
inform that rate and the drift between the cohorts, and both are summed over grids. Each variant then has a posterior
probability of being turned, from all that `evidence` has.
"""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.special import expit, logit, softmax, xlogy

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import DIPLOID
from catsis.prediction import evidence
from catsis.prediction.coding import TRUST
from catsis.prediction.counting import Match
from catsis.prediction.scoring import Matched
from catsis.prediction.training import Namesakes

logger = logging.getLogger(__name__)

RATES = np.array([0, 0.02, 0.2, 0.5, 0.8, 0.98, 1])
TURNED_FILES = np.array([0, 0.1, 0.1, 0.2, 0.05, 0.05, 0.5])
"""The prior of each rate, given that a file turns any variant."""
EITHER_WAY = np.array([0.49, 0.004, 0.004, 0.004, 0.004, 0.004, 0.49])
"""The prior of each rate for a table without alleles, which is as likely to count one as the other."""
SUSPICION = 0.01
"""The prior that a file which gives no sign of it turns any variant, or treats the anchors unlike the others."""
DOUBT = 0.1
"""A variant is undecided if its less likely orientation has this posterior probability."""
MEAN_DOUBT = 0.02
"""The limit on that probability's mean over the variants, unless the file's spelling vouches for them."""
ENOUGH_ANCHORS = 30
"""A model with fewer takes further ones from the training cohort's other variants."""

OTHER_STRAND = {"matched": "flipped and swapped", "swapped": "flipped"}
OTHER_ALLELE = {"matched": "swapped", "unchecked": "swapped", "swapped": "matched"}


@dataclass(frozen=True)
class Question:
    """The variants that leave one thing open."""

    what: str
    advice: str
    statuses: dict[str, str]
    """What each status becomes if its variant is turned."""
    part: Ints
    prior: Floats
    """The probability of each of `RATES`."""
    needs_proof: bool = False
    log_odds: Floats | float = 0.0
    """Each variant's log-odds of being turned, from its spelling."""


def _where(flags: Iterable[bool]) -> Ints:
    return np.flatnonzero(np.fromiter(flags, bool))


def _rate_prior(turned: int, anchors: int, suspicion: float = SUSPICION, apart: float = SUSPICION) -> Floats:
    """The rate is the anchors', but for the probability `apart` that a file had only some variants put right."""
    prior = suspicion * TURNED_FILES + (1 - suspicion) * (RATES == 0)
    if not anchors:
        return prior
    shared = softmax(np.log(prior) + xlogy(turned, RATES) + xlogy(anchors - turned, 1 - RATES))
    return (1 - apart) * shared + apart * (TURNED_FILES + TURNED_FILES[::-1]) / 2


def _strand(matches: Sequence[Match], anchors: Sequence[Match]) -> Question:
    """Where all the anchors keep their alleles' order, an A/T that is spelt T/A was flipped rather than swapped.

    A spelling that is at odds with the anchors' strand raises the prior so far that one such variant is undecided.
    """
    part = _where(each.doubt == "strand" and each.status in OTHER_STRAND for each in matches)
    flipped = sum(each.status.startswith("flipped") for each in anchors)
    orders = {each.swapped for each in anchors}
    seems_flipped = np.array([matches[i].swapped != any(orders) for i in part], bool)
    is_odd = len(orders) < 2 and bool((seems_flipped != (2 * flipped > len(anchors))).any())
    apart = float(np.clip(4 * is_odd / (1 + len(anchors)), SUSPICION, 0.5))
    return Question(
        what=f"A/T or C/G variant(s), with {flipped:,} of {len(anchors):,} other SNPs on the other strand",
        advice="Put the file on training's strand, or leave all such variants out with --ambiguous drop.",
        statuses=OTHER_STRAND,
        part=part,
        prior=_rate_prior(flipped, len(anchors), 0.5 if flipped or is_odd else SUSPICION, apart),
        needs_proof=is_odd,
        log_odds=(len(orders) < 2) * np.where(seems_flipped, 1, -1) * math.log1p(len(anchors)),
    )


def _reference(matches: Sequence[Match], anchors: Sequence[Match]) -> Question:
    return Question(
        what="variant(s) in reference blocks, where training did not say which allele is the reference",
        advice="Give a VCF with a record at each of the model's sites.",
        statuses=OTHER_ALLELE,
        part=_where(each.doubt == "reference" and each.row is not None for each in matches),
        prior=_rate_prior(sum(each.swapped for each in anchors), len(anchors)),
    )


def _unnamed(matched: Matched) -> Question:
    """A few columns of numbers beside many calls with alleles are seldom variants, and need no proof."""
    part = _where(each.lacks_alleles and each.row is not None for each in matched.matches)
    needs_proof = 2 * len(part) >= len(matched.found)
    has_scale = matched.own_scale == DIPLOID or bool(matched.own_scale and matched.trained_scale)
    part = part[has_scale & matched.may_count_alleles(part) & ~matched.cohort.matrix.genes.holds(matched.rows[part])]
    return Question(
        what="predictor(s) without alleles",
        advice="Name the counted allele in both tables, or give the samples' response, or add some training samples.",
        statuses=OTHER_ALLELE,
        part=part[~evidence.Counts.of(matched, part).is_off],
        prior=EITHER_WAY if needs_proof else _rate_prior(0, 0),
        needs_proof=needs_proof,
    )


@dataclass(frozen=True)
class Orienter:
    matched: Matched
    coefficients: Floats
    y: Floats | None
    namesakes: Namesakes
    folder: Path | None
    """The results of the model's run, if they are at hand."""

    @property
    def anchors(self) -> Ints:
        return _where(each.shows_strand for each in self.matched.matches)

    def _drift_prior(self) -> Floats:
        """Return the log-likelihood of each drift, from the anchors."""
        part = self.matched.surveyed(self.anchors)
        log_likelihoods = evidence.Counts.of(self.matched, part).log_likelihoods()[0].sum(axis=1)
        return log_likelihoods * (evidence.independence(self.matched, part) if len(part) else 0)

    def _turned(self, question: Question) -> Bools:
        """Return which of its variants are turned. The response is asked only if the genotypes do not decide."""
        part = question.part
        counts = evidence.Counts.of(self.matched, part)
        independent = evidence.independence(self.matched, part)
        as_it_is, turned = counts.log_likelihoods()
        own_log_odds = question.log_odds + evidence.by_shared_samples(self.matched, self.namesakes)[part]
        pooled = turned - as_it_is + own_log_odds / independent  # LD weakens only what the frequencies show
        with np.errstate(divide="ignore"):
            fits = np.array([np.logaddexp(np.log1p(-rate), np.log(rate) + pooled).sum(axis=1) for rate in RATES])
        log_posterior = independent * (as_it_is.sum(axis=1) + fits) + self._drift_prior()  # [rate, drift]
        log_posterior += np.log(question.prior)[:, None]
        given_rate = expit(logit(RATES)[:, None, None] + turned - as_it_is + own_log_odds) * ~counts.is_off

        for source in ("genotypes", "training cohort", "response"):
            if source == "training cohort":
                log_posterior += _favouring_turned(evidence.by_training_cohort(counts, independent))
            elif source == "response" and self.y is not None:
                log_posterior += _favouring_turned(evidence.by_response(self.matched, part, self.coefficients, self.y))
            probabilities = np.tensordot(softmax(log_posterior), given_rate)
            doubts = np.minimum(probabilities, 1 - probabilities)
            if doubts.max() <= DOUBT and not (question.needs_proof and doubts.mean() > MEAN_DOUBT):
                return probabilities > 0.5
        undecided = part[doubts > (DOUBT if doubts.max() > DOUBT else MEAN_DOUBT)]
        raise CatsisError(
            f"{self.matched.source}: its coding is in doubt. It has {len(part):,} {question.what}, and nothing shows "
            f"which allele is counted at {len(undecided):,} of them: "
            f"{some(self.matched.variables[i].name for i in undecided)}. {question.advice} {TRUST}"
        )

    def oriented(self) -> Matched:
        """Return the matches as the evidence has them, or raise where it does not decide."""
        matches = list(self.matched.matches)
        anchors = [matches[i] for i in self.anchors]
        further = []
        if self.folder and len(anchors) < ENOUGH_ANCHORS and any(each.doubt == "strand" for each in matches):
            further = evidence.further_anchors(self.matched, self.folder)
        for question in (_strand(matches, anchors + further), _reference(matches, anchors), _unnamed(self.matched)):
            turned = question.part[self._turned(question)].tolist() if len(question.part) else []
            if turned:
                logger.info("Turned %s of the %s %s.", f"{len(turned):,}", f"{len(question.part):,}", question.what)
            for i in turned:
                matches[i] = matches[i]._replace(status=question.statuses[matches[i].status])
        return replace(self.matched, matches=matches)


def _favouring_turned(log_bayes_factor: float) -> Floats:
    """Spread a log Bayes factor over [rate, drift]. It says which way most variants are, but not how many."""
    return log_bayes_factor / 2 * np.sign(RATES[:, None] - 0.5)
