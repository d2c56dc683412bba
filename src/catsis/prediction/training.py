"""Whether the samples that `predict` scores are those that trained the model."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.cohort.duplicates import find_duplicates
from catsis.io.writing.tsv import read_result
from catsis.models.model import Model
from catsis.prediction.applying import Applied
from catsis.prediction.scoring import Matched

logger = logging.getLogger(__name__)
COMPARED = 100
FEWEST_MEANS = 3
AGREEING = 0.9
"""The share of calls in which two records of one sample agree."""
NEAR = 0.25
"""A hard call is the same as a dosage this near to it."""


class Namesakes(NamedTuple):
    """The new samples that have a training sample's ID. Two cohorts may both number theirs from 1."""

    samples: Bools
    part: Ints
    """The variables whose training scores are in `select/design.tsv`."""
    scores: Floats
    """Those scores, as [variable, namesake]."""

    @classmethod
    def of(cls, folder: Path | None, matched: Matched) -> "Namesakes":
        samples = matched.store.samples
        has_design = folder and (folder / "select/design.tsv").is_file()
        design = read_result(folder / "select/design.tsv") if folder and has_design else pd.DataFrame({"sample": []})
        by_family = "family" in design and samples.families
        trained = zip(design["family"], design["sample"], strict=True) if by_family else design["sample"]
        row_of = {key: row for row, key in enumerate(trained)}
        rows = np.array([row_of.get(key, -1) for key in (samples.pairs() if by_family else samples.ids)])
        columns = set(design.select_dtypes("number"))
        part = np.array([i for i in matched.found.tolist() if matched.variables[i].name in columns], np.int64)
        scores = design[[matched.variables[i].name for i in part]].to_numpy(float)[rows[rows >= 0]].T
        return cls(rows >= 0, part, scores)

    def agreement(self, scores: Floats) -> Floats:
        """Given all samples' scores for `part`, return 1 where a namesake's is training's, 0 where not, or NaN."""
        differences = np.abs(scores[:, self.samples] - self.scores)
        return np.where(np.isnan(differences), np.nan, differences <= NEAR)


def _by_design(namesakes: Namesakes, matched: Matched, folder: Path) -> Bools:
    """Flag the namesakes whose scores agree too, and the duplicates that trained the model through them."""
    samples = matched.store.samples
    trained = namesakes.samples & (len(namesakes.part) > 0 or not samples.numbered)
    if trained.any():
        agreement = namesakes.agreement(matched.scores(namesakes.part))
        agrees = np.nansum(agreement, axis=0) >= AGREEING * np.isfinite(agreement).sum(axis=0)
        trained[namesakes.samples] = agrees & (2 * agrees.sum() > len(agrees))
    if trained.any() and (folder / "ingest/copies.tsv").is_file():
        trained |= np.isin(samples.ids, read_result(folder / "ingest/copies.tsv")["sample"])
    return trained


def _has_training_means(applied: Applied, chosen: Bools) -> bool:
    """Tell whether those samples, with any duplicates counted once, have exactly the model's means."""
    matched = applied.matched
    part = matched.found[evenly(len(matched.found), COMPARED)]
    if len(part) < FEWEST_MEANS or not chosen.any():
        return False
    if applied.model.response["duplicates"]:
        y = np.arange(len(chosen)) * 1.0 if applied.y is None else np.nan_to_num(applied.y)
        cohort = replace(matched.cohort, y=y, trait=applied.model.trait).subset(chosen)
        chosen = np.isin(matched.cohort.samples, cohort.samples[find_duplicates(cohort).original])
    differences = matched.scores(part)[:, chosen] - matched.means[part, None]
    return bool((np.abs(np.nansum(differences, axis=1)) < 1e-6 * chosen.sum()).all())


def training_samples(applied: Applied, namesakes: Namesakes, folder: Path | None) -> Bools:
    """A model alone holds nothing of any sample, but its means give away the whole training cohort."""
    everyone = np.ones(applied.eta.shape[-1], bool)
    for chosen in (everyone if applied.y is None else ~np.isnan(applied.y), everyone):
        if _has_training_means(applied, chosen):
            return chosen
    return _by_design(namesakes, applied.matched, folder) if folder else ~everyone


def warn_of_training(trained: Bools, folder: Path | None, model: Model) -> None:
    advice = "For a fair figure, see heldout.tsv of a run that reached the held-out stage, `evaluate`."
    if folder and (folder / "heldout.tsv").is_file():
        accuracy = model.trait.presentation.accuracy
        heldout = read_result(folder / "heldout.tsv")
        figures = map(accuracy.text, heldout[accuracy.column][heldout["method"] == model.method])
        advice = f"The held-out {' '.join([accuracy.terminal_heading, *figures])} is in {folder / 'heldout.tsv'}."
    who = f"All {len(trained):,}" if trained.all() else f"{trained.sum():,} of these {len(trained):,}"
    logger.warning(
        "%s samples trained the model, so their predictions fit far better than those of new ones will. %s", who, advice
    )
