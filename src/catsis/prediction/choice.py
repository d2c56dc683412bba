"""Where `catsis predict` finds its models."""

import logging
from pathlib import Path

from catsis.errors import CatsisError, some
from catsis.results.loading import StoredModel, load_model
from catsis.results.study import Study, is_study

logger = logging.getLogger(__name__)


def _results_in(path: Path) -> Path:
    """The folder above the results will do too."""
    is_above = (path / "results").is_dir() and not (path / "fit").exists() and not is_study(path)
    return path / "results" if is_above else path


def choose_model(path: Path, method: str | None, config: Path | None) -> StoredModel:
    return load_model(_results_in(path), method, config)


def trait_folders(path: Path) -> dict[str, Path]:
    """Return the folder of each trait that a study has analysed, or nothing if `path` is no study."""
    if not is_study(_results_in(path)):
        return {}
    study = Study(_results_in(path))
    if not study:
        raise CatsisError(f"{study.folder}: none of its traits could be analysed; traits.tsv says why.")
    if failed := [name for name in study.traits["trait"] if name not in study]:
        logger.warning("The study has no model of %s; traits.tsv says why.", some(failed))
    return study.folders()
