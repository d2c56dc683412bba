"""Which predictors may carry the picks' effects, judged on a pool of whitened ones."""

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.credible import RIVAL, Chances
from catsis.mixed.dense.reml import DenseFit, Models
from catsis.mixed.dense.scan import Pool, shortlist, standardised
from catsis.mixed.dense.whitening import Gls
from catsis.mixed.limits import pool_size
from catsis.mixed.logistic_effect import Effect, effect_probabilities
from catsis.mixed.model import fixed_rows
from catsis.mixed.susie import single_effects
from catsis.parallel import thread_map


def _candidates(cohort: Cohort, picks: Ints, threads: int) -> Ints:
    """Return the predictors that are most correlated with any pick, wherever they lie."""
    if len(cohort.predictors) <= pool_size(cohort.n):
        return cohort.predictors
    probes = cohort.unit(picks, np.float32)

    def closeness(block: Ints) -> Floats:
        return np.abs(cohort.unit(block, np.float32) @ probes.T).max(axis=1)

    parts = thread_map(closeness, cohort.blocks(cohort.predictors), threads, "Mixed model, credible sets")
    return np.union1d(shortlist(cohort, np.concatenate(list(parts))), picks)


def _logistic_effects(models: Models, fit: DenseFit, picks: Ints, index: Ints, predictors: int) -> Floats:
    cohort = models.cohort
    probes = cohort.unit(picks, np.float32)
    closeness = np.vstack([np.abs(cohort.unit(block, np.float32) @ probes.T) for block in cohort.blocks(index)])
    coefficients = fit.gls.coefficients

    def probabilities(place: int) -> Floats:
        is_rival = closeness[:, place] >= RIVAL
        row = len(fit.fixed) - len(picks) + place
        effect = Effect(coefficients[row], fit.fixed[row], others=np.delete(fit.fixed, row, axis=0))
        chances = np.zeros(len(index))
        chances[is_rival] = effect_probabilities(cohort, fit, effect, index[is_rival], predictors)
        return chances

    return np.array(list(thread_map(probabilities, range(len(picks)), models.threads)))


def _normal_effects(models: Models, fit: DenseFit, picks: Ints, index: Ints, predictors: int) -> Floats:
    """The predictors and the trait are whitened by that fit's V, with the covariates alone taken out."""
    gls = Gls(fit.gls.whitener, fixed_rows(models.cohort), models.problem.y)
    pool = Pool.of(gls, index, standardised(models.cohort, index))
    pool.rows[~pool.usable] = 0
    return single_effects(pool.rows, gls.residuals, np.searchsorted(index, picks), predictors)


def effect_chances(models: Models, fit: DenseFit, picks: Ints, usable: int) -> list[Chances]:
    """`fit` is under the whole kinship, with the picks as its last fixed effects."""
    index = _candidates(models.cohort, picks, models.threads)
    effects = _normal_effects if fit.weighting is None else _logistic_effects
    return [Chances(index, row) for row in effects(models, fit, picks, index, max(usable, len(index)))]
