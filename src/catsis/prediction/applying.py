"""A model applied to the samples of a store."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.sample_columns import Sheets
from catsis.cohort.transforms import TRANSFORMS
from catsis.errors import CatsisError
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.samples import find_column
from catsis.models.kernel_part import KernelPart
from catsis.models.model import Model
from catsis.prediction.covariates import covariate_rows
from catsis.prediction.scoring import Matched, Sums
from catsis.settings.cohort import CohortSettings
from catsis.traits.reading import Response

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Applied:
    model: Model
    matched: Matched
    sums: Sums
    baseline: Floats
    """The intercept plus the covariates' terms."""
    genetic: Floats
    """What the predictors add to that."""
    y: Floats | None
    """The response on the model's scale, if the samples have one."""
    errors: tuple[float, float] | None = None
    """The 90% range of the model's held-out errors, if its run measured that."""

    @property
    def eta(self) -> Floats:
        return self.model.trait.graded(self.baseline + self.genetic, self.model.grading)

    @property
    def predictions(self) -> Floats:
        return self.model.trait.mean(self.eta)

    @property
    def genetic_score(self) -> Floats:
        """The linear predictor with each covariate at its training mean."""
        return self.model.baseline(np.full((len(self.model.covariates), 1), np.nan)) + self.genetic

    @property
    def standing(self) -> dict[str, Floats]:
        """A quantitative trait's prediction intervals and ranks. The highest prediction has rank 1."""
        if not self.model.trait.has_mean:
            return {}
        low, high = np.add.outer(self.errors or (np.nan, np.nan), self.eta)
        return {"low": low, "high": high, "rank": 1 + np.searchsorted(np.sort(-self.eta), -self.eta)}

    def columns(self) -> list[tuple[str, Any]]:
        shown = self.model.trait.presentation
        columns = shown.prediction_columns(self.eta) | self.standing | shown.named("genetic_score", self.genetic_score)
        columns |= {"imputed": self.sums.imputed, **({} if self.y is None else shown.response_columns(self.y))}
        return list(columns.items())


def _trial_of(model: Model) -> CohortSettings | None:
    """Return the design of the training cohort's records, if it was a trial."""
    design = {key: model.response[key] for key in ("environment", "blocks", "levels") if key in model.response}
    if "environment" not in design:
        return None
    return CohortSettings(**design, by=model.response["by"][0] if "by" in model.response else None)


def sheets_for(model: Model, store: Store, phenotypes: Sequence[str], options: TableOptions) -> Sheets:
    return Sheets(store.samples, phenotypes, options, trial=_trial_of(model))


def _read_response(model: Model, sheets: Sheets) -> Floats | None:
    found = sheets.find(model.response["column"])
    if not found:
        return None
    column = sheets.with_event(sheets.trait_column(found), next(iter(model.response.get("event", [])), None))
    trial = _trial_of(model)
    y = model.trait.reader.read_as_trained(column.by_record() if trial else column, model.response)
    if trial is None or y is None:
        return y
    from catsis.cohort.trials.values import sample_values  # SciPy is slow to load

    def present(names: Sequence[str]) -> list[str]:
        return [name for name in names if find_column(name, column.table.columns)]

    trial = trial.changed(environment=present(trial.environment), blocks=present(trial.blocks))
    return sample_values(sheets, column, Response(y, {}), model.trait, trial).values


def response_of(model: Model, sheets: Sheets) -> Floats | None:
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


def apply_model(
    model: Model, kernels: KernelPart | None, matched: Matched, sheets: Sheets, y: Floats | None, check: bool = False
) -> Applied:
    """`matched` holds the model's predictors, and then its components' variants. `check` is for the covariates."""
    predictors = matched[: len(model.predictors)]
    baseline = model.baseline(covariate_rows(model, matched[len(model.predictors) :], sheets, check))
    sums = predictors.weighted_sums(np.atleast_2d(model.coefficients))
    genetic = sums.totals.reshape(*np.shape(model.intercept), -1)
    if kernels:
        index = model.index

        def scores(wanted: Ints) -> Floats:
            return predictors.scores(np.searchsorted(index, wanted))

        kernels.warn_of_other_gaps(scores, len(genetic))
        genetic = kernels.added_to(genetic, scores)
    return Applied(model, predictors, sums, baseline, genetic, y)
