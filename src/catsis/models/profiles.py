"""A sample's profile is its likeness to each of some training samples, the landmarks.

Two samples with like profiles have the same relatives, or the same mix of populations, even if they share few alleles.
"""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.models.similarity import Kernel, Overlap
from catsis.stats.linear import squared_lengths

CAPPED = 0.9
"""The quantile, among the samples, of the likeness to the nearest other landmark."""


@dataclass(frozen=True)
class Profile:
    decay: float
    """Of the kernel that gives the likeness."""
    landmarks: Ints
    cap: float
    """On a likeness. A landmark's with itself would otherwise set it apart from every new sample."""

    @classmethod
    def of(cls, decay: float, landmarks: Ints, training: Overlap) -> "Profile":
        """`training` is of the training samples with themselves."""
        likeness = Kernel((0,), decay).of({0: training.with_only(landmarks)})
        likeness[landmarks, np.arange(len(landmarks))] = likeness.min()
        return cls(decay, landmarks, float(np.quantile(likeness.max(axis=1), CAPPED)))

    def rows(self, with_landmarks: Overlap) -> Floats:
        rows = Kernel((0,), self.decay).of({0: with_landmarks})
        np.minimum(rows, self.cap, out=rows)
        rows -= rows.mean(axis=1, keepdims=True)
        return rows


class Profiles:
    """Those of the training samples. As in a view, two of them lie at a squared distance of 2 on average."""

    def __init__(self, profile: Profile, with_landmarks: Overlap) -> None:
        self._profile = profile
        self._rows = profile.rows(with_landmarks)
        self._centre = self._rows.mean(axis=0)
        self._rows -= self._centre
        self._size = np.sqrt(squared_lengths(self._rows).mean()) or 1
        self._rows /= self._size

    def _overlap(self, rows: Floats) -> Overlap:
        return Overlap(rows @ self._rows.T, squared_lengths(rows), squared_lengths(self._rows))

    def among_themselves(self) -> Overlap:
        return self._overlap(self._rows)

    def with_others(self, with_training: Overlap) -> Overlap:
        """Return the others' overlap with the training samples in profile, given that in the view."""
        rows = self._profile.rows(with_training.with_only(self._profile.landmarks))
        return self._overlap((rows - self._centre) / self._size)
