"""Each sample's least-squares effect, in records = sample + environments + noise.

The samples are absorbed, which leaves one equation for each environment, however many records there are.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from catsis.arrays import Floats, Ints

NULL = 1e-9
"""An eigenvalue below this share of the largest is rounding."""


@dataclass(frozen=True)
class SampleEffects:
    values: Floats
    """In the average environment of the records."""
    parts: Ints
    """Numbers the sets of samples that can be compared. Each set is given the mean of all records."""
    repeatability: float
    """The samples' share of a record's variance within environments; NaN without repeats."""


def _indicators(codes: Ints) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


def _parts(shifts: Floats) -> Ints:
    order = np.argsort(shifts)
    parts = np.empty(len(shifts), np.int64)
    parts[order] = np.cumsum(np.diff(shifts[order], prepend=shifts[order[0]]) > np.sqrt(NULL) / len(shifts))
    return parts


def _repeatability(values: Floats, parts: Ints, counts: Ints, residuals: Floats, rank: int) -> float:
    """By moments: a sample's value has the variance of the samples, and that of the noise over its count."""
    degrees = len(residuals) - len(values) - rank
    if degrees < 1 or len(values) <= parts.max() + 1:
        return np.nan
    noise = residuals @ residuals / degrees
    centred = values - (np.bincount(parts, values) / np.bincount(parts))[parts]
    between = max(centred @ centred / (len(values) - parts.max() - 1) - noise * np.mean(1 / counts), 0)
    return float(between / (between + noise)) if between + noise else np.nan


def sample_effects(y: Floats, samples: Ints, environments: Sequence[Ints]) -> SampleEffects:
    """`samples` and each of `environments` number the records' levels from 0, without gaps."""
    counts = np.bincount(samples)
    averaging = sparse.diags_array(1 / counts) @ _indicators(samples).T
    design = sparse.hstack([_indicators(codes) for codes in environments or [np.zeros_like(samples)]], format="csr")
    exposure = averaging @ design
    information = (design.T @ design - exposure.T @ sparse.diags_array(counts * 1.0) @ exposure).toarray()
    sizes, directions = np.linalg.eigh(information)
    known = sizes > NULL * max(sizes.max(), 1)

    within = y - (averaging @ y)[samples]
    effects = directions[:, known] @ (directions[:, known].T @ (design.T @ within) / sizes[known])
    values = averaging @ y - exposure @ effects
    residuals = y - values[samples] - design @ effects

    # Along a direction that the records cannot tell, only samples that are comparable move together.
    unknown = directions[:, ~known] @ np.random.default_rng(0).normal(size=(~known).sum())
    parts = _parts(exposure @ unknown)
    values += y.mean() - (np.bincount(parts, counts * values) / np.bincount(parts, counts))[parts]
    return SampleEffects(values, parts, _repeatability(values, parts, counts, residuals, int(known.sum())))
