"""Whether stored files belong to one run. Only their contents can tell, as copying a folder changes its dates.

`run.json` holds a mark of each of the paper's models. The mixed model is made after it, and is tied to those by a
mark of the cohort that all of them hold. Release 8541643 wrote no marks, and left an earlier analysis's later stages in
place, so its folders are judged by whether their files agree with each other. A file that is absent proves nothing.
"""

import math
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from catsis.errors import CatsisError
from catsis.io.writing.tsv import read_result
from catsis.io.writing.whole_files import read_json
from catsis.models.model import Model
from catsis.results.marks import model_mark, trained_on
from catsis.settings import METHODS


def has_mixed_model(run: dict[str, Any]) -> bool:
    return bool(run["config"].get("mixed", {}).get("enabled"))


def has_nonadditive(run: dict[str, Any]) -> bool:
    return has_mixed_model(run) and bool(run["config"]["mixed"].get("nonadditive"))


def stored_models(folder: Path) -> list[Model]:
    paths = [folder / "fit" / method / "model.json" for method in METHODS]
    return [Model.load(path) for path in paths if path.is_file()]


def _mixed(folder: Path, first: str, second: str) -> CatsisError:
    return CatsisError(
        f"{folder}: mixes two analyses, as {first} and {second} are of different runs. "
        "Repeat `catsis run` with the config that you want. To predict with one model, give its model.json."
    )


def _model_name(model: Model) -> str:
    return f"fit/{model.method}/model.json"


def _table(folder: Path, name: str) -> pd.DataFrame | None:
    return read_result(folder / name) if (folder / name).is_file() else None


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-12)


def _letters(name: str) -> str:
    """A config may spell a column more loosely than its table does."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def _follows(config: dict[str, Any], model: Model) -> bool:
    cohort = config["cohort"]
    if cohort["response"] and _letters(cohort["response"]) != _letters(model.response["column"]):
        return False
    columns = {_letters(term.column) for term in model.covariates if term.column}
    if not columns <= set(map(_letters, cohort["covariates"])):
        return False
    if sum(term.component is not None for term in model.covariates) > cohort["components"]:
        return False
    alphas = config["fit"]["alphas"]
    return model.method != "elastic_net" or alphas == "auto" or model.alpha in alphas


def _made_by(run: dict[str, Any], model: Model) -> bool:
    """Tell whether `run.json` describes the run that made the model."""
    if model.method in run.get("models", {}):
        return bool(run["models"][model.method] == model_mark(model))
    if model.is_of_mixed_model and not has_mixed_model(run):
        return False
    return model.trait.format_version <= run["format_version"] and _follows(run["config"], model)


def check_model(folder: Path, model: Model, run: dict[str, Any] | None, summary: pd.DataFrame | None) -> None:
    """Raise if the folder's `run.json` or `summary.tsv` is of another run than the model."""
    if run is not None and not _made_by(run, model):
        raise _mixed(folder, "run.json", _model_name(model))
    if model.is_of_mixed_model:
        for other in stored_models(folder):
            check_model(folder, other, run, summary)
            if trained_on(other) != trained_on(model):
                raise _mixed(folder, _model_name(other), _model_name(model))
    if summary is None or model.penalty is None:
        return
    penalties = summary["lambda"][summary["method"] == model.method]
    if not all(_close(penalty, model.penalty) for penalty in penalties):
        raise _mixed(folder, "summary.tsv", _model_name(model))


def _scores_agree(part: pd.DataFrame, whole: pd.DataFrame) -> bool:
    scores = whole[whole["predictor"].isin(part["predictor"])].set_index("predictor")["score"]
    pairs = zip(part["predictor"], part["score"], strict=True)
    return all(name in scores and _close(score, scores[name]) for name, score in pairs)


def _is_unmarked(run: dict[str, Any]) -> bool:
    return "models" not in run


def _check_selection(folder: Path, models: Sequence[Model]) -> None:
    selected = _table(folder, "select/selected.tsv")
    screened = _table(folder, "search/screened.tsv")
    if selected is None:
        return
    if screened is not None and not _scores_agree(selected, screened):
        raise _mixed(folder, "search/screened.tsv", "select/selected.tsv")
    for model in models:
        path = _table(folder, f"fit/{model.method}/path.tsv")
        if path is not None and not set(path["predictor"]) <= set(selected["predictor"]):
            raise _mixed(folder, "select/selected.tsv", _model_name(model))


def check_analysis(folder: Path, run: dict[str, Any], models: Sequence[Model]) -> None:
    """Raise if the files from `search` to `summary` are of more than one run."""
    summary = _table(folder, "summary.tsv")
    for model in models:
        check_model(folder, model, run, summary)
    if _is_unmarked(run):
        _check_selection(folder, models)


def check_scores(folder: Path, run: dict[str, Any], scores: pd.DataFrame) -> None:
    if not _is_unmarked(run):
        return
    screened = _table(folder, "search/screened.tsv")
    if screened is None:
        return
    if run["config"]["screen"]["strategy"] == "forward":  # its scores are not round 1's
        agree = screened["predictor"].isin(scores["predictor"]).all()
    else:
        agree = _scores_agree(screened[screened["round"] == 1], scores)
    if not agree:
        raise _mixed(folder, "screen/scores.tsv", "search/screened.tsv")


def _has_other_samples(folder: Path) -> bool:
    paths = [folder / "evaluate/predictions.tsv", folder / "select/design.tsv"]
    if not all(path.is_file() for path in paths):
        return False
    ours, theirs = (
        pd.read_csv(path, sep="\t", usecols=["sample", "response"], dtype={"sample": str}) for path in paths
    )
    return not ours.equals(theirs)


def _has_other_picks(folder: Path, model: Model) -> bool:
    stability = _table(folder, "evaluate/stability.tsv")
    terms = _table(folder, f"fit/{model.method}/coefficients.tsv")
    if stability is None or terms is None:
        return False
    picks = terms["predictor"][terms["role"] == "predictor"]
    return set(stability["predictor"][stability["method"] == model.method]) != set(picks)


def _has_other_folds(folder: Path, config: dict[str, Any]) -> bool:
    path = folder / "evaluate/folds.json"
    if config["cohort"]["folds"] or not path.is_file():
        return False
    notes = read_json(path)
    lowered = notes["warnings"] and notes["folds"] < config["evaluate"]["folds"]  # for lack of cases
    return notes["folds"] != config["evaluate"]["folds"] and not lowered


def has_foreign_evaluation(folder: Path, run: dict[str, Any], models: Sequence[Model]) -> bool:
    """Tell whether the held-out tables were left by an earlier analysis."""
    config = run["config"]
    if not _is_unmarked(run) or not config["evaluate"]["folds"] or not (folder / "heldout.tsv").is_file():
        return False
    return (
        _has_other_folds(folder, config)
        or _has_other_samples(folder)
        or any(_has_other_picks(folder, model) for model in models)
        or not all(_follows(config, model) for model in stored_models(folder / "evaluate/fold1"))
    )
