"""A binary trait's heritability on the liability scale, by PCGC regression (Golan, Lander and Rosset 2014).

REML's estimate falls short where cases were sampled in excess, even after Lee's transformation. Moments do not. With a
sample's chance P_i to be a case given its covariates, and the chance K_i that this stands for in the population,

    z_i = (y_i - P_i) / sqrt(P_i (1 - P_i))        q_i = sqrt(P_i (1 - P_i)) phi(t_i) / (K_i (1 - K_i))
    E(z_i z_j) = h2 q_i q_j GRM_ij,    to first order, for the threshold t_i = Phi^-1(1 - K_i).

Let A be the matrix of q_i q_j GRM_ij, without its diagonal, and with the covariates projected out. Then

    h2 = (z'Az - tr(A)) / tr(AA).
"""

import numpy as np
from scipy.special import logit, ndtri

from catsis.arrays import Floats, at_random
from catsis.lmm.model import fixed_rows
from catsis.lmm.notes import AT_ONE, AT_ZERO, CLOSE_RELATIVES, TOO_VAGUE
from catsis.lmm.reml import weighting_at
from catsis.lmm.solver import Solver
from catsis.lmm.variance import HUGE_ERROR, Share
from catsis.parallel import spans
from catsis.stats.linear import residualise, sigmoid, span_basis

SURVEYED = 512
"""Rows of A, for tr(AA)."""
ROWS_AT_ONCE = 64
LARGEST_BIAS = 0.05
"""The expansion's second term, h2^2 t^2 GRM_ij^2 / 2, matters among close relatives."""


def liability_heritability(solver: Solver, prevalence: float) -> Share:
    """It is a share of the liability that all the covariates leave."""
    cohort = solver.cohort
    grm = solver.grm
    eta = np.clip(solver.problem.eta, -20, 20)
    null = weighting_at(cohort, eta)
    root = np.sqrt(null.weights)
    risks = sigmoid(eta + logit(prevalence) - logit(cohort.y.mean()))
    q = root * np.exp(-(ndtri(risks) ** 2) / 2) / np.sqrt(2 * np.pi) / (risks * (1 - risks))
    basis = span_basis(fixed_rows(cohort) * root)

    def times(rows: Floats) -> Floats:
        return q * grm.times(q * rows) - q**2 * grm.diagonal * rows

    of_basis = times(basis)
    samples = at_random(cohort.n, SURVEYED)
    sums = np.zeros(2)
    for span in spans(len(samples), ROWS_AT_ONCE):
        own = samples[span]
        rows = grm.rows(own) * q * q[own, None]
        rows[np.arange(len(own)), own] = 0
        rows = residualise(basis, rows - basis[:, own].T @ of_basis)
        sums += [np.vdot(rows, rows), np.vdot(rows**2, rows / (q * q[own, None]))]
    trace = sums[0] * cohort.n / len(samples)
    if not trace:
        return Share(0.0, np.nan, TOO_VAGUE)

    z = residualise(basis, null.residuals / root)
    az = residualise(basis, times(z[None]))
    estimate = float(az[0] @ z + np.vdot(of_basis, basis)) / trace
    h2 = min(max(estimate, 0.0), 1.0)
    se = float(np.sqrt(2 * max(np.vdot(az, az + h2 * times(az)), trace))) / trace
    bias = (h2 * ndtri(prevalence)) ** 2 / 2 * sums[1] / sums[0]
    notes = {TOO_VAGUE: se > HUGE_ERROR, CLOSE_RELATIVES: bias > LARGEST_BIAS, AT_ZERO: h2 == 0, AT_ONE: h2 == 1}
    return Share(h2, se, next((note for note, holds in notes.items() if holds), None))
