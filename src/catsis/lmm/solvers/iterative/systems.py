"""The model's equations, and the preconditioner that both speeds their solution and stands in for it in a scan.

Rows are scaled by the root of the weights W, and M takes the fixed effects out of them. Then P is the inverse of

    A = M (I + W^1/2 (U'U + ratio K) W^1/2) M.

The preconditioner is the inverse of A with the low-rank GRM in place of K, by Woodbury's identity:

    (M - M D' N D M) / level        D: [d, n], the GRM's leading directions and then U;    N: [d, d]

A weight of 0 leaves a sample out, so an inner fold is a system like any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.linalg import block_diag

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.products import Genotypes, weighted_gram
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.model import fixed_rows, informative
from catsis.lmm.solvers.iterative.grm import ImplicitGrm
from catsis.parallel import spans
from catsis.stats.linear import span_basis, squared_lengths

DEPENDENT = 1e-6
"""Of the fixed effects' correlation matrix, an eigenvalue below this is rounding."""
EXPLAINED = 1e-5
"""So is a row that the fixed effects leave with this share of its length."""
ROWS_AT_ONCE = 64
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Design:
    """The fixed effects, which are the covariates and then the lead variants."""

    cohort: Cohort
    grm: ImplicitGrm
    covariates: Floats
    """Orthogonal, with the intercept, in float32."""
    leads: Genotypes

    @classmethod
    def of(cls, cohort: Cohort, grm: ImplicitGrm, leads: Ints) -> "Design":
        covariates = span_basis(fixed_rows(cohort)) * np.sqrt(cohort.n)
        return cls(cohort, grm, covariates.astype(np.float32), Genotypes(cohort, leads, grm.threads))

    @cached_property
    def shared(self) -> Floats:
        """U, in float32."""
        return self.cohort.relative_noise.shared.astype(np.float32)

    @cached_property
    def leading(self) -> Floats:
        """D: the GRM's leading directions, and then the shared errors."""
        return np.vstack([self.grm.leading, self.shared]) if len(self.shared) else self.grm.leading

    def __len__(self) -> int:
        return len(self.covariates) + len(self.leads)

    def products(self, rows: Floats) -> Floats:
        return np.hstack([rows @ self.covariates.T, self.leads.products(rows)], dtype=np.float64)

    def combinations(self, coefficients: Floats) -> Floats:
        of_covariates, of_leads = np.hsplit(coefficients.astype(np.float32), [len(self.covariates)])
        rows = of_covariates @ self.covariates
        if len(self.leads):
            rows += self.leads.combinations(of_leads)
        return rows

    def columns(self, samples: Ints) -> Floats:
        """Return those samples' fixed effects, and then their leading directions."""
        return np.vstack([self.covariates[:, samples], self.leads.of_samples(samples), self.leading[:, samples]])

    def weighted(self, weights: Floats) -> "WeightedDesign":
        gram = weighted_gram(self.columns, len(self) + len(self.leading), weights, self.grm.threads)
        return WeightedDesign(self, weights, gram)


class Along(NamedTuple):
    """Some variables' products with an orthonormal basis of the fixed effects, and with what they leave of D."""

    fixed: Floats
    leading: Floats


@dataclass(frozen=True, eq=False)
class WeightedDesign:
    """A design under some weights."""

    design: Design
    weights: Floats
    gram: Floats
    """Of the design's columns."""
    _leverages: dict[float, Floats] = field(default_factory=dict)

    @cached_property
    def root(self) -> Floats:
        return np.sqrt(self.weights).astype(np.float32)

    @cached_property
    def to_basis(self) -> Floats:
        """[fixed effect, member of their orthonormal basis]."""
        gram = self.gram[: len(self.design), : len(self.design)]
        lengths = np.sqrt(np.maximum(np.diagonal(gram), DEPENDENT * gram[0, 0]))
        eigenvalues, vectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
        kept = eigenvalues > DEPENDENT
        return vectors[:, kept] / np.sqrt(eigenvalues[kept]) / lengths[:, None]

    @cached_property
    def leading_in_basis(self) -> Floats:
        return self.gram[len(self.design) :, : len(self.design)] @ self.to_basis

    @cached_property
    def leading_gram(self) -> Floats:
        """Of what the fixed effects leave of D."""
        whole = self.gram[len(self.design) :, len(self.design) :]
        return whole - self.leading_in_basis @ self.leading_in_basis.T

    @property
    def dimension(self) -> int:
        """Of what the fixed effects leave."""
        return int(np.count_nonzero(self.weights)) - self.to_basis.shape[1]

    @property
    def degrees(self) -> int:
        return informative(self.weights) - self.to_basis.shape[1]

    def level(self, group: Part, ratio: float) -> float:
        """Return what that group's low-rank GRM makes of A, away from the leading directions."""
        return 1 + ratio * self.design.grm.low_rank(group).bulk * float(self.weights[self.weights > 0].mean())

    def woodbury(self, group: Part, ratio: float, gram: Floats) -> Floats:
        excess = block_diag(ratio * self.design.grm.low_rank(group).excess, np.eye(len(self.design.shared)))
        return np.linalg.solve(excess @ gram + self.level(group, ratio) * np.eye(len(gram)), excess)

    def leverages(self, ratio: float) -> Floats:
        """Return how much of each sample's noise the whole GRM's leading directions take up."""
        if ratio not in self._leverages:
            leading = self.design.leading
            woodbury = self.woodbury(WHOLE, ratio, self.gram[len(self.design) :, len(self.design) :]).astype(np.float32)
            self._leverages[ratio] = self.weights * np.einsum("ij,ij->j", woodbury @ leading, leading)
        return self._leverages[ratio]

    def coefficients(self, products: Floats) -> Floats:
        """Return those of weighted least squares, given the products with the fixed effects."""
        return products @ self.to_basis @ self.to_basis.T

    def residuals(self, rows: Floats) -> Floats:
        """Return what the fixed effects leave of float32 rows."""
        coefficients = self.coefficients(self.design.products(rows * self.weights.astype(np.float32)))
        return rows - self.design.combinations(coefficients)

    def conditioned(self, index: Ints) -> Floats:
        return self.residuals(self.design.cohort.standardised(index, np.float32))

    @cached_property
    def _shared_axes(self) -> tuple[Floats, Floats]:
        _, sizes, axes = np.linalg.svd(self.residuals(self.design.shared) * self.root, full_matrices=False)
        return 1 - 1 / np.sqrt(1 + sizes**2), axes

    def decorrelate(self, rows: Floats) -> Floats:
        """Multiply by the inverse root of A at a ratio of 0, which makes the noise white."""
        if not len(self.design.shared):
            return rows
        cuts, axes = self._shared_axes
        return rows - (rows @ axes.T * cuts) @ axes

    def split(self, products: Floats) -> Along:
        """Given some variables' weighted products with the design's columns."""
        fixed = products[:, : len(self.design)] @ self.to_basis
        return Along(fixed, products[:, len(self.design) :] - fixed @ self.leading_in_basis.T)

    def along(self, rows: Floats) -> Along:
        """For variables that are not yet weighted."""
        rows = (rows * self.weights).astype(np.float32)
        return self.split(np.hstack([self.design.products(rows), rows @ self.design.leading.T]))

    def along_predictors(self, genotypes: Genotypes) -> Along:
        cohort = genotypes.cohort
        if len(genotypes) < len(self.gram):
            blocks = [genotypes.index[span] for span in spans(len(genotypes), ROWS_AT_ONCE)]
            found = [self.along(cohort.standardised(own, np.float32) * np.float32(np.sqrt(cohort.n))) for own in blocks]
            return Along(*map(np.vstack, zip(*found, strict=True)))
        rows = self.design.columns(np.arange(cohort.n))
        rows *= self.weights.astype(np.float32)
        return self.split(genotypes.products(rows).T.astype(np.float64))


@dataclass(frozen=True, eq=False)
class System:
    weighted: WeightedDesign
    group: Part
    ratio: float

    @property
    def design(self) -> Design:
        return self.weighted.design

    def with_leads(self, places: Ints) -> "System":
        """Return the system with only those of its lead variants."""
        design = self.design
        gram = self.weighted.gram
        first = len(design.covariates)
        kept = np.concatenate([np.arange(first), first + places, np.arange(len(design), len(gram))])
        design = replace(design, leads=Genotypes(design.cohort, design.leads.index[places]))
        return replace(self, weighted=WeightedDesign(design, self.weighted.weights, gram[np.ix_(kept, kept)]))

    @cached_property
    def level(self) -> float:
        return self.weighted.level(self.group, self.ratio)

    @cached_property
    def woodbury(self) -> Floats:
        """N, for which the preconditioner is (M - M U' N U M) / level."""
        return self.weighted.woodbury(self.group, self.ratio, self.weighted.leading_gram)

    def approximate_xpx(self, xwx: Floats, along: Along) -> Floats:
        """Return x'Px roughly, given x'Wx."""
        shrunk = np.vecdot(along.leading @ self.woodbury, along.leading)
        return (xwx - squared_lengths(along.fixed) - shrunk) / self.level

    def approximate_gram(self, genotypes: Genotypes) -> Floats:
        """Return X P X' roughly."""
        xwx = weighted_gram(genotypes.of_samples, len(genotypes), self.weighted.weights, genotypes.threads)
        along = self.weighted.along_predictors(genotypes)
        return (xwx - along.fixed @ along.fixed.T - along.leading @ self.woodbury @ along.leading.T) / self.level


def _places(items: Sequence[Item]) -> dict[Item, list[int]]:
    places: dict[Item, list[int]] = {}
    for place, item in enumerate(items):
        places.setdefault(item, []).append(place)
    return places


class Batch:
    """A system for each of some float32 rows. They have one design, and share each pass over the genotypes."""

    def __init__(self, systems: Sequence[System]) -> None:
        self.systems = systems
        self.design = systems[0].design
        self._by_system = _places(systems)
        self._by_weights = _places([system.weighted for system in systems])
        distinct = systems if len(self._by_weights) > 1 else systems[:1]
        self.roots = np.array([system.weighted.root for system in distinct])

    def only(self, places: Ints) -> "Batch":
        return Batch([self.systems[place] for place in places])

    def project(self, rows: Floats) -> Floats:
        coefficients = self.design.products(rows * self.roots)
        for weighted, places in self._by_weights.items():
            coefficients[places] = weighted.coefficients(coefficients[places])
        return rows - self.roots * self.design.combinations(coefficients)

    def prepared(self, rows: Floats) -> tuple[Floats, Floats]:
        """Weigh and project variables. Return them at length 1, or as zeros if explained, and their lengths."""
        weighted = rows * self.roots.astype(np.float64)
        sizes = np.maximum(np.linalg.norm(weighted, axis=1, keepdims=True), 1e-300)
        projected = self.project(self.project((weighted / sizes).astype(np.float32)))
        left = np.linalg.norm(projected, axis=1, keepdims=True)
        left[left < EXPLAINED] = 0
        projected /= np.where(left > 0, left, np.inf)
        return projected, (sizes * left)[:, 0]

    def grm_times(self, rows: Floats) -> Floats:
        """Multiply by W^1/2 K W^1/2. The result is not yet projected."""
        groups = [system.group for system in self.systems]
        return self.roots * self.design.grm.times_each(rows * self.roots, groups)

    def times(self, rows: Floats) -> Floats:
        """Multiply projected rows by A."""
        ratios = np.array([[system.ratio] for system in self.systems], np.float32)
        moved = rows + ratios * self.grm_times(rows)
        if len(shared := self.design.shared):
            moved += self.roots * ((rows * self.roots) @ shared.T @ shared)
        return self.project(moved)

    def precondition(self, rows: Floats) -> Floats:
        """Multiply projected rows by the preconditioner, up to a factor for each."""
        leading = self.design.leading
        along = ((rows * self.roots) @ leading.T).astype(np.float64)
        for system, places in self._by_system.items():
            along[places] = along[places] @ system.woodbury
        return self.project(rows - self.roots * (along.astype(np.float32) @ leading))
