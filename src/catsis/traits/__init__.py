"""Kinds of trait. `kind.py` has the interface; a new kind is one module and one entry here."""

import numpy as np

from catsis.arrays import Floats
from catsis.traits.binary import BINARY
from catsis.traits.kind import Trait
from catsis.traits.quantitative import QUANTITATIVE

TRAITS: dict[str, Trait] = {trait.name: trait for trait in (BINARY, QUANTITATIVE)}


def trait_of(y: Floats) -> Trait:
    """Return the kind of a response that is given as an array: binary if it holds only 0 and 1."""
    return BINARY if np.isin(y, (0, 1)).all() else QUANTITATIVE
