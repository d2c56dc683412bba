"""Grades, which y numbers from 0 for the lowest. They are screened and fitted as those numbers."""

from catsis.traits.ordinal.presentation import OrdinalPresentation
from catsis.traits.ordinal.reading import OrdinalReader
from catsis.traits.ordinal.statistics import Ordinal

ORDINAL = Ordinal(OrdinalReader(), OrdinalPresentation())
