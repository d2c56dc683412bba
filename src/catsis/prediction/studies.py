"""The columns of `catsis predict` for a study."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from catsis.errors import some
from catsis.prediction.applying import Applied
from catsis.results.marks import model_mark
from catsis.settings import MIXED

logger = logging.getLogger(__name__)


def _together(by_trait: Mapping[str, Applied], path: Path) -> dict[str, Any]:
    """Predict each quantitative trait with the others that the samples have, if they have any."""
    usable = {name: each for name, each in by_trait.items() if each.model.trait.has_mean}
    measured = [name for name, each in usable.items() if each.y is not None]
    if not measured or not path.is_file() or any(each.model.method != MIXED for each in usable.values()):
        return {}
    from catsis.together.model import Together  # SciPy is slow to load

    together = Together.load(path, {name: model_mark(each.model) for name, each in usable.items()})
    if not together.traits:
        return {}
    logger.info("The columns TRAIT_together also use the samples' other traits: %s.", some(measured))
    applied = [usable[name] for name in together.traits]
    alone = np.array([each.predictions for each in applied])
    residuals = np.array([(np.nan if each.y is None else each.y) - each.predictions for each in applied])
    return {
        f"{trait}_together" + ("" if name == "prediction" else f"_{name}"): values
        for trait, columns in together.predict(alone, residuals).items()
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
