"""Which samples are analysed, with what response, covariates and groups; and why the others are not."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.covariates import covariate_terms, read_covariate, term_values
from catsis.cohort.filters import Dropped, Drops, sample_missingness
from catsis.cohort.keep_lists import listed_predictors, listed_samples
from catsis.cohort.matrix import Matrix
from catsis.cohort.missingness import report_missing_calls
from catsis.cohort.response import read_response
from catsis.cohort.sample_columns import Column, Sheets, cells
from catsis.errors import CatsisError, some
from catsis.files.store.store import Store
from catsis.files.tables.cell_values import TableOptions, fold, is_missing
from catsis.numerics.linear import deviance, independent, logistic
from catsis.traits.binary import BINARY

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Roster:
    cohort: Cohort
    terms: list[dict[str, Any]]
    """What each covariate row is."""
    folds: Ints | None
    """The outer folds, where the user gave them."""
    response: dict[str, Any]
    dropped: list[Dropped]


def enrol(
    store: Store, settings: Mapping[str, Any], filters: Mapping[str, Any], options: TableOptions, threads: int
) -> Roster:
    """Apply the config's `cohort` section, and those filters that look at one sample or none."""
    sheets = Sheets(store.samples, settings["phenotypes"], options, store.contents.header)
    if settings["response"]:
        trait = sheets.column(settings["response"], "cohort.response")
    else:
        trait = sheets.default_response([*settings["covariates"], settings["groups"] or "", settings["folds"] or ""])
    y, classes = read_response(*trait, options, settings["case"], settings["control"])
    covariates = _read_covariates(sheets, trait, settings, options)
    everyone = replace(Cohort.whole(Matrix.of_store(store)), y=y, trait=BINARY)

    samples, predictors = Drops("sample", everyone.n), Drops("predictor", store.predictors)
    for key, wanted in (("keep", True), ("remove", False)):
        if path := filters[f"{key}_samples"]:
            samples.drop(listed_samples(Path(path), store.samples, options, wanted) != wanted, f"filters.{key}_samples")
        if path := filters[f"{key}_predictors"]:
            listed = listed_predictors(Path(path), store, options, wanted)
            predictors.drop(listed != wanted, f"filters.{key}_predictors")
    samples.drop(np.array([row is None for row in trait[2]]), "not in the table of phenotypes")
    samples.drop(np.isnan(y), "no response")
    for name, values in covariates.items():
        samples.drop(np.array([value is None for value in values]), f"no value of covariate {name}")
    everyone = replace(everyone, predictors=np.flatnonzero(predictors.kept))
    if (limit := filters["sample_missing"]) is not None:
        samples.drop(sample_missingness(everyone, threads) > limit, "filters.sample_missing")

    cohort = everyone.subset(samples.kept)
    _report(cohort, store, trait, classes, samples)
    report_missing_calls(cohort, store)
    if store.samples.iids and not settings["groups"]:
        logger.warning(
            "%s: some individuals have several samples, told apart by SID and named IID_SID. Keep them together "
            "with cohort.groups: IID, or the held-out figures will be too good.",
            store.samples.source,
        )
    terms, design = _design(
        {name: [values[i] for i in cohort.samples] for name, values in covariates.items()}, cohort.y
    )
    groups, folds = (
        _labels(sheets.column(settings[key], f"cohort.{key}"), cohort.samples, options, key) if settings[key] else None
        for key in ("groups", "folds")
    )
    response = {"file": trait[0].source, "column": trait[1], **classes}
    cohort = replace(cohort, covariates=design, groups=groups)
    return Roster(cohort, terms, folds, response, samples.dropped + predictors.dropped)


def _read_covariates(
    sheets: Sheets, trait: Column, settings: Mapping[str, Any], options: TableOptions
) -> dict[str, list[Any]]:
    values = {}
    for name in settings["covariates"]:
        column = sheets.column(name, "cohort.covariates")
        if column[0] is trait[0] and column[1] == trait[1]:
            raise CatsisError(
                f"{column[0].source}: the covariate {name!r} is the response. Remove it from cohort.covariates."
            )
        values[column[1]] = read_covariate(*column, options, fold(name) in map(fold, settings["categorical"]) or None)
    return values


def _report(cohort: Cohort, store: Store, trait: Column, classes: Mapping[str, list[str]], samples: Drops) -> None:
    cases, controls, labels = int(cohort.y.sum()), int((cohort.y == 0).sum()), store.samples.labels()
    for _, reason, which in samples.dropped:
        logger.info("Dropped %s sample(s): %s (%s).", f"{len(which):,}", reason, some((labels[i] for i in which), 3))
    logger.info(
        "Response %r: %s cases (%s) and %s controls (%s).",
        trait[1], f"{cases:,}", some(classes["case"]), f"{controls:,}", some(classes["control"]),
    )  # fmt: skip
    if min(cases, controls) < 2:
        lost = "; ".join(f"{len(which):,} for {reason}" for _, reason, which in samples.dropped) or "none"
        raise CatsisError(
            f"{trait[0].source}, column {trait[1]!r}: {cases} case(s) and {controls} control(s) remain (dropped: "
            f"{lost}). One class has too few to cross-validate; check cohort.case, the covariates and the filters."
        )


def _design(covariates: Mapping[str, Sequence[Any]], y: Floats) -> tuple[list[dict[str, Any]], Floats]:
    terms = [term for name, values in covariates.items() for term in covariate_terms(name, values)]
    design = np.array([term_values(term, covariates[term["column"]]) for term in terms]).reshape(len(terms), len(y))
    for name in covariates:
        own = [term for term in terms if term["column"] == name]
        logger.info("Covariate %r: %s.", name, f"levels {some(own[0]['levels'])}" if own[0]["levels"] else "a number")
        if len(own) > len(y) / 2:
            raise CatsisError(
                f"The covariate {name!r} has {len(own) + 1:,} levels for {len(y):,} samples, too many to fit. "
                "Remove it from cohort.covariates; to keep its groups together, name it in cohort.groups."
            )
        if _determines(design[[term["column"] == name for term in terms]], y):
            raise CatsisError(
                f"The covariate {name!r} is the response in another form: it separates cases from controls, which "
                "leaves nothing to explain. Remove it from cohort.covariates."
            )
    if len(covariates) > 1 and _determines(design, y):
        raise CatsisError(f"Together, the covariates {some(covariates)} determine the response. Remove some.")
    return terms, design


def _determines(design: Floats, y: Floats) -> bool:
    return not independent(np.vstack([design, y]))[-1] or deviance(y, logistic(design, y).eta(design)) < 1e-3


def _labels(column: Column, samples: Ints, options: TableOptions, key: str) -> Ints:
    """Number a column's values from 0. A sample without a group is a group of its own."""
    table, name, _ = column
    words = np.array(cells(column), object)[samples]
    absent = [
        word is None or is_missing(word, options) or (word == "0" and name in ("FID", "PAT", "MAT")) for word in words
    ]
    if key == "folds" and any(absent):
        raise CatsisError(f"{table.source}, column {name!r}: {sum(absent)} sample(s) have no fold. Fill it in.")
    if any(absent):
        logger.warning("%s sample(s) have no value of %r, and each counts as a group of its own.", sum(absent), name)
    keys = [(1, i, "") if absent[i] else (0, len(word), fold(word)) for i, word in enumerate(words)]
    code = {label: index for index, label in enumerate(sorted(set(keys)))}
    return np.array([code[label] for label in keys])
