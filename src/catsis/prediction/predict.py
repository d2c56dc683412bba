"""`catsis predict`."""

import gc
import logging
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.cohort.missingness import refuse_merged_calls
from catsis.config.load import read_config, resolve
from catsis.errors import CatsisError, some
from catsis.io.formats.convert import convert
from catsis.io.formats.registry import companions, file_format, predictor_files
from catsis.io.locate import require
from catsis.io.store.ploidy import Runs
from catsis.io.store.source import ReadRequest
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import TableOptions
from catsis.io.writing.tsv import write_table
from catsis.models.kernel_part import part_of
from catsis.models.model import Model, Predictor, Variable, read_versioned
from catsis.prediction.accuracy import refuse_backwards, tell_accuracy
from catsis.prediction.applying import Applied, apply_model, sheets_for
from catsis.prediction.choice import choose_model
from catsis.prediction.coding import check_coding
from catsis.prediction.counting import Match
from catsis.prediction.destination import refuse_overwrite
from catsis.prediction.matching import match_variables
from catsis.prediction.orientation import orient
from catsis.prediction.overlap import Overlap, predictor_weights
from catsis.prediction.scoring import Matched
from catsis.prediction.training import training_samples, warn_of_training
from catsis.prediction.variants_only import refuse_variants_only
from catsis.results.loading import StoredModel
from catsis.results.result_columns import sample_table
from catsis.results.study import is_study, open_study
from catsis.settings.fields import given

logger = logging.getLogger(__name__)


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


def _with_reference_alleles(stored: StoredModel) -> Model:
    """Release 8541643 left the reference alleles out of a model, but the results folder around it still tells."""
    model = stored.model
    if model.is_of_mixed_model or any(each.reference_allele for each in model.predictors):
        return model
    try:
        described = Store(stored.path.absolute().parent.parent.parent / "ingest" / "store").describe(model.index)
    except (OSError, ValueError, LookupError, TypeError):  # the model stands alone
        return model

    def completed(predictor: Predictor, trained: dict[str, object]) -> Predictor:
        same = all(trained[key] == getattr(predictor, key) for key in ("name", "pos", "effect_allele", "other_allele"))
        return (
            replace(predictor, reference_allele=predictor.other_allele)
            if same and trained["reference_allele"]
            else predictor
        )

    return replace(model, predictors=list(map(completed, model.predictors, described)))


def _read_cohort(
    paths: Sequence[Path], folder: Path, models: Sequence[Model], options: TableOptions, config: Path | None
) -> Store:
    """The models are of one cohort. If that had dosages, a VCF's are taken before its GT."""
    variables = [each for model in models for each in (*model.predictors, *model.components, *model.batches)]
    has_table = any(file_format(require(path, "predictors")).name in ("table", "hapmap") for path in paths)
    settings = resolve([read_config(config)] if config else [], str(config)).cohort
    covariates = [term.column for model in models for term in model.covariates if term.column]
    return convert(
        paths,
        folder,
        ReadRequest(
            options=options,
            set_aside=[*(model.response["column"] for model in models), *covariates],
            trained=list({each.name: each.as_json() for each in variables}.values()) if has_table else [],
            haploid_heterozygotes=models[0].haploid_heterozygotes,
            autosomes=models[0].autosomes,
            despite_position=frozenset(each.id for each in variables if (each.pos or 0) < 0),
            calls="dosage" if settings.calls == "auto" and any(each.dosage for each in variables) else settings.calls,
            ploidy=given(settings.ploidy),
            trained_scale=models[0].allele_scale,
        ),
    )


def _without_failed(matches: list[Match], store: Store, stored: StoredModel, config: Path | None) -> list[Match]:
    """A record that failed its FILTER is absent, unless `config`, or else the model's run, keeps such records."""
    if not store.contents.failed:
        return matches
    settings = read_config(config) if config else {}
    if not config and stored.folder and (stored.folder / "run.json").is_file():
        settings = {"filters": read_versioned(stored.folder / "run.json")["config"].get("filters", {})}
    if resolve([settings], str(config)).filters.failed_sites == "keep":
        return matches
    failed = Runs(store.contents.failed).holds(np.arange(store.predictors))
    return [Match(status="failed FILTER") if each.row and failed[each.row.number] else each for each in matches]


def _match(
    store: Store,
    stored: StoredModel,
    variables: Sequence[Variable],
    what: str,
    request: PredictRequest,
    weights: Floats | None = None,
) -> list[Match]:
    source = store.contents.files[0].path
    matches = _without_failed(match_variables(variables, store), store, stored, request.config)
    if not request.keep_ambiguous:
        matches = [each._replace(row=None, status="dropped") if each.doubt else each for each in matches]
    refuse_variants_only(_matched(store, stored.model, variables, matches), store)
    overlap = Overlap(variables, matches, weights=weights, what=what)
    overlap.require(request.min_overlap, source)
    if not request.trust_coding:
        overlap.refuse_another_build(source)
    return matches


def _matched(store: Store, model: Model, variables: Sequence[Variable], matches: Sequence[Match]) -> Matched:
    return Matched(Cohort.whole(Matrix.of_store(store)), variables, matches, model.allele_scale)


def _inputs(request: PredictRequest, paths: Sequence[Path]) -> list[Path]:
    inputs = [*paths, *(each for path in paths for each in companions(path)), *map(Path, request.phenotypes)]
    return [*inputs, request.config] if request.config else inputs


def _match_columns(applied: Applied) -> dict[str, list[Any]]:
    model = applied.model
    matches = applied.matched.matches
    return {
        "predictor": [each.name for each in model.predictors],
        "found_as": [each.row.name if each.row else None for each in matches],
        "status": [each.status for each in matches],
        "by": [each.by for each in matches],
        "ambiguous": [each.doubt is not None for each in matches],
        "missing_calls": applied.sums.missing.tolist(),
    }


def _tell_filled(applied: Applied) -> None:
    present = np.array([each.row is not None for each in applied.matched.matches], bool)
    logger.info(
        "Filled %s missing call(s) and %s absent predictor(s) with training means.",
        f"{applied.sums.missing[present].sum():,}",
        f"{(~present).sum():,}",
    )


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A large model is millions of small objects without cycles, which the collector would walk again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _apply(stored: StoredModel, store: Store, request: PredictRequest) -> Applied:
    model = stored.model
    logger.info("Model: %s, of a %s trait, from %s.", model.method, model.trait.name, stored.path)
    if model.scale:
        logger.info("Predictions are on %s.", model.scale)
    sheets = sheets_for(model, store, request.phenotypes, stored.options)
    kernels = part_of(model, stored.path)
    file = store.contents.files[0]
    matches = _match(store, stored, model.predictors, "predictors", request, predictor_weights(model, kernels))
    if model.components:
        matches += _match(store, stored, model.components, "variants for principal components", request)
    on_trust = False
    check = not request.trust_coding
    if check:
        matches, on_trust = orient(_matched(store, model, [*model.predictors, *model.components], matches), file.path)
    own = len(model.predictors)
    applied = apply_model(model, store, sheets, matches[:own], matches[own:], kernels, check_covariates=check)
    if check:
        check_coding(applied.matched, file.path, is_table=file.format == "table")
    if on_trust:
        refuse_backwards(applied, file.path)
    _tell_filled(applied)
    y = applied.y
    trained = training_samples(stored.folder, store.samples, applied.matched, model, y)
    if y is not None:
        tell_accuracy(applied, y, "samples with a response")
        if trained[~np.isnan(y)].any():
            tell_accuracy(applied, np.where(trained, np.nan, y), "of those that did not train the model")
    warn_of_training(trained, stored.folder, model)
    return applied


def _study_folders(results: Path) -> dict[str, Path] | None:
    study = next((open_study(folder) for folder in (results, results / "results") if is_study(folder)), None)
    if study is None:
        return None
    folders = study.folders()
    failed = [name for name in study.traits["trait"] if name not in folders]
    if not folders:
        raise CatsisError(f"{study.folder}: none of its traits could be analysed; traits.tsv says why.")
    if failed:
        logger.warning("The study has no model of %s; traits.tsv says why.", some(failed))
    return folders


def _write_study(request: PredictRequest, store: Store, by_trait: dict[str, Applied]) -> None:
    """A trait's column has its prediction, or for a binary one its probability."""
    taken = {"sample", "family"}
    columns = [
        (f"{name}_predicted" if name in taken else name, each.model.trait.mean(each.eta))
        for name, each in by_trait.items()
    ]
    write_table(request.out, sample_table(store.samples, np.arange(len(store.samples.ids)), columns))
    matches: defaultdict[str, list[Any]] = defaultdict(list)
    for name, each in by_trait.items():
        for heading, cells in {"trait": [name] * len(each.model.predictors), **_match_columns(each)}.items():
            matches[heading] += cells
    write_table(request.report, matches)


@_without_collecting()
def predict(request: PredictRequest) -> None:
    folders = _study_folders(request.results)
    chosen = {
        name: choose_model(path, request.method, request.config)
        for name, path in (folders or {"": request.results}).items()
    }
    stored = {name: replace(each, model=_with_reference_alleles(each)) for name, each in chosen.items()}
    first = next(iter(stored.values()))
    paths = predictor_files(request.predictors)
    refuse_overwrite(request.out, request.report, _inputs(request, paths))

    request.out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".catsis-", dir=request.out.parent) as scratch:
        models = [each.model for each in stored.values()]
        store = _read_cohort(paths, Path(scratch, "store"), models, first.options, request.config)
        if first.options.missing_calls != "missing":
            refuse_merged_calls(Cohort.whole(Matrix.of_store(store)), store)
        by_trait = {name: _apply(each, store, request) for name, each in stored.items()}
    if folders:
        _write_study(request, store, by_trait)
    else:
        (applied,) = by_trait.values()
        write_table(request.report, _match_columns(applied))
        write_table(request.out, sample_table(store.samples, np.arange(len(applied.eta)), applied.columns()))
    logger.info("Wrote %s and %s.", request.out, request.report)
