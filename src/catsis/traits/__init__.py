"""Kinds of trait. `kind.py` has the interface; a new kind is one package and one entry here."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.traits.binary import BINARY
from catsis.traits.kind import Trait
from catsis.traits.multiclass import MULTICLASS
from catsis.traits.ordinal import ORDINAL
from catsis.traits.quantitative import QUANTITATIVE
from catsis.traits.survival import SURVIVAL

TRAITS: dict[str, Trait] = {trait.name: trait for trait in (BINARY, QUANTITATIVE, MULTICLASS, ORDINAL, SURVIVAL)}


def recorded_trait(notes: Mapping[str, Any]) -> Trait:
    """Return the kind that a stored model or a rule's notes name, with its classes."""
    return TRAITS[notes["trait"]].with_classes(notes["response"].get("classes", ()))


def trait_of(y: Floats) -> Trait:
    """Return the kind of a response that is given as an array: binary if it holds only 0 and 1."""
    return BINARY if np.isin(y, (0, 1)).all() else QUANTITATIVE
