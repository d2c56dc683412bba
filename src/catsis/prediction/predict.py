"""`catsis predict`: read the new files, find the model's variants there, orient and check them, and write scores."""

import gc
import logging
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.cohort.missingness import refuse_merged_calls
from catsis.errors import CatsisError
from catsis.io.formats.convert import convert
from catsis.io.formats.registry import companions, file_format, predictor_files
from catsis.io.locate import require
from catsis.io.store.ploidy import Runs
from catsis.io.store.source import ReadRequest
from catsis.io.store.store import Store
from catsis.io.writing.tsv import write_table
from catsis.models.kernel_part import part_of
from catsis.models.model import Variable
from catsis.prediction.accuracy import tell_accuracy
from catsis.prediction.applying import Applied, apply_model, response_of, sheets_for
from catsis.prediction.choice import choose_model, trait_folders
from catsis.prediction.coding import check_coding
from catsis.prediction.counting import Match
from catsis.prediction.matching import match_variables
from catsis.prediction.orientation import Orienter
from catsis.prediction.overlap import (
    predictor_weights,
    refuse_another_build,
    refuse_variants_only,
    require_conditioned,
    require_overlap,
)
from catsis.prediction.scoring import Matched
from catsis.prediction.studies import study_columns
from catsis.prediction.training import Namesakes, training_samples, warn_of_training
from catsis.results.loading import StoredModel, heldout_errors
from catsis.results.result_columns import sample_table
from catsis.settings.fields import given

logger = logging.getLogger(__name__)
HEADER_BYTES = 1 << 16


@dataclass(frozen=True, kw_only=True)
class PredictRequest:
    results: Path
    """A results folder, or a model.json."""
    predictors: Sequence[str]
    out: Path
    method: str | None = None
    phenotypes: Sequence[str] = ()
    min_overlap: float = 0.75
    keep_ambiguous: bool = True
    trust_coding: bool = False
    """Take alleles, scores and covariates as they are written, whatever the evidence."""
    config: Path | None = None

    @property
    def report(self) -> Path:
        return self.out.with_name(f"{self.out.stem}.matches.tsv")


def _headings(path: Path) -> set[bytes]:
    if not path.is_file():
        return set()
    with path.open("rb") as file:
        return set(file.readline(HEADER_BYTES).rstrip().split(b"\t"))


def _refuse_overwrite(request: PredictRequest, paths: Sequence[Path]) -> None:
    """A run's own `predictions.tsv` has the column `role`. A study's predictions are known by their matches."""
    inputs = [*paths, *(each for path in paths for each in companions(path)), *request.phenotypes, request.config]
    headings = _headings(request.out)
    matches = _headings(request.report)
    is_ours = {
        request.out: headings & {b"sample", b"role"} == {b"sample"} and (b"imputed" in headings or b"trait" in matches),
        request.report: {b"predictor", b"found_as"} <= matches,
    }
    for path in filter(Path.exists, is_ours):
        if path.is_dir():
            raise CatsisError(f"{path}: is a folder. Give --out a file name, such as {path / 'new_samples.tsv'}.")
        if any(other and Path(other).exists() and path.samefile(other) for other in inputs):
            raise CatsisError(f"{path}: is one of the inputs. Give --out another name.")
        if path.stat().st_size and not is_ours[path]:
            raise CatsisError(
                f"{path}: exists, and `catsis predict` replaces only its own output. Give --out another name. "
                "To make a run's results again, use `catsis run --redo`."
            )


def _read_cohort(paths: Sequence[Path], folder: Path, chosen: Sequence[StoredModel]) -> Store:
    """The models are of one cohort. If that had dosages, a VCF's are taken before its GT."""
    models = [each.model for each in chosen]
    variables = [each for model in models for each in (*model.predictors, *model.components, *model.batches)]
    covariates = [term.column for model in models for term in model.covariates if term.column]
    responses = [name for model in models for name in (model.response["column"], *model.response.get("event", []))]
    has_table = any(file_format(require(path, "predictors")).name in ("table", "hapmap") for path in paths)
    settings = chosen[0].config.cohort
    reading = ReadRequest(
        options=chosen[0].options,
        set_aside=[*responses, *covariates],
        trained=list({each.name: vars(each) for each in variables}.values()) if has_table else [],
        haploid_heterozygotes=models[0].haploid_heterozygotes,
        autosomes=models[0].autosomes,
        despite_position=frozenset(each.id for each in variables if (each.pos or 0) < 0),
        calls="dosage" if settings.calls == "auto" and any(each.dosage for each in variables) else settings.calls,
        ploidy=given(settings.ploidy),
        trained_scale=models[0].allele_scale,
    )
    store = convert(paths, folder, reading)
    if chosen[0].config.tables.missing_calls != "missing":
        refuse_merged_calls(Cohort.whole(Matrix.of_store(store)), store)
    return store


def _apply(stored: StoredModel, store: Store, request: PredictRequest) -> Applied:
    model = stored.model
    check = not request.trust_coding

    def find(variables: Sequence[Variable], what: str, weights: Floats | None = None) -> list[Match]:
        matches = match_variables(variables, store)
        if stored.config.filters.failed_sites != "keep":
            failed = Runs(store.contents.failed).holds(np.arange(store.predictors))
            matches = [Match(status="failed FILTER") if m.row and failed[m.row.number] else m for m in matches]
        if not request.keep_ambiguous:
            matches = [each._replace(row=None, status="dropped") if each.doubt else each for each in matches]
        found = Matched(store, variables, matches, model.allele_scale)
        refuse_variants_only(found)
        require_conditioned(found, model)
        require_overlap(found, what, request.min_overlap, weights)
        if check:
            refuse_another_build(found, what)
        return matches

    logger.info("Model: %s, from %s. The trait is %s.", model.method, stored.path, model.trait.name)
    if model.scale:
        logger.info("Predictions are on %s.", model.scale)
    sheets = sheets_for(model, store, request.phenotypes, stored.options)
    kernels = part_of(model, stored.path)
    matches = find(model.predictors, "predictors", predictor_weights(model, kernels))
    if model.components:
        matches += find(model.components, "variants for principal components or cohort.condition_on")
    matched = Matched(store, [*model.predictors, *model.components], matches, model.allele_scale)
    y = response_of(model, sheets)
    namesakes = Namesakes.of(stored.folder, matched[: len(model.predictors)])
    if check:
        coefficients = np.append(model.trait.by_variable(model.coefficients), np.zeros(len(model.components)))
        matched = Orienter(
            matched, coefficients, y if model.trait.is_ordered else None, namesakes, stored.folder
        ).oriented()
        check_coding(matched[: len(model.predictors)])
    errors = heldout_errors(stored.folder, model.method)
    applied = replace(apply_model(model, kernels, matched, sheets, y, check), errors=errors)
    if model.trait.has_mean and not errors:
        logger.info("There are no prediction intervals without the results folder of a run with held-out folds.")
    _tell(applied, namesakes, stored.folder)
    return applied


def _tell(applied: Applied, namesakes: Namesakes, folder: Path | None) -> None:
    absent = applied.matched.rows < 0
    filled = f"{applied.sums.missing[~absent].sum():,} missing call(s) and {absent.sum():,} absent predictor(s)"
    logger.info("Filled %s with training means.", filled)
    trained = training_samples(applied, namesakes, folder)
    if applied.y is not None:
        tell_accuracy(applied, applied.y, "samples with a response")
        if trained[~np.isnan(applied.y)].any():
            tell_accuracy(applied, np.where(trained, np.nan, applied.y), "of those that did not train the model")
    if trained.any():
        warn_of_training(trained, folder, applied.model)


def _match_columns(applied: Sequence[Applied]) -> dict[str, list[Any]]:
    matches = [match for each in applied for match in each.matched.matches]
    return {
        "predictor": [predictor.name for each in applied for predictor in each.model.predictors],
        "found_as": [each.row.name if each.row else None for each in matches],
        "status": [each.status for each in matches],
        "by": [each.by for each in matches],
        "ambiguous": [each.doubt is not None for each in matches],
        "missing_calls": [count for each in applied for count in each.sums.missing.tolist()],
    }


def _predict(request: PredictRequest) -> None:
    traits = trait_folders(request.results)
    chosen = [choose_model(path, request.method, request.config) for path in traits.values() or [request.results]]
    paths = predictor_files(request.predictors)
    _refuse_overwrite(request, paths)

    request.out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".catsis-", dir=request.out.parent) as scratch:
        store = _read_cohort(paths, Path(scratch, "store"), chosen)
        applied = [_apply(each, store, request) for each in chosen]
    columns = applied[0].columns()
    matches = _match_columns(applied)
    if traits:
        by_trait = dict(zip(traits, applied, strict=True))
        columns = study_columns(by_trait, next(iter(traits.values())).parents[1])
        matches = {"trait": [name for name, each in by_trait.items() for _ in each.model.predictors], **matches}
    write_table(request.report, matches)
    write_table(request.out, sample_table(store.samples, np.arange(len(store.samples.ids)), columns))
    logger.info("Wrote %s and %s.", request.out, request.report)


def predict(request: PredictRequest) -> None:
    gc.disable()  # a large model is millions of objects without cycles, which the collector would walk again and again
    try:
        _predict(request)
    finally:
        gc.enable()
