"""The former place of the batches."""

from catsis.cohort.missingness import Batches, find_batches  # noqa: F401
