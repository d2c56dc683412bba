"""Digests that tie a stored model to its run. Only contents can do that, as copying a folder changes its dates."""

import hashlib
import json
from typing import Any

from catsis.arrays import evenly
from catsis.cohort.cohort import Cohort
from catsis.models.model import Model

COHORT_MARK = "cohort_mark"
"""A key of a model's `response`."""
MARKED_PREDICTORS = 100


def model_mark(model: Model) -> str:
    """Digest what the fit found. Names and positions are left out, so that users may lift a model over."""
    numbers = [model.penalty, *(term.coefficient for term in model.terms)]
    return hashlib.sha256(json.dumps(numbers).encode()).hexdigest()[:16]


def trained_on(model: Model) -> list[Any]:
    """Return what is the same for all the models of one run: the cohort's digest, and the covariates' means."""
    return [model.response[COHORT_MARK], [[term.name, round(term.mean, 8) + 0.0] for term in model.covariates]]


def cohort_mark(cohort: Cohort) -> str:
    """Digest the samples, their response, the predictors in use, and the scores of some."""
    some = cohort.predictors[evenly(len(cohort.predictors), MARKED_PREDICTORS)]
    digest = hashlib.sha256()
    for part in (cohort.samples, cohort.y, cohort.predictors, cohort.scores(some)):
        digest.update(part.tobytes())
    return digest.hexdigest()[:16]
