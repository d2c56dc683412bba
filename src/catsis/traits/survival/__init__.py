"""A time to an event. y is that time, and is negative where it was censored."""

from catsis.traits.survival.presentation import SurvivalPresentation
from catsis.traits.survival.reading import SurvivalReader
from catsis.traits.survival.statistics import Survival

SURVIVAL = Survival(SurvivalReader(), SurvivalPresentation())
