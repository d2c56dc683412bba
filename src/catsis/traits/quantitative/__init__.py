"""A quantitative trait, modelled by least squares."""

from catsis.traits.quantitative.presentation import QuantitativePresentation
from catsis.traits.quantitative.reading import QuantitativeReader
from catsis.traits.quantitative.statistics import Quantitative

QUANTITATIVE = Quantitative(QuantitativeReader(), QuantitativePresentation())
