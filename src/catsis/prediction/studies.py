"""The columns of `catsis predict` for a study."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.errors import some
from catsis.prediction.applying import Applied
from catsis.results.marks import model_mark
from catsis.settings import MIXED

logger = logging.getLogger(__name__)
FAR = 3.0
"""Standard deviations of training's residuals."""


def _residuals(name: str, applied: Applied, spread: float) -> Floats:
    """Return NaN for a trait that is not on the scale of training."""
    residuals = (np.nan if applied.y is None else applied.y) - applied.predictions
    if np.isnan(residuals).all():
        return residuals
    if applied.model.scale:
        problem = "its ranks among these samples are not those of training"
    elif abs(np.nanmedian(residuals)) > FAR * spread:
        problem = "its values are far from their predictions, as in other units or another environment"
    else:
        return residuals
    logger.warning("%r does not help to predict the other traits, as %s.", name, problem)
    return np.nan * residuals


def _together(by_trait: Mapping[str, Applied], path: Path) -> dict[str, Any]:
    """Predict each quantitative trait with the others that the samples have, if they have any."""
    usable = {name: each for name, each in by_trait.items() if each.model.trait.has_mean}
    if len(usable) < 2 or all(each.y is None for each in usable.values()) or not path.is_file():
        return {}
    if any(each.model.method != MIXED for each in usable.values()):
        logger.info("Only the method `mixed` uses the samples' other traits.")
        return {}
    from catsis.together.model import LeftOut, Together  # SciPy is slow to load

    together = Together.load(path, {name: model_mark(each.model) for name, each in usable.items()})
    spreads = zip(together.traits, together.covariance.spreads, strict=False)
    residuals = np.array([_residuals(name, usable[name], spread) for name, spread in spreads])
    measured = [name for name, own in zip(together.traits, residuals, strict=True) if np.isfinite(own).any()]
    if not measured:
        return {}
    logger.info("The columns TRAIT_together also use the samples' other traits: %s.", some(measured))
    alone = np.array([usable[name].predictions for name in together.traits])
    return {
        f"{trait}_together" + ("" if name == "prediction" else f"_{name}"): values
        for trait, columns in together.predict(LeftOut(alone, residuals)).items()
        for name, values in columns.items()
    }


def study_columns(by_trait: Mapping[str, Applied], folder: Path) -> list[tuple[str, Any]]:
    """A trait's own column has its prediction, its probability or its hazard ratio. Classes have a column each."""
    others: dict[str, Any] = {}
    predictions: list[tuple[str, Any]] = []
    for name, each in by_trait.items():
        others |= each.model.trait.presentation.named(f"{name}_genetic_score", each.genetic_score)
        others |= {f"{name}_{column}": values for column, values in each.standing.items()}
    others |= _together(by_trait, folder / "together/model.json")
    for name, each in by_trait.items():
        heading = f"{name}_predicted" if name in ("sample", "family", *others) else name
        predictions += each.model.trait.presentation.named(heading, each.predictions).items()
    return [*predictions, *others.items()]
