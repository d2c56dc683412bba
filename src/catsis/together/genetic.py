"""Genetic correlations, by MINQUE (Rao 1971), which is one step of bivariate REML from the traits' own fits.

    cov(y_a, y_b) = g K + e I

With P_t the projection of trait t's own mixed model, which is 0 for the samples that lack it, g and e solve

    y_a' P_a K P_b y_b = g tr(P_a K P_b K) + e tr(P_a K P_b)
    y_a' P_a   P_b y_b = g tr(P_a K P_b)   + e tr(P_a P_b)

So two traits need not share a sample. The correlation is g_ab / sqrt(g_aa g_bb), with Visscher et al.'s (2014) error.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.lmm.model import fixed_rows
from catsis.lmm.solvers.dense.grm import DenseGrm
from catsis.stats.linear import span_basis

MOST_CELLS = 1.5e8
"""Of all the traits' P together. A larger cohort is thinned, and the errors say so."""
MOST_SAMPLES = 6000
CLEAR = 2.0
"""A trait's genetic variance must be so many standard errors above 0, or it has no correlations."""
FEWEST_SHARED = 10


class GeneticCorrelations(NamedTuple):
    values: Floats
    se: Floats


def phenotypic_correlations(y: Floats, method: str = "pearson") -> Floats:
    """Given [trait, sample], return each two traits' in the samples that have both, or NaN if those are too few."""
    return np.asarray(pd.DataFrame(y.T).corr(method, FEWEST_SHARED))


def _projection(cohort: Cohort, heritability: float, kinship: Floats, samples: Ints) -> tuple[Floats, Floats]:
    """Return P and Py over the `samples`. A trial's shared errors are taken out with the covariates."""
    own = cohort.subset(np.isin(cohort.samples, samples))
    places = np.searchsorted(samples, own.samples)
    fixed = span_basis(np.vstack([fixed_rows(own), *([own.noise.shared] if own.noise else [])]))
    fixed = fixed[fixed.any(axis=1)]
    y = own.y - own.y @ fixed.T @ fixed
    weight = float(np.clip(heritability, 0.05, 0.95))
    inverse = np.linalg.inv(weight * kinship[np.ix_(places, places)] + (1 - weight) * np.eye(own.n))
    along = fixed @ inverse
    projection = np.zeros(kinship.shape, np.float32)
    projection[np.ix_(places, places)] = inverse - along.T @ np.linalg.solve(along @ fixed.T, along)
    return projection, projection[:, places] @ (y / (y.std() or 1.0))


def _traces(left: Floats, right: Floats) -> Floats:
    """Return tr(L_a R_b) for all a and b. They are summed by rows, as float32 cannot hold a sum of millions."""
    total = np.zeros((len(left), len(right)))
    for row in range(left.shape[1]):
        total += left[:, row] @ np.ascontiguousarray(right[:, :, row]).T
    return total


def genetic_correlations(cohorts: Sequence[Cohort], heritabilities: Floats, predictors: Ints) -> GeneticCorrelations:
    """The `heritabilities` are those of the traits' own fits. `predictors` make up K."""
    samples = np.unique(np.concatenate([cohort.samples for cohort in cohorts]))
    samples = samples[evenly(len(samples), min(MOST_SAMPLES, math.isqrt(int(MOST_CELLS / len(cohorts)))))]
    everyone = Cohort.whole(cohorts[0].matrix)
    everyone = replace(everyone.subset(np.isin(everyone.samples, samples)), predictors=predictors)
    kinship = DenseGrm.of(everyone, predictors, 1).matrix
    projections = np.empty((len(cohorts), *kinship.shape), np.float32)
    py = np.empty((len(cohorts), len(samples)))
    for place, cohort in enumerate(cohorts):
        projections[place], py[place] = _projection(cohort, heritabilities[place], kinship, samples)

    pk = projections @ kinship
    both = _traces(pk, pk)
    mixed = _traces(pk, projections)
    plain = _traces(projections, projections) + 1e-9
    determinant = np.maximum(both * plain - mixed**2, 1e-30)
    of_kinship = py @ kinship @ py.T
    genetic = (of_kinship * plain - py @ py.T * mixed) / determinant
    noise = (py @ py.T * both - of_kinship * mixed) / determinant
    variance = plain / determinant

    own = np.diag(genetic)
    own = np.where(own > CLEAR * np.sqrt(2 * np.diag(variance)), own, np.nan)
    values = np.clip(genetic / np.sqrt(np.outer(own, own)), -1, 1)
    total = np.abs(own + np.diag(noise))
    whole = np.clip((genetic + noise) / np.sqrt(np.outer(total, total)), -1, 1)
    factor = (1 - values * whole) ** 2 + (values - whole) ** 2
    factor = np.where(np.abs(values) < 1, factor, np.maximum(factor, 1))  # at the limit, the formula is far too sure
    return GeneticCorrelations(values, np.sqrt(factor * variance / np.outer(own, own)))
