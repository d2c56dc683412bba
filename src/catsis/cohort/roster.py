"""Which samples are analysed, with what response, covariates and groups; and why the others are not."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.conditioning import conditioned_predictors, named_predictors
from catsis.cohort.covariates import read_covariate, sign_of_labels
from catsis.cohort.duplicates import Duplicates, find_duplicates
from catsis.cohort.factors import CHECKS, factor_rows, factor_terms, stated_factors
from catsis.cohort.filters import Dropped, Drops, sample_missingness
from catsis.cohort.genotypes.matrix import Matrix
from catsis.cohort.keep_lists import listed_predictors, listed_samples
from catsis.cohort.leaks import refuse_leaks, refuse_other_half
from catsis.cohort.missingness import refuse_merged_calls, report_missing_calls
from catsis.cohort.response import kind_of
from catsis.cohort.sample_columns import Column, Sheets, cells
from catsis.cohort.terms import covariate_terms, term_values
from catsis.errors import CatsisError, some
from catsis.io.locate import user_path
from catsis.io.store.ploidy import Runs
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import TableOptions, any_number, fold, is_missing
from catsis.io.tables.missing_codes import SuspectCodes
from catsis.io.tables.samples import Samples
from catsis.settings.cohort import CohortSettings, FilterSettings
from catsis.settings.tables import TablesSettings
from catsis.traits.kind import Trait
from catsis.traits.reading import Coding, TraitColumn
from catsis.wording import records_in_words

if TYPE_CHECKING:
    from catsis.cohort.trials.summary import Trial
    from catsis.cohort.trials.values import SampleValues

logger = logging.getLogger(__name__)
NAMED_OUTLIERS = 5
REMOTE = 3
"""An outlier that lies this many times the other values' range beyond them outweighs them all."""


@dataclass(frozen=True)
class Roster:
    cohort: Cohort
    """Its groups hold duplicates together. A factor's rows are NaN for a sample without its label."""
    terms: list[dict[str, Any]]
    """What each covariate row is."""
    folds: Ints | None
    """The outer folds, where the user gave them."""
    response: dict[str, Any]
    """Its file, its column and its coding."""
    dropped: list[Dropped]
    trial: "Trial | None"
    duplicates: Duplicates


def enrol(
    store: Store,
    settings: CohortSettings,
    tables: TablesSettings,
    filters: FilterSettings,
    threads: int = 1,
    read: dict[Path, Samples] | None = None,
) -> Roster:
    """Apply the config's `cohort` section, and those filters that look at one sample or none."""
    options = TableOptions.of(tables)
    phenotypes = [str(user_path(path)) for path in settings.phenotypes]
    records = settings if settings.has_records else None
    sheets = Sheets(store.samples, phenotypes, options, store.contents.header, records, read)
    column = _trait_column(sheets, settings)
    refuse_other_half(column.name, store, options)
    trait = kind_of(column, settings.kind)
    of_records = _values_of_records(sheets, column, trait, settings) if records else None
    response = of_records.response if of_records else trait.reader.read(column)
    trait = trait.with_classes(response.coding.get("classes", ()))
    covariates = _read_covariates(sheets, store, column, settings)

    samples, predictors = _apply_lists(store, filters, options)
    samples.drop(np.array([row is None for row in column.rows]), "not in the table of phenotypes")
    samples.drop(np.isnan(response.y), "no time or event" if settings.event else "no response")
    for name, values in covariates.items():
        samples.drop(np.array([value is None for value in values]), f"no value of covariate {name}")
    everyone = Cohort.whole(Matrix.of_store(store))
    everyone = replace(everyone, y=response.y, trait=trait, predictors=np.flatnonzero(predictors.kept))
    for row, name in conditioned_predictors(store, settings.condition_on).items():  # its proxies would fill the gaps
        samples.drop(np.isnan(everyone.scores(np.array([row]))[0]), f"no call of {name} (cohort.condition_on)")
    if not options.missing_calls:
        refuse_merged_calls(everyone, store)
    if filters.sample_missing is not None:
        samples.drop(sample_missingness(everyone, threads) > filters.sample_missing, "filters.sample_missing")

    cohort = everyone.subset(samples.kept)
    labels = store.samples.labels()
    _report_samples(cohort, labels, column, response.coding, samples)
    trial = _trial(of_records, cohort) if of_records else None
    cohort = replace(cohort, noise=trial.noise if trial else None)
    if settings.transform != "inverse-normal":
        _refuse_remote_values(cohort, column)
    _warn_of_outliers(cohort, labels, column)
    report_missing_calls(cohort, store)
    refuse_leaks(cohort, store, options)

    terms, design = _design(cohort, {name: [values[i] for i in cohort.samples] for name, values in covariates.items()})
    _refuse_labels_as_slopes(sheets, settings, terms, design, cohort.response_rows[0])
    for factor, of_all in stated_factors(sheets, store.contents, settings.adjustments, column.name).items():
        own = [of_all[sample] for sample in cohort.samples]
        if factor in CHECKS:
            CHECKS[factor](cohort, own)
        added = factor_terms(factor, own)
        terms += added
        design = np.vstack([design, factor_rows(added, own)])
    groups = _labels(sheets, settings.groups or _individuals(store), "groups", cohort.samples, options)
    folds = _labels(sheets, settings.folds, "folds", cohort.samples, options)
    duplicates = find_duplicates(cohort, threads) if settings.copies == "auto" else Duplicates.none(cohort.n)
    duplicates.report([labels[sample] for sample in cohort.samples])
    return Roster(
        cohort=duplicates.grouped(replace(cohort, covariates=design, groups=groups)),
        terms=terms,
        folds=None if folds is None else folds[duplicates.original],
        response={"file": column.table.source, "column": column.name, **response.coding},
        dropped=samples.dropped + predictors.dropped,
        trial=trial,
        duplicates=duplicates,
    )


def _trait_column(sheets: Sheets, settings: CohortSettings) -> TraitColumn:
    if settings.response:
        column = sheets.column(settings.response, "cohort.response or cohort.responses")
    else:
        column = sheets.default_response(settings.other_columns)
    named = replace(sheets.trait_column(column, settings.case, settings.control), classes=settings.classes)
    return sheets.with_event(named, settings.event)


def _values_of_records(sheets: Sheets, column: TraitColumn, trait: Trait, settings: CohortSettings) -> "SampleValues":
    from catsis.cohort.trials.values import sample_values  # SciPy is slow to load

    found = sample_values(sheets, column, trait.reader.read(column.by_record()), trait, settings)
    found.check_design(settings.other_columns)
    return found


def _trial(of_records: "SampleValues", cohort: Cohort) -> "Trial":
    from catsis.cohort.trials.summary import Trial

    trial = Trial(of_records, cohort.samples)
    logger.info("Its values are from %s.", records_in_words(trial.notes()))
    return trial


def _read_covariates(
    sheets: Sheets, store: Store, response: TraitColumn, settings: CohortSettings
) -> dict[str, list[Any]]:
    values = {}
    for name in settings.covariates:
        if not sheets.find(name) and named_predictors(store, [name])[name]:
            raise CatsisError(f"cohort.covariates: {name!r} is a predictor. Move it to cohort.condition_on.")
        table, own_name, rows = sheets.of_samples(name, "cohort.covariates")
        if table is response.table and own_name == response.name:
            raise CatsisError(
                f"{table.source}: the covariate {name!r} is the response. Remove it from cohort.covariates."
            )
        declared = fold(name) in map(fold, settings.categorical)
        values[own_name] = read_covariate(table, own_name, rows, sheets.options, True if declared else None)
    return values


def _refuse_labels_as_slopes(
    sheets: Sheets, settings: CohortSettings, terms: list[dict[str, Any]], design: Floats, y: Floats
) -> None:
    for term, values in zip(terms, design, strict=True):
        table, name, _ = sheets.column(term["column"], "cohort.covariates")
        if term["levels"] or fold(name) in map(fold, settings.continuous) or table.types.get(name) == "covariate":
            continue
        sign = sign_of_labels(name, values, design, y)
        if sign:
            raise CatsisError(
                f"{table.source}, column {name!r}: its whole numbers ({some(map(int, np.unique(values)), 3)}) may be "
                f"labels, as {sign}. If they are, list it in cohort.categorical; to fit a slope, in cohort.continuous."
            )


def _individuals(store: Store) -> str | None:
    """Return the column that keeps an individual's samples together, where SID tells several apart."""
    if not store.samples.iids:
        return None
    logger.info("An individual's samples, named IID_SID, stay together in every split (cohort.groups overrides).")
    return "IID"


def _apply_lists(store: Store, filters: FilterSettings, options: TableOptions) -> tuple[Drops, Drops]:
    samples = Drops("sample", len(store.samples.ids))
    for key, path, wanted in (("keep", filters.keep_samples, True), ("remove", filters.remove_samples, False)):
        if path:
            listed = listed_samples(user_path(path), store.samples, options, wanted)
            samples.drop(listed != wanted, f"filters.{key}_samples")
    predictors = Drops("predictor", store.predictors)
    if filters.failed_sites == "drop":
        predictors.drop(Runs(store.contents.failed).holds(np.arange(store.predictors)), "filters.failed_sites")
    if not predictors.kept.any():
        raise CatsisError(
            f"{store.contents.files[0].path}: every record failed its FILTER. To analyse them all the same, set "
            "filters.failed_sites: keep."
        )
    for key, path, wanted in (("keep", filters.keep_predictors, True), ("remove", filters.remove_predictors, False)):
        if path:
            listed = listed_predictors(user_path(path), store, options, wanted)
            predictors.drop(listed != wanted, f"filters.{key}_predictors")
    for _, reason, which in predictors.dropped:
        logger.info("Dropped %s predictor(s): %s (%s).", f"{len(which):,}", reason, some(store.names(which[:4]), 3))
    return samples, predictors


def _report_samples(cohort: Cohort, labels: list[str], column: TraitColumn, coding: Coding, samples: Drops) -> None:
    for _, reason, which in samples.dropped:
        logger.info("Dropped %s sample(s): %s (%s).", f"{len(which):,}", reason, some((labels[i] for i in which), 3))
    trait = cohort.trait
    shortage = trait.reader.shortage(cohort.y)
    if shortage:
        lost = "; ".join(f"{len(which):,} for {reason}" for _, reason, which in samples.dropped) or "none"
        raise CatsisError(
            f"{column.place}: {shortage} (dropped: {lost}). Check the settings under `cohort` and `filters`."
        )
    logger.info("Response %r: %s, %s.", column.name, trait.name, trait.reader.describe(cohort.y, coding))


def _refuse_remote_values(cohort: Cohort, column: TraitColumn) -> None:
    """A slip of the decimal point, or a code of the user's own, would decide every result."""
    wild = cohort.y[cohort.trait.reader.outliers(cohort.y)]
    declared = set(map(any_number, column.options.not_missing))
    for size in range(len(wild), 0, -1):
        others = cohort.y[~np.isin(cohort.y, wild[:size])]
        gaps = np.maximum(wild[:size] - others.max(), others.min() - wild[:size])
        remote = sorted(set(wild[:size].tolist()) - declared)
        if remote and gaps.min() > REMOTE * np.ptp(others) > 0:
            raise SuspectCodes(
                column.place,
                [str(value).removesuffix(".0") for value in remote],
                "would outweigh all other values (but for cohort.transform: inverse-normal)",
            )


def _warn_of_outliers(cohort: Cohort, labels: list[str], column: TraitColumn) -> None:
    wild = cohort.trait.reader.outliers(cohort.y)
    if not wild:
        return
    named = [f"{labels[cohort.samples[i]]!r} has {cohort.y[i]:.12g}" for i in wild[:NAMED_OUTLIERS]]
    if len(wild) > NAMED_OUTLIERS:
        named.append("...")
    finding = f"{column.place}: {len(wild):,} wild outlier(s), far from the other values"
    advice = (
        "Correct any mistake, and list a code for missing in tables.missing. "
        "cohort.transform: inverse-normal limits the pull of true values."
    )
    anonymous = f"{finding}; logs/ingest.log names them. {advice}"
    logger.warning("%s: %s. %s", finding, ", ".join(named), advice, extra={"for_report": anonymous})


def _design(cohort: Cohort, covariates: Mapping[str, Sequence[Any]]) -> tuple[list[dict[str, Any]], Floats]:
    reader = cohort.trait.reader
    terms = [term for name, values in covariates.items() for term in covariate_terms(name, values)]
    design = np.array([term_values(term, covariates[term["column"]]) for term in terms]).reshape(len(terms), cohort.n)
    for name in covariates:
        own = [place for place, term in enumerate(terms) if term["column"] == name]
        levels = terms[own[0]]["levels"]
        logger.info("Covariate %r: %s.", name, f"levels {some(levels)}" if levels else "a number")
        if len(own) > cohort.n / 2:
            raise CatsisError(
                f"The covariate {name!r} has {len(own) + 1:,} levels for {cohort.n:,} samples, too many to fit. "
                "Remove it from cohort.covariates; to keep its groups together, name it in cohort.groups."
            )
        if reader.is_determined(design[own], cohort.y):
            raise CatsisError(
                f"The covariate {name!r} is the response in another form: it {reader.determined}, which "
                "leaves nothing to explain. Remove it from cohort.covariates."
            )
    if len(covariates) > 1 and reader.is_determined(design, cohort.y):
        raise CatsisError(f"Together, the covariates {some(covariates)} determine the response. Remove some.")
    return terms, design


def _has_no_label(word: str | None, column: Column, options: TableOptions) -> bool:
    return word is None or is_missing(word, options) or (word == "0" and column[1] in ("FID", "PAT", "MAT"))


def _labels(sheets: Sheets, setting: str | None, key: str, samples: Ints, options: TableOptions) -> Ints | None:
    """Number a column's values from 0. A sample without a group is a group of its own."""
    if not setting:
        return None
    column = sheets.of_samples(setting, f"cohort.{key}")
    table, name, _ = column
    options = options.for_file(table.source)
    words = np.array(cells(column), object)[samples]
    absent = [_has_no_label(word, column, options) for word in words]
    if key == "folds" and any(absent):
        raise CatsisError(f"{table.source}, column {name!r}: {sum(absent)} sample(s) have no fold. Fill it in.")
    if any(absent):
        logger.warning("%s sample(s) have no value of %r, and each counts as a group of its own.", sum(absent), name)
    keys = [(1, i, "") if absent[i] else (0, len(word), fold(word)) for i, word in enumerate(words)]
    code = {label: index for index, label in enumerate(sorted(set(keys)))}
    return np.array([code[label] for label in keys])
