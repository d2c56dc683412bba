"""Paths as Snakemake must see them. It reads `{x}` and `<x>` as patterns, and quotes little for a cluster's shell."""

import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path

from catsis.io.locate import user_path
from catsis.runner.folder import STATE

PLAIN = re.compile(r"[\w/.]([\w/. +-]*[\w+-])?")
FOLD = r"/evaluate/fold(\d+)"
Wildcards = Mapping[str, str]
"""`run` is the folder of one analysis: of all samples, or of all but an outer fold."""


def is_plain(path: Path) -> bool:
    """Tell whether a rule can name that path.

    >>> [is_plain(Path(name)) for name in ("my data/é.bed", "geno{v2}.csv", "it's", ".")]
    [True, False, False, False]
    """
    return bool(PLAIN.fullmatch(str(path))) and path.name not in ("", "..")


def results_path(output: str) -> Path:
    """Snakemake knows a file by the spelling of its path, so prefer one spelling."""
    folder = user_path(output)
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder


def plain_name(folder: Path) -> Path:
    """Return the name by which the rules reach that folder: its own, or else that of a `link`."""
    if is_plain(folder) and not re.search(f"{FOLD}$", f"/{folder}"):
        return folder
    return STATE / "outputs" / hashlib.sha256(os.fsencode(folder)).hexdigest()[:12]


def link(name: Path, folder: Path) -> None:
    """Make that name lead to the folder."""
    if name.resolve() != folder.resolve():
        folder.mkdir(parents=True, exist_ok=True)
        name.parent.mkdir(parents=True, exist_ok=True)
        name.unlink(missing_ok=True)
        name.symlink_to(os.path.relpath(folder.resolve(), name.parent.resolve()))


def home_of(wildcards: Wildcards) -> str:
    """Return the results folder that a job belongs to."""
    return re.sub(f"{FOLD}$", "", wildcards.get("run", ""))


def fold_of(wildcards: Wildcards) -> int:
    """Return the outer fold that a job holds out, or 0."""
    fold = re.search(f"{FOLD}$", wildcards.get("run", ""))
    return int(fold[1]) if fold else 0
