"""A model's covariates in new samples: from their tables, or from their genotypes."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.covariates import read_covariate
from catsis.cohort.factors import READERS, Labels, refuse_unscaled_copies
from catsis.cohort.missingness import Batches
from catsis.cohort.recoding import other_levels, other_numbers
from catsis.cohort.sample_columns import Sheets
from catsis.cohort.terms import term_values
from catsis.errors import CatsisError
from catsis.models.model import Model, Term
from catsis.prediction.coding import TRUST
from catsis.prediction.matching import match_variables
from catsis.prediction.scoring import Matched

logger = logging.getLogger(__name__)


def _batches(model: Model, new: Matched) -> Labels:
    """Files that lack most of the predictors which tell the batches apart cannot show them."""
    matched = Matched(new.store, model.batches, match_variables(model.batches, new.store), model.allele_scale)
    if 2 * len(matched.found) < len(model.batches):
        return [None] * new.cohort.n
    rates = np.array([each.loadings for each in model.batches]).T
    return Batches(matched.found, rates[:, matched.found]).labels(matched.scores)


def _labels(term: Term, model: Model, new: Matched, sheets: Sheets) -> Labels:
    if term.factor == "batch":
        return _batches(model, new)
    labels = READERS[term.factor or ""](sheets)
    if term.factor == "sex" and "male" in term.levels and set(labels) <= {"1", None}:
        return [label and "male" for label in labels]
    if term.factor == "ploidy" and new.own_scale and not any(labels):
        return [str(new.own_scale.ploidy)] * new.cohort.n
    if term.factor == "ploidy":
        refuse_unscaled_copies(new.cohort, labels)
    return labels


def _warn_of_unknown(name: str | None, numbers: Floats) -> None:
    if unknown := np.isnan(numbers).sum():
        logger.warning("Covariate %r: %s sample(s) have no value or a new level, and take its mean.", name, unknown)


def _values(term: Term, model: Model, new: Matched, sheets: Sheets, check: bool) -> Sequence[Any]:
    """Return the samples' values of the term's column or factor."""
    values: Sequence[Any]
    if term.factor:
        values = _labels(term, model, new, sheets)
        source = "The new samples"
    else:
        column = sheets.of_samples(term.column or "", "a covariate of the model; give its table with --phenotypes")
        values = read_covariate(*column, sheets.options, categorical=term.level is not None)
        source = column[0].source
    name = term.column or term.factor
    numbers = term_values(vars(term), values)
    if check and term.factor in (None, "sex"):
        problem = other_numbers(vars(term), numbers) if term.level is None else other_levels(term.levels, values)
        if problem:
            raise CatsisError(
                f"{source}: the covariate {name!r} {problem}. Give it in training's codes and units, "
                f"or as NA to take its training mean. {TRUST}"
            )
    _warn_of_unknown(name, numbers)
    return values


def covariate_rows(model: Model, components: Matched, sheets: Sheets, check: bool) -> Floats:
    """Return [term, sample], with NaN where it is unknown. With `check`, one that is coded otherwise is refused.

    `components` holds the variants of the principal components, which are projected as loadings (x - mean).
    """
    loadings = np.array([each.loadings for each in model.components], ndmin=2).T
    if model.components:
        projected = components.weighted_sums(loadings).totals - (loadings @ components.means)[:, None]
    rows = np.empty((len(model.covariates), components.cohort.n))
    values = {}
    for row, term in zip(rows, model.covariates, strict=True):
        source = (term.column, term.factor)
        if term.component is None and source not in values:
            values[source] = _values(term, model, components, sheets, check)
        if term.is_predictor:
            row[:] = components.scores(np.array([model.conditioned[term.name]]))[0]
            _warn_of_unknown(term.name, row)
        else:
            row[:] = term_values(vars(term), values[source]) if term.component is None else projected[term.component]
    return rows
