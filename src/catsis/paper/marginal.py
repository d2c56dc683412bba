"""The former name of `round1`."""

from catsis.paper.round1 import *  # noqa: F403
