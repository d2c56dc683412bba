"""Kinds of trait. `kind.py` has the interface; a new kind is one package and one entry here."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.traits.binary import BINARY
from catsis.traits.kind import Trait
from catsis.traits.quantitative import QUANTITATIVE

TRAITS: dict[str, Trait] = {trait.name: trait for trait in (BINARY, QUANTITATIVE)}


def recorded_trait(notes: Mapping[str, Any]) -> Trait:
    """Return the kind that a model or a rule's notes name. Those that name none are of a binary trait."""
    return TRAITS[notes.get("trait", BINARY.name)]


def trait_of(y: Floats) -> Trait:
    """Return the kind of a response that is given as an array: binary if it holds only 0 and 1."""
    return BINARY if np.isin(y, (0, 1)).all() else QUANTITATIVE
