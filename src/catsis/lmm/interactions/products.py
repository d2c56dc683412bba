"""Score tests of the products of pairs, under one fitted model, each given its second predictor's own effect."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.genotypes.products import Genotypes
from catsis.lmm.solvers.dense.fits import DenseFit
from catsis.lmm.solvers.dense.gls import Whitened, standardised
from catsis.stats.linear import residualise, span_basis, squared_lengths


@dataclass(frozen=True)
class Pairs:
    loci: Ints
    partners: Ints

    def __len__(self) -> int:
        return len(self.loci)

    def __getitem__(self, places: Ints) -> "Pairs":
        return Pairs(self.loci[places], self.partners[places])


def rough_chisq(fit: DenseFit, loci: Floats, index: Ints) -> Floats:
    """Return [locus, predictor], for standardised loci. It takes a product to have no likeness among relatives."""
    genotypes = Genotypes(fit.cohort, index)
    py = fit.py / np.sqrt(fit.scale)
    squares = genotypes.products(loci**2 * fit.weights * fit.noise_fractions, power=2)
    return genotypes.products(loci * py) ** 2 / np.where(squares > 0, squares, np.inf)


def unevenness(fit: DenseFit, rows: Floats) -> Floats:
    """Return the sandwich variance of each row's score over the model's, or 1. The rows are weighted residuals.

    A skewed trait, or a locus that is poorly tagged, makes the variance differ between genotypes. And no few samples,
    however far out, can then make an interaction.
    """
    squares = fit.py**2 / (fit.weights * fit.noise_fractions * (fit.scale or np.inf))
    return np.maximum(np.square(rows) @ squares / np.maximum(squared_lengths(rows), 1e-9), 1)


class ProductTests:
    """It keeps the pairs whitened, so that one can join the model at little cost."""

    def __init__(self, fit: DenseFit, pairs: Pairs) -> None:
        partners = standardised(fit.cohort, pairs.partners)
        products = standardised(fit.cohort, pairs.loci) * partners
        self._scale = fit.scale
        self._unevenness = self._uneven(fit, products, partners)
        self._products = Whitened(fit.gls, products)
        self._partners = Whitened(fit.gls, partners)
        self._residuals = fit.gls.residuals(fit.y)

    @staticmethod
    def _uneven(fit: DenseFit, products: Floats, partners: Floats) -> Floats:
        root = np.sqrt(fit.weights).astype(np.float32)
        basis = span_basis(fit.fixed * root).astype(np.float32)
        rows = residualise(basis, products * root)
        own = residualise(basis, partners * root)
        rows -= (np.vecdot(rows, own) / np.maximum(squared_lengths(own), 1e-9))[:, None] * own
        return unevenness(fit, rows)

    def z(self) -> Floats:
        """NaN marks a pair whose product the model explains."""
        products = self._products.rows
        partners = self._partners.rows
        shared = np.vecdot(products, partners)
        lengths = squared_lengths(partners)
        slopes = shared / np.where(lengths > self._partners.floors, lengths, np.inf)
        squares = squared_lengths(products) - slopes * shared
        squares = np.where(squares > self._products.floors, squares, np.nan)
        scores = self._products.products(self._residuals) - slopes * self._partners.products(self._residuals)
        return scores / np.sqrt((self._scale or np.nan) * self._unevenness * squares)

    def admit(self, place: int) -> None:
        """Make that pair's product and partner fixed effects."""
        for pool in (self._partners, self._products):
            row = pool.rows[place].copy()
            if row @ row > pool.floors[place]:
                row /= np.linalg.norm(row)
                self._residuals = residualise(row[None], self._residuals)
                for other in (self._partners, self._products):
                    other.rows[:] = residualise(row[None], other.rows)
