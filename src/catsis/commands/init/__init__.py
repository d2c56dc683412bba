"""`catsis init`."""

from catsis.commands.init.command import init
from catsis.commands.init.request import InitRequest

__all__ = ["InitRequest", "init"]
