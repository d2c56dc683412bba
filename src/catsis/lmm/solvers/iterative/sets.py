"""The projections that credible sets need, from the rough inverse of V."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats
from catsis.lmm.solvers.iterative.scan import corrections
from catsis.lmm.solvers.iterative.systems import System


@dataclass(frozen=True)
class RoughProjector:
    system: System

    def project(self, rows: Floats, place: int) -> tuple[Floats, Floats]:
        frame = self.system.frame
        along = frame.along(rows)
        fixed = along.fixed - along.leading @ self.system.core @ frame.leading_in_basis
        squares = self.system.rough_squares(np.vecdot(np.square(rows), frame.weights), along)
        return fixed @ frame.to_basis[len(frame.design.covariates) + place], squares

    def correction(self, rows: Floats) -> float:
        return float(corrections([self.system], [rows])[0])
