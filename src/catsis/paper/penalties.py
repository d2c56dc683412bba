"""The former name of `fit`."""

from catsis.paper.fit import Fit  # noqa: F401
