"""The evidence on which allele a new cohort counts. To "turn" a variant is to count its other allele.

Variant j has the frequency p_j in training, and the n_j new samples hold k_j, the sum of their shares of the allele.
A sample is one draw, which is right for inbred lines and cautious for others. After Balding and Nichols (1995), with
a drift F that both cohorts share,

    k_j ~ BetaBinomial(n_j, mean 1/2 + (1 - F)(p_j - 1/2), correlation F),

but for a share F / 5 of outliers, at any frequency. A variant that is turned has n_j - k_j in place of k_j.
That says little where all p_j are near 1/2, as in a cross, so the other functions give further evidence.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaln, logit

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import impute
from catsis.io.labels import base_pair
from catsis.models.model import Variable
from catsis.prediction.counting import Match
from catsis.prediction.matching import match_variables
from catsis.prediction.scoring import SURVEYED, Matched, is_off_scale
from catsis.prediction.training import AGREEING, Namesakes
from catsis.stats.linear import centred_basis, residualise, standardise_rows

DRIFTS = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 0.6])
OUTLIERS_BY_DRIFT = 0.2
MOST_INDEPENDENT = 1000
"""More variants than this add little evidence on a file, as they are in LD."""
UNSEEN_LD = 3
"""A single sample cannot show LD, so each of its variants is taken to have this many proxies."""
FEWEST_SHARED_CALLS = 15
"""So many independent calls show that namesakes are the same samples."""


class Counts(NamedTuple):
    """p, k and n for some variants, and whether a variant's scores leave the scale, so that it cannot be turned."""

    p: Floats
    k: Floats
    n: Floats
    is_off: Bools

    @classmethod
    def of(cls, matched: Matched, part: Ints) -> "Counts":
        p = matched.scale.shares(matched.means[part])
        sums = [np.empty((3, 0))]
        for block in matched.blocks(part):
            shares = matched.scale.shares(matched.scores(block))
            sums.append(np.nansum([shares.clip(0, 1), np.isfinite(shares), is_off_scale(shares)], axis=2))
        k, n, off = np.hstack(sums)
        return cls(p.clip(0, 1), k, n, is_off_scale(p) | (off > 0))

    def log_likelihoods(self) -> Floats:
        """Return [as it is or turned, drift, variant], up to a constant. It is 0 for a variant off the scale."""
        drift = DRIFTS[:, None]
        mean = 0.5 + (1 - drift) * (self.p - 0.5)
        a = mean * (1 - drift) / drift
        b = (1 - mean) * (1 - drift) / drift
        k = np.array([self.k, self.n - self.k])[:, None]
        drifted = betaln(a + k, b + self.n - k) - betaln(a, b) - betaln(1 + self.k, 1 + self.n - self.k)
        outliers = OUTLIERS_BY_DRIFT * drift
        return np.where(self.is_off, 0, np.logaddexp(np.log1p(-outliers) + drifted, np.log(outliers)))


def independence(matched: Matched, part: Ints) -> float:
    """Return the effective share of independent variants: 1 over their mean LD score."""
    n = matched.cohort.n
    scores = matched.scores(matched.surveyed(part))
    standardised = standardise_rows(impute(scores)[0])
    ld_score = ((standardised @ standardised.T) ** 2).sum(axis=1).mean() - (len(scores) - 1) / max(n - 1, 1)
    return min(1, MOST_INDEPENDENT / len(part)) / max(ld_score, 1 + UNSEEN_LD / n)


def further_anchors(matched: Matched, folder: Path) -> list[Match]:
    """Return the matches that show the strand, among some training variants that are not in the model."""
    if not (folder / "screen/scores.tsv").is_file():
        return []
    table = pd.read_csv(folder / "screen/scores.tsv", sep="\t", nrows=SURVEYED, dtype=str)
    table = table.dropna(subset=["effect_allele", "other_allele"]).fillna("0")
    variables = [
        Variable(
            name=row.predictor,
            id=row.predictor,
            chrom=row.chrom,
            pos=base_pair(row.pos),
            effect_allele=row.effect_allele,
            other_allele=row.other_allele,
            mean=math.nan,
        )
        for row in table[~table["predictor"].isin([each.name for each in matched.variables])].itertuples()
    ]
    return [each for each in match_variables(variables, matched.store) if each.shows_strand]


def by_shared_samples(matched: Matched, namesakes: Namesakes) -> Floats:
    """Return each variable's log-odds of being turned, from the samples that were in training too.

    Namesakes are taken for those if their calls agree with training's, with each variant turned as suits it best.
    """
    log_odds = np.zeros(len(matched.variables))
    if not namesakes.scores.size:
        return log_odds
    scores = matched.scores(namesakes.part)
    agreements = np.array([namesakes.agreement(scores), namesakes.agreement(matched.scale.swapped(scores))])
    as_it_is, turned = np.nansum(agreements, axis=2)
    calls = np.isfinite(agreements[0]).sum()
    are_the_same = np.maximum(as_it_is, turned).sum() >= AGREEING * calls
    if are_the_same and calls * independence(matched, namesakes.part) >= FEWEST_SHARED_CALLS:
        log_odds[namesakes.part] = (turned - as_it_is) * logit(AGREEING)
    return log_odds


def by_training_cohort(counts: Counts, independent: float) -> float:
    """Return the log Bayes factor that all are turned, if the cohort is mostly the training cohort itself.

    Its frequencies f then repeat even the chance deviations of p from 1/2. Over m independent variants, the likelihood
    ratio of f = p against f = 1/2 is (sum (f - 1/2)^2 / sum (f - p)^2)^(m/2). The ratio of the sums is halved, as two
    cohorts that each count their own minor allele reach 1.4.
    """
    f = (counts.k + 1e-9) / (counts.n + 2e-9)
    misfits = np.array([np.sum((f - p) ** 2) for p in (counts.p, 1 - counts.p)]) + 1e-15
    as_it_is, turned = np.log(np.maximum(np.sum((f - 0.5) ** 2) / misfits / 2, 1))
    return float(independent * len(f) / 2 * (turned - as_it_is))


def by_response(matched: Matched, part: Ints, coefficients: Floats, y: Floats) -> float:
    """Return the log Bayes factor that all of `part` are turned, as their score then predicts the response backwards.

    z tests its partial correlation with y, given the rest of the score. The model may predict nothing, so the factor
    is (1 + exp(z^2 / 2)) / 2 in favour of the orientation that makes z positive.
    """
    known = ~np.isnan(y)
    if known.sum() < 5 or not y[known].std():
        return 0.0
    is_open = np.isin(np.arange(len(coefficients)), part)
    own, rest = matched.weighted_sums(coefficients * np.array([is_open, ~is_open])).totals[:, known]
    own, response = standardise_rows(residualise(centred_basis(rest[None]), np.array([own, y[known]])))
    z = math.atanh(np.clip(own @ response, -0.999, 0.999)) * math.sqrt(known.sum() - 4)
    return -math.copysign(np.logaddexp(0, z**2 / 2) - math.log(2), z)
