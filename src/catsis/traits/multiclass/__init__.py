"""A trait of several classes without an order, which y numbers from 0."""

from catsis.traits.multiclass.presentation import MulticlassPresentation
from catsis.traits.multiclass.reading import MulticlassReader
from catsis.traits.multiclass.statistics import Multiclass

MULTICLASS = Multiclass(MulticlassReader(), MulticlassPresentation())
