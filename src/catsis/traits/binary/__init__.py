"""A binary trait: 1 is a case and 0 a control."""

from catsis.traits.binary.presentation import BinaryPresentation
from catsis.traits.binary.reading import BinaryReader
from catsis.traits.binary.statistics import TIE, Binary

BINARY = Binary(BinaryReader(), BinaryPresentation())

__all__ = ["BINARY", "TIE"]
