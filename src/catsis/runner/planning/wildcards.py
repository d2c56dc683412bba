"""Paths as Snakemake must see them. It reads `{x}` and `<x>` as patterns, and quotes little for a cluster's shell."""

import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path

from catsis.runner.planning.folder import STATE
from catsis.runner.planning.steps import MAIN

PLAIN = re.compile(r"[\w/.]([\w/. +-]*[\w+-])?")
FOLD = re.compile(r"/evaluate/fold(\d+)$")


def is_plain(path: Path) -> bool:
    """Tell whether a rule can name that path.

    >>> [is_plain(Path(name)) for name in ("my data/é.bed", "geno{v2}.csv", "it's", ".")]
    [True, False, False, False]
    """
    return bool(PLAIN.fullmatch(str(path))) and path.name not in ("", "..")


def plain_name(folder: Path) -> Path:
    """Return the name by which the rules reach that folder: its own, or else that of a `link`."""
    if is_plain(folder) and not FOLD.search(f"/{folder}"):
        return folder
    return STATE / "outputs" / hashlib.sha256(os.fsencode(folder)).hexdigest()[:12]


def link(folder: Path) -> None:
    """Make `plain_name(folder)` lead to the folder."""
    name = plain_name(folder)
    if name == folder:
        return
    folder.mkdir(parents=True, exist_ok=True)
    if name.resolve() != folder.resolve():
        name.parent.mkdir(parents=True, exist_ok=True)
        name.unlink(missing_ok=True)
        name.symlink_to(os.path.relpath(folder.resolve(), name.parent.resolve()))


def home_of(wildcards: Mapping[str, str]) -> str:
    """Return the results folder that a job writes to, if its wildcards say it."""
    return wildcards.get("out") or FOLD.sub("", wildcards.get("run", ""))


def fold_of(wildcards: Mapping[str, str]) -> int:
    """Return the outer fold that a job holds out."""
    fold = FOLD.search(wildcards.get("run", ""))
    return int(fold[1]) if fold else MAIN
