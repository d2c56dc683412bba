"""Which of a results folder's models to apply."""

import logging
from pathlib import Path

from catsis.errors import CatsisError
from catsis.models.model import read_versioned
from catsis.results.loading import StoredModel, load_model
from catsis.results.provenance import has_mixed_model, has_nonadditive
from catsis.settings import METHODS, MIXED, NONADDITIVE

logger = logging.getLogger(__name__)


def _unfinished(folder: Path) -> str:
    return f"{folder}: its run has not finished the stage `mixed`. Repeat `catsis run` for that model."


def _nonadditive(folder: Path) -> str:
    if not has_nonadditive(read_versioned(folder / "run.json")):
        raise CatsisError(
            f"{folder}: its run had the non-additive predictor off. Set mixed.enabled and mixed.nonadditive to true "
            "and repeat `catsis run`, or leave out --method."
        )
    if not (folder / "fit" / NONADDITIVE / "model.json").is_file():
        raise CatsisError(_unfinished(folder))
    return NONADDITIVE


def _method(folder: Path, asked: str | None) -> str | None:
    """Return None for the recommended one of the paper's models."""
    if asked in METHODS or not (folder / "run.json").is_file():
        return asked
    if asked == NONADDITIVE:
        return _nonadditive(folder)
    if not has_mixed_model(read_versioned(folder / "run.json")):
        if asked:
            raise CatsisError(
                f"{folder}: its run had the mixed model off. "
                "Set mixed.enabled: true and repeat `catsis run`, or leave out --method."
            )
        return None
    if (folder / "fit" / MIXED / "model.json").is_file():
        return MIXED
    if asked:
        raise CatsisError(_unfinished(folder))
    logger.warning("%s The recommended one of the others is used.", _unfinished(folder))
    return None


def choose_model(results: Path, method: str | None, config: Path | None) -> StoredModel:
    """By default, the mixed model where the run had it on."""
    is_above = not (results / "fit").exists() and (results / "results").is_dir()
    return load_model(results, _method(results / "results" if is_above else results, method), config)
