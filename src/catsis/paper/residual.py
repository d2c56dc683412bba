"""The former name of `round2`."""

from catsis.paper.round2 import Leaders  # noqa: F401
