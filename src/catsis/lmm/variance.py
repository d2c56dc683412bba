"""How much of the trait the loci, the polygenic background and the cohort's structure explain.

REML gives h, under the GRM of all common predictors. With v the variance that the fixed effects leave of a term
with covariance K, the polygenic share of what they leave is h v / (h v + 1 - h).

The shares reported are of the variance that the user's covariates and sex leave. Ploidy, batches and ancestry take a
part of that. As much of their part as the polygenic term implies is heritable, and the rest is `structure`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.products import Genotypes
from catsis.lmm.grm import Grm
from catsis.lmm.model import FIRST_GUESS, NO_LEADS, Fit, LinearProblem, Start, fixed_rows, informative
from catsis.lmm.notes import AT_ONE, AT_ZERO, TOO_VAGUE
from catsis.lmm.predictor.mixture import Validated
from catsis.lmm.reml import H2_TOLERANCE, LARGEST_H2
from catsis.lmm.selection import Selection
from catsis.lmm.solver import Solver
from catsis.lmm.solvers.choice import solver_for
from catsis.paper.forward import first_picks
from catsis.stats.linear import residualise, span_basis, squared_lengths

HUGE_ERROR = 0.25
"""The 95% interval is then as wide as all that a share can be."""
BELIED = 3.0
"""Standard errors."""
FIRM = 3.0
"""A locus whose z is this far above what it needed was not chosen for its noise."""


@dataclass(frozen=True)
class Share:
    share: float
    se: float
    note: str | None = None
    """Why it must not be quoted."""

    def times(self, factor: float) -> "Share":
        return replace(self, share=factor * self.share, se=factor * self.se)


@dataclass(frozen=True)
class Variance:
    heritability: Share
    """The polygenic term's, in the model without loci."""
    loci: Share
    background: Share
    structure: Share
    heritability_liability: Share | None = None

    def rows(self) -> list[dict[str, Any]]:
        return [{"part": name, **vars(part)} for name, part in vars(self).items() if part]


def _counts(problem: LinearProblem) -> Floats:
    """Return how much each sample counts in a variance. A trial's values count alike, however precise each is."""
    return problem.weights if problem.needs_pql else np.ones(len(problem.y))


def variance_left(grm: Grm, weights: Floats, fixed: Floats) -> float:
    """Return the variance that those fixed effects leave of a term with covariance K: tr(M K) / (n - c)."""
    root = np.sqrt(weights)
    basis = span_basis(fixed * root)
    along = basis * root
    trace = weights @ grm.diagonal - (grm.times(along) * along).sum()
    return max(float(trace), 0.0) / max(informative(weights) - int(basis.any(axis=1).sum()), 1)


def variance_explained(solver: Solver, cohort: Cohort, index: Ints, effects: Floats) -> Floats:
    """Return each one's b^2 Var(x) / Var(y), given the covariates, for effects on the observed scale.

    `cohort` has the predictors, and the effects are for a variance of 1.
    """
    counts = _counts(solver.problem)
    x = Genotypes(cohort, index)
    basis = span_basis(fixed_rows(solver.cohort) * np.sqrt(counts))
    left = x.squares(counts) - squared_lengths(x.products(basis * np.sqrt(counts)).T)
    return effects**2 * np.maximum(left, 0) / (counts @ solver.problem.y**2)


def polygenic_share(fit: Fit, left: float, variance: float) -> Share:
    """`variance` is the trait's own, given the fixed effects.

    The variance that the model implies can be far from that, as where linked effects cancel. Its noise is still right,
    and then the share is what that leaves.
    """
    h = fit.h2
    total = h * left + 1 - h
    se = fit.h2_se * left / total**2
    note = None
    if not se <= HUGE_ERROR:
        note = TOO_VAGUE
    elif h > LARGEST_H2 - 2 * H2_TOLERANCE:
        note = AT_ONE
    elif h < 2 * H2_TOLERANCE:
        note = AT_ZERO
    share = h * left / total
    by_noise = max(1 - fit.scale / variance, 0.0) if variance else share
    return Share(by_noise if not note and abs(share - by_noise) > BELIED * se else share, se, note)


def _explained(before: Floats, after: Floats) -> Share:
    """Return the adjusted R², from two models' sums of squares and degrees of freedom, with its usual error."""
    if not before[0] or after[1] <= 0:
        return Share(0.0, 0.0)
    share = max(1 - (after[0] / after[1]) / (before[0] / before[1]), 0.0)
    terms = before[1] - after[1]
    return Share(share, (1 - share) * math.sqrt(4 * share / after[1] + 2 * terms / after[1] ** 2))


def unexplained(cohort: Cohort) -> Floats:
    """Return the sum of squares that the covariates leave, and its degrees of freedom."""
    if cohort.noise:
        whiten = cohort.noise.whiten
        residuals = residualise(span_basis(whiten(fixed_rows(cohort))), whiten(cohort.y))
    else:
        fit = cohort.trait.regress(cohort.covariates, cohort.y)
        residuals = cohort.trait.residuals(cohort.y, fit.eta(cohort.covariates))
    return np.array([residuals @ residuals, cohort.n - len(cohort.covariates) - 1])


def _refitted_share(solver: Solver, validated: Validated, leads: Sequence[Ints]) -> Share:
    """Return what each fold's lead variants explain when they are fitted in that fold's samples alone."""
    problem = solver.problem
    folds = validated.folds
    sums = np.zeros((2, 2))
    for fold, own in enumerate(leads, 1):
        members = folds == fold
        root = np.sqrt(problem.weights[members])
        basis = span_basis(fixed_rows(solver.cohort.subset(members), own) * root)
        for row, rows in zip(sums, (basis[: len(basis) - len(own)], basis), strict=True):
            residuals = residualise(rows, validated.target[members] * root)
            row += [residuals @ residuals, informative(root**2) - rows.any(axis=1).sum()]
    return _explained(*sums)


def _leads_without(fold: int, solver: Solver, validated: Validated, count: int) -> Ints:
    """Return up to that many predictors, chosen without the fold's samples.

    The fold's own lead variants are under the whole GRM, which among relatives can hide most of the loci that leaving a
    chromosome out shows. Forward screening then stands in.
    """
    sizes = np.abs(validated.sparse_effects[fold, 0])
    own = validated.sparse_index[np.argsort(-sizes, kind="stable")[: min(count, np.count_nonzero(sizes))]]
    if 2 * len(own) >= count:
        return own
    return first_picks(solver.cohort.subset(validated.folds != fold), count, solver.threads)


def _evened(solver: Solver) -> Solver:
    if not solver.problem.needs_pql or not np.ptp(solver.problem.weights):
        return solver
    solver.release()
    even = solver_for(solver.cohort, solver.grm)
    even.problem = solver.problem.evened()
    return even


def _within(solver: Solver, left: float, loci: Selection, validated: Validated) -> list[Share]:
    """Return the heritability, the loci and the background, as shares of what all the covariates leave.

    An inner fold's lead variants were chosen without its samples, so in those they are free of the winner's curse.
    """
    even = _evened(solver)
    whole = even.lmm(NO_LEADS, FIRST_GUESS)
    variance = float(_counts(even.problem) @ even.problem.y**2) / max(whole.degrees, 1)
    if len(solver.problem.shared):  # the values' variance then holds an unknown amount of those errors
        variance = 0.0
    heritability = polygenic_share(whole, left, variance)
    start = Start(whole.h2)
    del whole  # it may hold a factor of V
    if not len(loci.leads):
        return [heritability, Share(0.0, 0.0), heritability]

    firm = loci.leads[ndtri(loci.p / 2) < ndtri(loci.rule.limit(0) / 2) - FIRM]
    folds = range(1, validated.folds.max() + 1)
    leads = [np.union1d(firm, _leads_without(fold, solver, validated, len(loci.leads))) for fold in folds]
    of_loci = _refitted_share(solver, validated, leads)
    of_firm = _refitted_share(solver, validated, [firm] * len(leads)).share
    rest = heritability
    if len(firm):
        rest = polygenic_share(even.lmm(firm, start), left, variance * (1 - of_firm)).times(1 - of_firm)
    return [heritability, of_loci, replace(rest, share=max(of_firm + rest.share - of_loci.share, 0.0))]


def _divided(solver: Solver, is_structure: Bools, loci: Selection, validated: Validated) -> Variance:
    cohort = solver.cohort
    weights = _counts(solver.problem)
    plain = replace(cohort, covariates=cohort.covariates[~is_structure])
    taken = _explained(unexplained(plain), unexplained(cohort))

    left = variance_left(solver.grm, weights, fixed_rows(cohort))
    within = _within(solver, left, loci, validated)
    implied = 0.0
    if is_structure.any() and within[0].share:
        implied = max(variance_left(solver.grm, weights, fixed_rows(plain)) / left - 1, 0) * within[0].share
    if len(solver.problem.shared):  # those errors hide the differences between groups
        taken = replace(taken, share=max(taken.share, implied / (1 + implied)))
    heritability, of_loci, background = (each.times(1 - taken.share) for each in within)

    between = min(implied * (1 - taken.share), taken.share)
    if between:
        heritability = heritability.times(1 + between / heritability.share)
    return Variance(
        heritability=heritability,
        loci=of_loci,
        background=replace(background, share=background.share + between),
        structure=replace(taken, share=taken.share - between),
    )


def partition_variance(solver: Solver, is_structure: Bools, loci: Selection, validated: Validated) -> Variance:
    """`is_structure` flags the covariates that stand for ploidy, batches and ancestry.

    Where a trial's errors hide the differences between groups, the model without those covariates weighs best what is
    left of them. It holds unless its heritability is clearly the higher, which is the mark of structure.
    """
    adjusted = _divided(solver, is_structure, loci, validated)
    if not len(solver.problem.shared) or not is_structure.any():
        return adjusted
    without = solver_for(replace(solver.cohort, covariates=solver.cohort.covariates[~is_structure]), solver.grm)
    plain = _divided(without, is_structure[~is_structure], loci, validated)
    return adjusted if plain.heritability.share > adjusted.heritability.share + adjusted.heritability.se else plain
