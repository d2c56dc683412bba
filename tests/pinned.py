"""The mixed model's results on one cohort of sibships, for each solver and kind of trait."""

from itertools import product

import numpy as np
import relatives
from helpers import cohort_of
from mapping import SOLVERS, Analysis, genome_of

CASES = list(product(SOLVERS, ("quantitative", "binary")))


def _rounded(values):
    return [float(f"{value:.6g}") for value in values]


def results(solver, kind):
    x = relatives.families(3, count=110, p=1200, missing=0.01, linkage=0.97)
    age = np.random.default_rng(2).normal(50, 10, x.shape[1])
    y = relatives.trait(x, 4, loci=0.4, background=0.25) + 0.02 * age
    everyone = cohort_of(x, y if kind == "quantitative" else (y > np.quantile(y, 0.6)) * 1.0, age[None])
    is_training = np.arange(everyone.n) % 11 > 0
    found = Analysis(everyone.subset(is_training), genome_of(len(x), 6), solver=solver)
    loci = found.loci
    unseen = everyone.subset(~is_training)
    scores = unseen.scores(found.predictor.index)
    scores = np.where(np.isnan(scores), found.predictor.means[:, None], scores)
    return {
        "loci": loci.leads.tolist(),
        "sets": [sorted(each.predictors.tolist()) for each in loci.sets],
        "neg_log10_p": _rounded(-np.log10(loci.p)),
        "effects": _rounded(loci.effects),
        "se": _rounded(loci.se),
        "scan": _rounded(loci.tests.neg_log10_p[::20]),
        "variance": _rounded(row["share"] for row in found.variance().rows()),
        "predictions": _rounded(found.predictor.model.eta(np.vstack([unseen.covariates, scores]))),
    }
