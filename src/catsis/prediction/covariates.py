"""A model's covariates in new samples: from their tables, or from their genotypes."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.batches import Batches
from catsis.cohort.cohort import Cohort
from catsis.cohort.covariates import read_covariate
from catsis.cohort.factor_checks import refuse_unscaled_copies
from catsis.cohort.factors import READERS, Labels
from catsis.cohort.recoding import other_levels, other_numbers
from catsis.cohort.sample_columns import Sheets
from catsis.cohort.terms import term_values
from catsis.errors import CatsisError
from catsis.io.store.store import Store
from catsis.models.model import Model, Term
from catsis.prediction.coding import TRUST
from catsis.prediction.counting import Match
from catsis.prediction.matching import match_variables
from catsis.prediction.scoring import Matched, weighted_sums

logger = logging.getLogger(__name__)


def project(cohort: Cohort, model: Model, matches: Sequence[Match]) -> Floats:
    """Return the principal components."""
    if not model.components:
        return np.empty((0, cohort.n))
    loadings = np.array([each.loadings for each in model.components]).T
    matched = Matched(cohort, model.components, matches, model.allele_scale)
    return weighted_sums(matched, loadings).totals - (loadings @ matched.means)[:, None]


def _batches(cohort: Cohort, model: Model, store: Store) -> Labels:
    """Files that lack most of the predictors which tell them apart cannot show them."""
    matched = Matched(cohort, model.batches, match_variables(model.batches, store), model.allele_scale)
    found = matched.found
    if 2 * len(found) < len(model.batches):
        return [None] * cohort.n
    rates = np.array([each.loadings for each in model.batches]).T
    return Batches(found, rates[:, found]).labels(matched.scores)


def _labels(term: Term, cohort: Cohort, model: Model, store: Store, sheets: Sheets) -> Labels:
    if term.factor == "batch":
        return _batches(cohort, model, store)
    labels = READERS[term.factor or ""](sheets)
    scale = store.contents.allele_scale
    if term.factor == "sex" and "male" in term.levels and set(labels) <= {"1", None}:
        return [label and "male" for label in labels]
    if term.factor == "ploidy" and scale and not any(labels):
        return [str(scale.ploidy)] * cohort.n
    if term.factor == "ploidy":
        refuse_unscaled_copies(cohort, labels)
    return labels


def _refuse_recoded(term: Term, values: Sequence[Any], source: object) -> None:
    if term.level is None:
        problem = other_numbers(term.as_json(), term_values(term.as_json(), values))
    else:
        problem = other_levels(term.levels, values)
    if problem:
        raise CatsisError(
            f"{source}: the covariate {term.column or term.factor!r} {problem}. Give it in training's codes and units, "
            f"or as NA to take its training mean. {TRUST}"
        )


def _values(term: Term, cohort: Cohort, model: Model, store: Store, sheets: Sheets, check: bool) -> Sequence[Any]:
    """Return those of the term's column or factor."""
    values: Sequence[Any]
    if term.factor:
        values = _labels(term, cohort, model, store, sheets)
        source = "The new samples"
    else:
        column = sheets.of_samples(term.column or "", "a covariate of the model; give its table with --phenotypes")
        values = read_covariate(*column, sheets.options, categorical=term.level is not None)
        source = column[0].source
    if check and term.factor in (None, "sex"):
        _refuse_recoded(term, values, source)
    if unknown := np.isnan(term_values(term.as_json(), values)).sum():
        name = term.column or term.factor
        logger.warning("Covariate %r: %s sample(s) have no value or a new level, and take its mean.", name, unknown)
    return values


def covariate_rows(
    cohort: Cohort, model: Model, store: Store, sheets: Sheets, components: Floats, check: bool
) -> Floats:
    """Return [term, sample], with NaN where it is unknown. With `check`, one that is coded otherwise is refused."""
    rows = np.empty((len(model.covariates), cohort.n))
    values = {}
    for row, term in zip(rows, model.covariates, strict=True):
        if term.component is not None:
            row[:] = components[term.component]
            continue
        source = (term.column, term.factor)
        if source not in values:
            values[source] = _values(term, cohort, model, store, sheets, check)
        row[:] = term_values(term.as_json(), values[source])
    return rows
