"""The former place of `Design`."""

from catsis.paper.select import Design  # noqa: F401
