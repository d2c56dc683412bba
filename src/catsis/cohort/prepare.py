"""What an analysis learns from its own samples before it screens: the trait's scale, filters and covariates."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from catsis.arrays import Bools, Ints
from catsis.cohort.cohort import Cohort, impute
from catsis.cohort.components import Components, principal_components
from catsis.cohort.factors import factor_rows, factor_terms
from catsis.cohort.filters import Dropped, failing_predictors
from catsis.cohort.missingness import Batches, find_batches
from catsis.cohort.transforms import TRANSFORMS
from catsis.errors import CatsisError, some
from catsis.settings.cohort import CohortSettings, FilterSettings
from catsis.stats.linear import independent
from catsis.wording import of_factors

logger = logging.getLogger(__name__)
Terms = list[dict[str, Any]]


@dataclass(frozen=True)
class Prepared:
    cohort: Cohort
    """Training and held-out samples alike, as the training samples would have them."""
    terms: Terms
    components: Components
    batches: Batches | None
    dropped: list[Dropped]


def prepare(
    cohort: Cohort,
    training: Bools,
    terms: Terms,
    settings: CohortSettings,
    filters: FilterSettings,
    *,
    conditioned: Mapping[int, str] | None = None,
    threads: int = 1,
) -> Prepared:
    """`conditioned` has the names of the predictors that become covariates."""
    cohort = _transformed(cohort, training, settings.transform)
    index = np.array(list(conditioned or ()), np.int64)
    dropped = failing_predictors(cohort.subset(training), filters, threads)
    cohort = _without(cohort, dropped)
    if len(moved := np.unique(index[np.isin(index, cohort.predictors)])):
        dropped.append(Dropped("predictor", "cohort.condition_on", moved))
        cohort = _without(cohort, dropped[-1:])

    components = Components.none()
    if settings.components:
        components = principal_components(cohort.subset(training), settings.components, threads)
        cohort = replace(cohort, covariates=np.vstack([cohort.covariates, components.project(cohort)]))
        terms = [*terms, *_component_terms(settings.components, terms)]

    if conditioned:
        components = components.with_predictors(cohort.subset(training), index)
        cohort = replace(cohort, covariates=np.vstack([cohort.covariates, cohort.scores(index)]), conditioned=index)
        numbered = enumerate(conditioned.values(), settings.components)
        terms = [*terms, *({"name": name, "component": k, "is_predictor": True} for k, name in numbered)]
        logger.info("Conditioning on %s.", some(conditioned.values()))
        _refuse_determining(cohort.subset(training), index)

    batches = find_batches(cohort.subset(training)) if "batch" in settings.adjustments else None
    if batches:
        labels = batches.labels(cohort.scores)
        of_batches = factor_terms("batch", labels)
        cohort = replace(cohort, covariates=np.vstack([cohort.covariates, factor_rows(of_batches, labels)]))
        terms = [*terms, *of_batches]

    cohort, terms = _with_useful_covariates(cohort, training, terms)
    _check_factors(cohort.subset(training), terms)
    has_batches = any(term.get("factor") == "batch" for term in terms)
    return Prepared(cohort, terms, components, batches if has_batches else None, dropped)


def _with_useful_covariates(cohort: Cohort, training: Bools, terms: Terms) -> tuple[Cohort, Terms]:
    """A sample without a factor's label takes the training samples' mean."""
    means = impute(cohort.covariates[:, training])[1]
    covariates = np.where(np.isnan(cohort.covariates), means[:, None], cohort.covariates)
    useful = independent(covariates[:, training])
    idle = [term["name"] for term, keep in zip(terms, useful, strict=True) if not keep and "factor" not in term]
    if idle:
        logger.warning("Left out covariates that are constant or follow from the others: %s.", some(idle))
    terms = [term for term, keep in zip(terms, useful, strict=True) if keep]
    return replace(cohort, covariates=covariates[useful]), terms


def _refuse_determining(training: Cohort, index: Ints) -> None:
    if training.trait.reader.is_determined(training.imputed(index)[0], training.y):
        raise CatsisError(
            "The response follows wholly from the predictors of cohort.condition_on, which leaves nothing to explain. "
            "Remove them from it."
        )


def _check_factors(training: Cohort, terms: Terms) -> None:
    factors = of_factors(terms)
    if not factors:
        return
    if training.trait.reader.is_determined(training.covariates, training.y):
        raise CatsisError(
            f"The response follows wholly from {factors}, so no effect of a predictor can be told from that. To take "
            "the differences for genetic all the same, set cohort.adjust: []."
        )
    logger.info("Allowing for %s (cohort.adjust overrides).", factors)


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
