"""A small cohort of families, and the mixed model in plain float64: the twin of `catsis.lmm`."""

import numpy as np
import twins
from scipy.optimize import minimize_scalar

CAUSAL = [105, 305, 505]


def families(seed, count=40, size=6, p=600, missing=0.0, linkage=0.9):
    """Return the genotypes of sibships. Founders' haplotypes are linked in blocks of ten, which are inherited whole."""
    rng = np.random.default_rng(seed)
    blocks = p // 10
    latent = linkage * rng.normal(size=(blocks, 1, count, 4))
    latent = latent + np.sqrt(1 - linkage**2) * rng.normal(size=(blocks, 10, count, 4))
    founders = latent > rng.uniform(0, 0.8, (blocks, 1, 1, 1))
    x = np.zeros((blocks, 10, count, size))
    for parent in (0, 2):
        x += np.take_along_axis(founders, parent + rng.integers(0, 2, (blocks, 1, count, size)), axis=3)
    x = x.reshape(p, count * size)
    x[rng.random(x.shape) < missing] = np.nan
    return x


def standardised(x):
    x = twins.imputed(x)
    x = x[np.ptp(x, axis=1) > 0]
    return (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)


def trait(x, seed, loci=0.3, background=0.35):
    """Those shares of the variance come from the variants in CAUSAL, and from all."""
    rng = np.random.default_rng(seed)
    z = standardised(x)
    polygenic = rng.normal(size=len(z)) @ z / np.sqrt(len(z))
    sparse = standardised(x[CAUSAL]).sum(axis=0) / np.sqrt(len(CAUSAL))
    noise = rng.normal(size=x.shape[1])
    return np.sqrt([loci, background, 1 - loci - background]) @ [sparse, polygenic, noise]


def reference_study():
    """The genotypes, trait and covariate that GEMMA and susieR were given."""
    x = families(1, count=70, p=1500, missing=0.01, linkage=0.995)
    age = np.random.default_rng(2).normal(50, 10, x.shape[1]).round()
    return x, (trait(x, 3, loci=0.45, background=0.2) + 0.03 * age).round(4), age


def faint_trait(x):
    """For susieR: its loci are weak enough for their sets to have several members."""
    return trait(x, 5, loci=0.3, background=0.15)


def kinship(x):
    z = standardised(x)
    return z.T @ z / len(z)


def projector(covariance, fixed):
    """P: the inverse covariance, with the rows of `fixed` projected out."""
    inverse = np.linalg.inv(covariance)
    along = fixed @ inverse
    return inverse - along.T @ np.linalg.solve(along @ fixed.T, along)


def reml_ratio(matrix, y, fixed, variances=None):
    """Maximise the restricted likelihood of V = variances + ratio K. Without `variances`, V has a free scale."""

    def loss(share):
        covariance = np.diag(np.ones(len(y)) if variances is None else variances) + share / (1 - share) * matrix
        squares = y @ projector(covariance, fixed) @ y
        volume = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(fixed @ np.linalg.solve(covariance, fixed.T))[1]
        return volume + ((len(y) - len(fixed)) * np.log(squares) if variances is None else squares)

    share = minimize_scalar(loss, bounds=(0, 0.995), method="bounded", options={"xatol": 1e-6}).x
    return share / (1 - share)


def logistic_mixed_chisq(x, y, fixed, tested=None):
    """GMMAT's score tests under the kinship of `x`, by penalised quasi-likelihood.

    Those of `tested`, which are outside it, have the variance that docs/mixed.md gives them.
    """
    matrix = kinship(x)
    eta = np.zeros(len(y))
    for _ in range(12):
        fitted = 1 / (1 + np.exp(-eta))
        variances = 1 / (fitted * (1 - fitted))
        working = eta + (y - fitted) * variances
        p = projector(np.diag(variances) + reml_ratio(matrix, working, fixed, variances) * matrix, fixed)
        eta = working - variances * (p @ working)
    filled = twins.imputed(x if tested is None else tested)
    chisq = (filled @ p @ working) ** 2 / ((filled @ p) * filled).sum(axis=1)
    if tested is None:
        return chisq
    kept, own, independent = (
        np.trace(p * variances @ p @ each) / np.trace(p @ each) for each in (matrix, kinship(tested), np.eye(len(y)))
    )
    way = np.clip((own - kept) / (independent - kept), 0, 1)
    return chisq / (1 + way * (((p @ working) ** 2).sum() / np.trace(p) - 1))
