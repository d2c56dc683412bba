"""Correlated traits, and the mixed model's part in a study of them, without a workflow."""

from dataclasses import replace

import numpy as np
import relatives

from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.lmm.genome import Genome
from catsis.lmm.model import FIRST_GUESS, NO_LEADS
from catsis.lmm.solvers.choice import compute_grm, solver_for
from catsis.lmm.stage import Setup
from catsis.together.genetic import genetic_correlations
from catsis.together.model import LeftOut, OuterFolds, inner_residuals
from catsis.traits import QUANTITATIVE
from catsis.traits.kind import HeldOut


def correlated(rng, count, correlation, size):
    return np.sqrt(correlation) * rng.normal(size=size) + np.sqrt(1 - correlation) * rng.normal(size=(count, size))


def traits(x, seed, count, genetic, noise, heritability=0.5):
    """Return [trait, sample], with those correlations of the polygenic terms and of the noise."""
    rng = np.random.default_rng(seed)
    z = relatives.standardised(x)
    polygenic = correlated(rng, count, genetic, len(z)) @ z / np.sqrt(len(z))
    return np.sqrt(heritability) * polygenic + np.sqrt(1 - heritability) * correlated(rng, count, noise, x.shape[1])


def reference_study():
    """The genotypes and traits that GEMMA was given. Their pairs' genetic correlations differ."""
    x = relatives.families(35, count=150, p=1000)
    y = np.vstack([traits(x, 1, 2, 0.6, 0.2), traits(x, 2, 2, 0.0, 0.6, heritability=0.4)])
    return x, (y * [[1], [10], [-1], [1]]).round(4)


def cohorts_of(x, y):
    whole = Cohort.whole(Matrix.of_scores([x]))
    return [replace(whole, y=own, trait=QUANTITATIVE).subset(np.isfinite(own)) for own in y]


def correlations(x, y):
    cohorts = cohorts_of(x, y)
    shares = [solver_for(cohort, compute_grm(cohort)).lmm(NO_LEADS, FIRST_GUESS).h2 for cohort in cohorts]
    return genetic_correlations(cohorts, np.array(shares), np.arange(len(x)))


def fitted(cohort):
    """Return the predictions of all the matrix's samples, and the inner residuals."""
    setup = Setup.of(compute_grm(cohort), Genome.unmapped(cohort), loco=False, ancestry=False)
    predictor, validated = setup.predictor(setup.select(0.1), seed=1)
    scores = Cohort.whole(cohort.matrix).scores(predictor.index)
    filled = np.where(np.isnan(scores), predictor.means[:, None], scores)
    return predictor.model.eta(filled), inner_residuals(cohort, validated)


def left_out_of(x, y):
    predictions, residuals = np.transpose([fitted(cohort) for cohort in cohorts_of(x, y)], (1, 0, 2))
    return LeftOut.of(y, residuals, predictions)


def outer_folds(cohort, folds):
    alone = np.empty(cohort.n)
    residuals = []
    for fold in range(1, folds.max() + 1):
        predictions, own = fitted(cohort.subset(folds != fold))
        alone[folds == fold] = predictions[cohort.samples[folds == fold]]
        residuals.append(own)
    heldout = HeldOut(cohort.y, folds, None, np.full(cohort.n, cohort.y.mean()))
    return OuterFolds(cohort.samples, heldout, alone, residuals)
