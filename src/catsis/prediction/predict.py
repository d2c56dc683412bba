"""`catsis predict`."""

import logging
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.cohort.covariates import read_covariate, term_values
from catsis.cohort.matrix import Matrix
from catsis.cohort.response import read_response
from catsis.cohort.sheets import Sheets
from catsis.errors import CatsisError, some
from catsis.files.cells import TableOptions
from catsis.files.convert import convert
from catsis.files.locate import companions, predictor_files
from catsis.files.output import write_table
from catsis.files.store import Store
from catsis.linear import sigmoid
from catsis.models.metrics import auc, misclassified
from catsis.models.model import Model
from catsis.parallel import spans
from catsis.prediction.matching import Match, match_predictors
from catsis.results import load_model
from catsis.runner.tables import sample_table

logger = logging.getLogger(__name__)


def _match(
    store: Store, wanted: Sequence[Mapping[str, Any]], what: str, least: float, keep_ambiguous: bool
) -> list[Match]:
    matches = match_predictors(wanted, store.all_labels())
    if not keep_ambiguous:
        matches = [replace(each, row=None, status="dropped") if each.ambiguous else each for each in matches]
    counts, found = Counter(each.status for each in matches), sum(each.row is not None for each in matches)
    tally = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    if found < least * len(wanted):
        absent = [each["name"] for each, match in zip(wanted, matches, strict=True) if match.row is None]
        raise CatsisError(
            f"{store.contents['files'][0]['path']}: has only {found:,} of the model's {len(wanted):,} {what} "
            f"({found / len(wanted):.0%}: {tally}), and an overlap of {least:.0%} is required. Not found: "
            f"{some(absent)}. Check the genome build and the names, or accept weaker predictions with --min-overlap."
        )
    logger.info("Found %s of the model's %s %s (%s).", f"{found:,}", f"{len(wanted):,}", what, tally or "it is empty")
    if ambiguous := sum(each.ambiguous and each.row is not None for each in matches):
        flips = " Other variants are flipped, so some of these may be too." * any("flipped" in key for key in counts)
        logger.warning(
            "%s are A/T or C/G, whose strand is ambiguous; taken as unflipped (--ambiguous drop leaves them out).%s",
            ambiguous, flips,
        )  # fmt: skip
    if counts["unchecked"]:
        logger.warning("%s have no alleles on one side, and are taken to count the same allele.", counts["unchecked"])
    return matches


def _scores(cohort: Cohort, matches: Sequence[Match]) -> Floats:
    """Return the scores in the model's own coding, with NaN where a call or the whole predictor is missing."""
    out = np.full((len(matches), cohort.n), np.nan)
    found = [i for i, each in enumerate(matches) if each.row is not None]
    out[found] = cohort.scores(np.array([matches[i].row for i in found], np.int64))
    swapped = [each.swapped for each in matches]
    out[swapped] = 2 - out[swapped]
    return out


def _components(cohort: Cohort, model: Model, matches: Sequence[Match]) -> Floats:
    means, loadings = (np.array([each[key] for each in model.components]) for key in ("mean", "loadings"))
    total = np.zeros((loadings.shape[1], cohort.n))
    for span in spans(len(matches), 256):
        total += loadings[span].T @ np.nan_to_num(_scores(cohort, matches[span]) - means[span, None])
    return total


def _covariates(model: Model, sheets: Sheets, options: TableOptions, components: Floats) -> Floats:
    rows, columns = [], {}
    for term in model.covariates:
        if "component" in term:
            rows.append(components[term["component"]])
            continue
        if (name := term["column"]) not in columns:
            column = sheets.column(name, "a covariate of the model; give its table with --phenotypes")
            columns[name] = read_covariate(*column, options, categorical=term["level"] is not None)
            if unknown := int(np.isnan(term_values(term, columns[name])).sum()):
                logger.warning(
                    "Covariate %r: %s sample(s) have no value or a new level, and take its mean.", name, unknown
                )
        rows.append(term_values(term, columns[name]))
    return np.reshape(rows, (len(rows), len(sheets.own.ids)))


def _response(model: Model, sheets: Sheets, options: TableOptions) -> Floats | None:
    """Return the response, if the new cohort has both its classes in the words that the training cohort used."""
    column, coding = sheets.find(model.response["column"]), model.response
    if not column:
        return None
    try:
        y = read_response(*column, options, coding["case"], coding["control"], both_classes=False)[0]
    except CatsisError:  # another kind of trait, under the same name
        return None
    return y if (y == 0).any() and (y == 1).any() else None


def _refuse_overwrite(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    for path in outputs:
        if path.is_dir():
            raise CatsisError(f"{path}: is a folder. Give --out a file name, such as {path / 'predictions.tsv'}.")
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise CatsisError(f"{path}: is one of the inputs. Give --out another name.")


def predict(
    results: Path, patterns: Sequence[str], out: Path, method: str | None, phenotypes: Sequence[str],
    min_overlap: float, keep_ambiguous: bool, config: Path | None,
) -> None:  # fmt: skip
    stored = load_model(results, method, config)
    model_file = stored.path
    model = stored.model
    options = stored.options
    paths = predictor_files(patterns)
    report = out.with_name(f"{out.stem}.matches.tsv")
    inputs = [model_file, *paths, *(each for path in paths for each in companions(path)), *map(Path, phenotypes)]
    _refuse_overwrite([out, report], [*inputs, results / "summary.tsv", *([config] if config else [])])
    logger.info("Model: %s, from %s.", model.method, model_file)

    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".catsis-", dir=out.parent) as scratch:
        described = [model.response["column"], *(term["column"] for term in model.covariates if "column" in term)]
        trained = [*model.predictors, *model.components]
        store = convert(paths, Path(scratch, "store"), options=options, set_aside=described, trained=trained)
        cohort, sheets = Cohort.whole(Matrix.of_store(store)), Sheets(store.samples, phenotypes, options)
        matches = _match(store, model.predictors, "predictors", min_overlap, keep_ambiguous)
        scores = _scores(cohort, matches)
        components: Floats = np.empty((0, cohort.n))
        if model.components:
            projected = _match(
                store, model.components, "variants for principal components", min_overlap, keep_ambiguous
            )
            components = _components(cohort, model, projected)
        eta = model.eta(scores, _covariates(model, sheets, options, components))
        found = [None if each.row is None else store.names([each.row])[0] for each in matches]

    missing, present = np.isnan(scores), [each.row is not None for each in matches]
    logger.info(
        "Filled %s missing call(s) and %s absent predictor(s) with training means.",
        f"{missing[present].sum():,}", present.count(False),
    )  # fmt: skip
    columns = [("probability", sigmoid(eta)), ("log_odds", eta), ("imputed", missing.sum(axis=0))]
    if (y := _response(model, sheets, options)) is not None:
        known = ~np.isnan(y)
        rate, area = misclassified(y[known], eta[known]).mean(), auc(y[known], eta[None, known])[0]
        logger.info(
            "On the %s samples with a response: AUC %.3f, misclassification %.4f.", f"{known.sum():,}", area, rate
        )
        columns.append(("response", y))
    write_table(report, {
        "predictor": [each["name"] for each in model.predictors],
        "found_as": found,
        **{key: [getattr(each, key) for each in matches] for key in ("status", "by", "ambiguous")},
        "missing_calls": missing.sum(axis=1),
    })  # fmt: skip
    write_table(out, sample_table(store.samples, cohort.samples, columns))
    logger.info("Wrote %s and %s.", out, report)
