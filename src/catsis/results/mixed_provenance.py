"""Whether the mixed model's tables are of the same run as the rest of a folder.

`run.json` is written before that stage, so it cannot vouch for them. `mixed/mixed.json` says what they were made from.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from catsis.errors import CatsisError
from catsis.io.writing.whole_files import read_json
from catsis.models.model import Model
from catsis.results.marks import model_mark, trained_on
from catsis.settings.fields import given
from catsis.settings.mixed import MixedSettings

NOTES = "mixed/mixed.json"
MODEL = "fit/mixed/model.json"
LATER_KEYS = ("loco", "solver")
"""Earlier releases recorded them in neither place."""


def origin(settings: MixedSettings, seed: int, model: Model) -> dict[str, Any]:
    asked = {"q": settings.q, "seed": seed, "loco": given(settings.loco), "solver": given(settings.solver)}
    return {"trained_on": trained_on(model), **asked, "model": model_mark(model)}


def _two_analyses(folder: Path, first: str, second: str) -> CatsisError:
    return CatsisError(
        f"{folder}: mixes two analyses, as {first} and {second} are of different runs. "
        "Repeat `catsis run --redo mixed` with the config that you want."
    )


def _recorded(folder: Path) -> dict[str, Any] | None:
    try:
        recorded: dict[str, Any] = read_json(folder / NOTES)["origin"]
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError):
        raise CatsisError(f"{folder / NOTES}: damaged. Copy it again, or run with --redo mixed.") from None
    return recorded


def check_stage(folder: Path, run: dict[str, Any], models: Sequence[Model]) -> None:
    """Raise if the stage had other settings than the run, or other samples than `models`. Absence proves nothing."""
    recorded = _recorded(folder)
    if recorded is None:
        return
    config = run["config"]
    asked = {"q": config["mixed"]["q"], "seed": config["seed"]}
    asked |= {key: config["mixed"].get(key) for key in LATER_KEYS}
    if any(recorded.get(key) != (None if value == "auto" else value) for key, value in asked.items()):
        raise _two_analyses(folder, "run.json", NOTES)
    ours = recorded.get("trained_on")
    if ours is None and (folder / MODEL).is_file():  # that release had it in the model alone
        model = Model.load(folder / MODEL)
        check_weights(folder, model)
        ours = trained_on(model)
    for other in models:
        if ours not in (None, trained_on(other)):
            raise _two_analyses(folder, f"fit/{other.method}/model.json", NOTES)


def check_weights(folder: Path, model: Model) -> None:
    recorded = _recorded(folder)
    if recorded is not None and recorded["model"] != model_mark(model):
        raise _two_analyses(folder, NOTES, MODEL)
