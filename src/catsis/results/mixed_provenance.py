"""What `mixed/mixed.json` records of its origin. `run.json` is written before that stage, and cannot vouch for it."""

from typing import Any

from catsis.models.model import Model
from catsis.results.marks import model_mark, trained_on
from catsis.settings.fields import given
from catsis.settings.mixed import MixedSettings


def asked_for(settings: MixedSettings, seed: int) -> dict[str, Any]:
    return {"q": settings.q, "seed": seed, "loco": given(settings.loco), "solver": given(settings.solver)}


def origin(settings: MixedSettings, seed: int, model: Model) -> dict[str, Any]:
    return {"trained_on": trained_on(model), **asked_for(settings, seed), "model": model_mark(model)}
