"""`catsis init`."""

from catsis.cli.init.command import init
from catsis.cli.init.request import InitRequest

__all__ = ["InitRequest", "init"]
