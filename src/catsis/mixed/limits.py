"""The mixed model's sizes and memory. Light to import, so that a run can plan and refuse before any work."""

from catsis.errors import CatsisError

KINSHIP_PREDICTORS = 50_000
POOL_CELLS = 1 << 25
POOL_PRODUCTS = 1 << 36
"""Whitening takes n^2 of them for each predictor."""
SMALLEST_POOL = 4096
FLOAT32_FROM = 1000
"""With this many samples the covariance is factored in float32."""
BYTES_PER_PAIR = 36
"""The kinship in float32 and three factors in float64, with some slack."""
BASE_BYTES = 1e9
"""The pools of whitened predictors, and Python."""


def pool_size(samples: int) -> int:
    return max(SMALLEST_POOL, min(POOL_CELLS // samples, POOL_PRODUCTS // samples**2))


def memory_bytes(samples: int) -> float:
    return BASE_BYTES + BYTES_PER_PAIR * samples**2


def check_size(samples: int, most: int) -> None:
    if samples > most:
        raise CatsisError(
            f"The mixed model takes at most {most:,} samples, and this cohort has {samples:,}. It would need about "
            f"{memory_bytes(samples) / 1e9:,.0f} GB of memory, and its time grows with the cube of the samples. "
            "Set mixed.enabled: false, and use screen.strategy: forward with cohort.components; or analyse a subset "
            "(filters.keep_samples); or, if you have that memory, raise mixed.max_samples."
        )
