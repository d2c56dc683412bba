"""What an analysis learns from its own samples before it screens: filters, components and usable covariates."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from catsis.arrays import Bools, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.components import Components, principal_components
from catsis.cohort.filters import Dropped, failing_predictors
from catsis.errors import CatsisError, some
from catsis.numerics.linear import independent

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prepared:
    cohort: Cohort
    """Training and held-out samples alike, as the training samples would have them."""
    terms: list[dict[str, Any]]
    components: Components | None
    dropped: list[Dropped]


def prepare(
    cohort: Cohort, training: Bools, terms: list[dict[str, Any]], limits: Mapping[str, float | None],
    text_coded: Ints, components: int, threads: int,
) -> Prepared:  # fmt: skip
    dropped = failing_predictors(cohort.subset(training), limits, text_coded, threads)
    for _, reason, which in dropped:
        logger.info("Dropped %s predictor(s): %s.", f"{len(which):,}", reason)
        cohort = replace(cohort, predictors=np.setdiff1d(cohort.predictors, which, assume_unique=True))
    if not len(cohort.predictors):
        raise CatsisError("The filters leave no predictors. Loosen the settings under `filters`.")
    found = principal_components(cohort.subset(training), components, threads) if components else None
    if found:
        cohort = replace(cohort, covariates=np.vstack([cohort.covariates, found.project(cohort)]))
        label = "pc" if not any(term["name"].casefold().startswith("pc") for term in terms) else "catsis_pc"
        terms = [*terms, *({"name": f"{label.upper()}{k + 1}", "component": k} for k in range(components))]
    useful = independent(cohort.covariates[:, training])
    if not useful.all():
        idle = [term["name"] for term, keep in zip(terms, useful, strict=True) if not keep]
        logger.warning("Left out covariates that are constant or follow from the others: %s.", some(idle))
    terms = [term for term, keep in zip(terms, useful, strict=True) if keep]
    return Prepared(replace(cohort, covariates=cohort.covariates[useful]), terms, found, dropped)
