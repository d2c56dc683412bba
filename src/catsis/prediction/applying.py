"""A model applied to the samples of a store."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.cohort.sample_columns import Sheets
from catsis.cohort.transforms import TRANSFORMS
from catsis.errors import CatsisError
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.samples import find_column
from catsis.models.kernel_part import KernelPart
from catsis.models.model import Model
from catsis.prediction.counting import Match
from catsis.prediction.covariates import covariate_rows, project
from catsis.prediction.scoring import Matched, Sums, weighted_sums
from catsis.settings.cohort import CohortSettings
from catsis.traits.reading import Response

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Applied:
    model: Model
    matched: Matched
    sums: Sums
    baseline: Floats
    """The intercept and the covariates' terms."""
    genetic: Floats
    y: Floats | None
    """The response on the model's scale, if the samples have one."""

    @property
    def eta(self) -> Floats:
        return self.baseline + self.genetic

    @property
    def genetic_score(self) -> Floats:
        """The linear predictor with each covariate at its training mean."""
        return self.model.baseline(np.full((len(self.model.covariates), 1), np.nan)) + self.genetic

    def columns(self) -> list[tuple[str, Any]]:
        columns = [*self.model.trait.presentation.prediction_columns(self.eta).items(), ("imputed", self.sums.imputed)]
        if self.y is not None:
            columns.append(("response", self.y))
        return [*columns, ("genetic_score", self.genetic_score)]


def _trial_of(model: Model) -> CohortSettings | None:
    """Return the design of the training cohort's records, if it had any."""
    coding = model.response
    if "environment" not in coding:
        return None
    return CohortSettings(
        environment=coding["environment"],
        blocks=coding.get("blocks", []),
        by=next(iter(coding.get("by", [])), None),
        levels=coding.get("levels", []),
    )


def _read_response(model: Model, sheets: Sheets) -> Floats | None:
    found = sheets.find(model.response["column"])
    if not found:
        return None
    column = sheets.trait_column(found)
    reader = model.trait.reader
    trial = _trial_of(model)
    if trial is None:
        return reader.read_as_trained(column, model.response)
    from catsis.cohort.trials.values import sample_values  # SciPy is slow to load

    def present(names: Sequence[str]) -> list[str]:
        return [name for name in names if find_column(name, column.table.columns)]

    y = reader.read_as_trained(column.by_record(), model.response)
    trial = trial.changed(environment=present(trial.environment), blocks=present(trial.blocks))
    return None if y is None else sample_values(sheets, column, Response(y, {}), model.trait, trial).values


def _response(model: Model, sheets: Sheets) -> Floats | None:
    """Return the samples' response on the model's scale, if they have one that can be read as in training."""
    try:
        y = _read_response(model, sheets)
    except CatsisError as error:  # it may be another trait under the same name, and predictions do not need it
        logger.info("Left the response out, as it is not like the training cohort's. %s", error)
        return None
    if y is None:
        return None
    if model.scale:  # a model holds no sample's value, so it cannot hold the training cohort's ranks
        logger.info("The response was put on the model's scale by this cohort's own values.")
    known = ~np.isnan(y)
    y[known] = TRANSFORMS[model.transform].apply(y[known], y[known])
    return y


def sheets_for(model: Model, store: Store, phenotypes: Sequence[str], options: TableOptions) -> Sheets:
    return Sheets(store.samples, phenotypes, options, trial=_trial_of(model))


def apply_model(
    model: Model,
    store: Store,
    sheets: Sheets,
    predictors: Sequence[Match],
    components: Sequence[Match],
    kernels: KernelPart | None = None,
    *,
    check_covariates: bool = False,
) -> Applied:
    """`predictors` and `components` say where the store has the model's variables."""
    cohort = Cohort.whole(Matrix.of_store(store))
    projected = project(cohort, model, components)
    baseline = model.baseline(covariate_rows(cohort, model, store, sheets, projected, check_covariates))
    matched = Matched(cohort, model.predictors, predictors, model.allele_scale)
    sums = weighted_sums(matched, np.array([[each.coefficient for each in model.predictors]]))
    genetic = sums.totals[0]
    if kernels:
        index = model.index

        def scores(wanted: Ints) -> Floats:
            return matched.scores_or_nan(np.searchsorted(index, wanted))

        kernels.warn_of_other_gaps(scores, cohort.n)
        genetic = kernels.added_to(genetic, scores)
    return Applied(model, matched, sums, baseline, genetic, _response(model, sheets))
