"""What an analysis learns from its own samples before it screens: the trait's scale, filters and covariates."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from catsis.arrays import Bools, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.components import Components, principal_components
from catsis.cohort.filters import Dropped, failing_predictors
from catsis.cohort.transforms import TRANSFORMS
from catsis.errors import CatsisError, some
from catsis.numerics.linear import independent
from catsis.settings import PrepareSettings

logger = logging.getLogger(__name__)
Terms = list[dict[str, Any]]


@dataclass(frozen=True)
class Prepared:
    cohort: Cohort
    """Training and held-out samples alike, as the training samples would have them."""
    terms: Terms
    components: Components | None
    dropped: list[Dropped]


def prepare(
    cohort: Cohort, training: Bools, terms: Terms, settings: PrepareSettings, *, text_coded: Ints, threads: int = 1
) -> Prepared:
    cohort = _transformed(cohort, training, settings.transform)
    dropped = failing_predictors(cohort.subset(training), settings.limits, text_coded, threads)
    cohort = _without(cohort, dropped)

    components = None
    if settings.components:
        components = principal_components(cohort.subset(training), settings.components, threads)
        cohort = replace(cohort, covariates=np.vstack([cohort.covariates, components.project(cohort)]))
        terms = [*terms, *_component_terms(settings.components, terms)]

    useful = independent(cohort.covariates[:, training])
    if not useful.all():
        idle = [term["name"] for term, keep in zip(terms, useful, strict=True) if not keep]
        logger.warning("Left out covariates that are constant or follow from the others: %s.", some(idle))
    terms = [term for term, keep in zip(terms, useful, strict=True) if keep]
    return Prepared(replace(cohort, covariates=cohort.covariates[useful]), terms, components, dropped)


def _transformed(cohort: Cohort, training: Bools, name: str) -> Cohort:
    trait = cohort.trait
    if name not in trait.reader.transforms:
        raise CatsisError(f"cohort.transform: {name} has no meaning for a {trait.name} trait. Set it to none.")
    transform = TRANSFORMS[name]
    if transform.scale:
        logger.info("From here on, figures are on %s.", transform.scale)
    return replace(cohort, y=transform.apply(cohort.y[training], cohort.y))


def _without(cohort: Cohort, dropped: list[Dropped]) -> Cohort:
    for _, reason, which in dropped:
        logger.info("Dropped %s predictor(s): %s.", f"{len(which):,}", reason)
        cohort = replace(cohort, predictors=np.setdiff1d(cohort.predictors, which, assume_unique=True))
    if not len(cohort.predictors):
        raise CatsisError("The filters leave no predictors. Loosen the settings under `filters`.")
    return cohort


def _component_terms(count: int, others: Terms) -> Terms:
    is_taken = any(term["name"].casefold().startswith("pc") for term in others)
    label = "CATSIS_PC" if is_taken else "PC"
    return [{"name": f"{label}{k + 1}", "component": k} for k in range(count)]
