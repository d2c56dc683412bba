"""Genomic control's lambda. Light to import, as the report needs it."""

import math

import numpy as np

from catsis.arrays import Floats

CHISQ_MEDIAN = 0.4549364231195724


def inflation(chisq: Floats) -> float:
    """Return the median chi-square over its expectation. NaN marks a predictor that was not tested."""
    tested = chisq[np.isfinite(chisq)]
    return float(np.median(tested)) / CHISQ_MEDIAN if len(tested) else math.nan
