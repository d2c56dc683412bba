"""The errors of a trait's values, where a trial's design tells them. Their covariance is

    N = diag(variances) + U'U,

where each row of U is an error that many samples share, such as that of their trial's effect.
"""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Noise:
    variances: Floats
    """[sample]."""
    shared: Floats
    """U, as [error, sample], the largest first."""

    @classmethod
    def even(cls, samples: int) -> "Noise":
        return cls(np.ones(samples), np.empty((0, samples)))

    def subset(self, keep: Bools) -> "Noise":
        return Noise(self.variances[keep], self.shared[:, keep])

    def averaged(self, sets: Ints) -> "Noise":
        """Return that of each set's mean."""
        sizes = np.bincount(sets)
        shared = np.zeros((len(self.shared), len(sizes)))
        np.add.at(shared.T, sets, self.shared.T)
        return Noise(np.bincount(sets, self.variances) / sizes**2, shared / sizes)

    def relative(self) -> "Noise":
        """Return it in units of the mean of its variances."""
        unit = self.variances.mean()
        return Noise(self.variances / unit, self.shared / np.sqrt(unit))

    def whiten(self, rows: Floats) -> Floats:
        """Multiply by an inverse root of N."""
        root = np.sqrt(self.variances)
        _, sizes, axes = np.linalg.svd(self.shared / root, full_matrices=False)
        scaled = rows / root
        return np.asarray(scaled - (scaled @ axes.T * (1 - 1 / np.sqrt(1 + sizes**2))) @ axes)

    def unforeseen(self, rows: Floats, is_training: Bools) -> Floats:
        """Return the other samples' part of each row, less what the training samples tell of the shared errors.

        With t for training and o for the others, that is x_o - N_ot N_tt^-1 x_t. The errors left in it are independent
        of the training samples' errors, so no model that was fitted to those can predict them.
        """
        weights = 1 / self.variances[is_training]
        shared = self.shared - np.average(self.shared[:, is_training], 1, weights)[:, None]
        weighted = shared[:, is_training] * weights
        precision = weighted @ shared[:, is_training].T + np.eye(len(shared))
        sizes = np.linalg.solve(precision, weighted @ rows[..., is_training].T).T
        return rows[..., ~is_training] - sizes @ shared[:, ~is_training]
