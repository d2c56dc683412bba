"""The command line."""

from catsis.cli.arguments import main

__all__ = ["main"]
