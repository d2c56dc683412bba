"""Whether the samples that `predict` scores are those that trained the model."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from catsis.arrays import Bools, Floats, evenly
from catsis.cohort.duplicates import find_duplicates
from catsis.io.tables.samples import Samples
from catsis.io.writing.tsv import read_result
from catsis.models.model import Model
from catsis.prediction.scoring import Matched

logger = logging.getLogger(__name__)
COMPARED = 100
AGREEING = 0.9
NEAR = 0.25
"""A hard call is the same as a dosage this near to it."""
FEWEST_MEANS = 3


def _by_design(design: pd.DataFrame, samples: Samples, matched: Matched) -> Bools:
    """Two cohorts may both number their samples from 1, so the scores must agree too."""
    keys = samples.pairs() if "family" in design and samples.families else [("", name) for name in samples.ids]
    families = design["family"] if "family" in design and samples.families else [""] * len(design)
    row_of = {key: row for row, key in enumerate(zip(families, design["sample"], strict=True))}
    rows = np.array([row_of.get(key, -1) for key in keys])
    named = rows >= 0
    shared = np.array([i for i in matched.found.tolist() if matched.variables[i].name in design][:COMPARED], np.int64)
    if not named.any() or not len(shared):
        return named & (not samples.numbered)
    trained = design[[matched.variables[i].name for i in shared]].to_numpy(float)[rows[named]].T
    differences = np.abs(matched.scores(shared)[:, named] - trained)
    called = np.isfinite(differences).sum(axis=0)
    agrees = (differences <= NEAR).sum(axis=0) >= AGREEING * called
    named[named] = agrees & (2 * agrees.sum() > len(agrees))
    return named


def _has_training_means(matched: Matched, chosen: Bools) -> bool:
    found = matched.found
    part = found[evenly(len(found), COMPARED)]
    if len(part) < FEWEST_MEANS or not chosen.any():
        return False
    differences = matched.scores(part)[:, chosen] - matched.means[part, None]
    return bool((np.abs(np.nansum(differences, axis=1)) < 1e-6 * chosen.sum()).all())


def _once_each(matched: Matched, model: Model, y: Floats | None, chosen: Bools) -> Bools:
    """Flag those of the chosen that training would have counted."""
    if not model.response.get("duplicates") or not chosen.any():
        return chosen
    values = np.arange(len(chosen)) * 1.0 if y is None else np.nan_to_num(y)
    cohort = replace(matched.cohort, y=values, trait=model.trait).subset(chosen)
    return np.isin(matched.cohort.samples, cohort.samples[find_duplicates(cohort).original])


def _with_duplicates(trained: Bools, samples: Samples, path: Path) -> Bools:
    """A run's duplicates trained its models through their originals."""
    if not trained.any() or not path.is_file():
        return trained
    return trained | np.isin(samples.ids, read_result(path)["sample"])


def training_samples(folder: Path | None, samples: Samples, matched: Matched, model: Model, y: Floats | None) -> Bools:
    """A model alone holds nothing of any sample, but its means give away the whole training cohort."""
    everyone = np.ones(len(samples.ids), bool)
    for chosen in (everyone if y is None else ~np.isnan(y), everyone):
        if _has_training_means(matched, _once_each(matched, model, y, chosen)):
            return chosen
    if folder and (folder / "select/design.tsv").is_file():
        trained = _by_design(read_result(folder / "select/design.tsv"), samples, matched)
        return _with_duplicates(trained, samples, folder / "ingest/copies.tsv")
    return ~everyone


def _heldout_figure(folder: Path | None, model: Model) -> str:
    if not folder or not (folder / "heldout.tsv").is_file():
        return "For a fair figure, see heldout.tsv of a run that reached the held-out stage, `evaluate`."
    path = folder / "heldout.tsv"
    accuracy = model.trait.presentation.accuracy
    heldout = read_result(path)
    figures = [accuracy.text(value) for value in heldout.loc[heldout["method"] == model.method, accuracy.column]]
    return f"The held-out {' '.join([accuracy.terminal_heading, *figures])} is in {path}."


def warn_of_training(trained: Bools, folder: Path | None, model: Model) -> None:
    if not trained.any():
        return
    who = f"All {len(trained):,}" if trained.all() else f"{trained.sum():,} of these {len(trained):,}"
    logger.warning(
        "%s samples trained the model, so their predictions fit far better than those of new ones will. %s",
        who,
        _heldout_figure(folder, model),
    )
