"""The former place of the factors' checks."""

from catsis.cohort.factors import refuse_unscaled_copies  # noqa: F401
