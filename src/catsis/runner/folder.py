"""A results folder: which of its files are ours, and who is writing there."""

import fcntl
import functools
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, TextIO

from catsis import migrations
from catsis.errors import CatsisError
from catsis.io.writing.whole_files import read_json

STATE = Path(".catsis")
STAMPS = STATE / "stamps"
TRAITS = "traits"
"""The folder of a study's single runs."""
ANY_FOLD = "evaluate/fold[0-9]*/"
STORE = "ingest/store"
FIGURES = "report"
"""These two are folders that are replaced whole."""
FIGURE_NAMES = (
    *("trial", "scan", "qq", "mspe", "cross_validation", "paths", "heldout"),
    *("mixed_scan", "gene_qq", "interactions"),
    *(f"locus{number}" for number in range(1, 7)),
)
FIGURE_FILES = (".snakemake_timestamp", *(f"{name}.{kind}" for name in FIGURE_NAMES for kind in ("png", "pdf")))
LITTER = (".DS_Store", "Thumbs.db")
PREDICTIONS = "predictions.tsv"
ELSEWHERE = "Choose another folder with `output` in the config, or with --output."


@dataclass(frozen=True)
class Stamp:
    """What a stage's files in one results folder are made from. Unlike Snakemake's record, it travels with them."""

    name: str
    """The stage, and the digest."""
    files: list[str]
    """Patterns under the folder."""
    source: str = ""
    """The config's file."""
    trait: str = ""
    inputs: dict[str, Any] = field(default_factory=dict)
    """The fingerprints of the user's files."""

    @property
    def stage(self) -> str:
        return self.name.partition(".")[0]


@dataclass(frozen=True)
class ResultsFolder:
    path: Path

    def has(self, stamp: Stamp) -> bool:
        return (self.path / STAMPS / stamp.name).is_file()

    def stamps(self) -> list[Stamp]:
        """Return those that it holds. A folder of ours without any counts as one outdated stage."""
        stamps = []
        for path in sorted(self.path.glob(f"{STAMPS}/[!.]*")):
            try:
                stamps.append(Stamp(**read_json(path) | {"name": path.name}))
            except (ValueError, TypeError):
                raise CatsisError(f"{path}: is damaged. Delete {path.parent}, and all is made anew.") from None
        if not stamps and any((self.path / name).exists() for name in migrations.UNSTAMPED_SIGNS):
            return [Stamp("unstamped", migrations.unstamped_files())]
        return stamps

    def traits(self) -> list["ResultsFolder"]:
        """Return those of the study that it holds."""
        folders = map(ResultsFolder, sorted(self.path.glob(f"{TRAITS}/*")))
        return [folder for folder in folders if folder.stamps()]

    def has_results(self) -> bool:
        """Tell whether a run here got as far as reading its cohort."""
        return (self.path / "ingest/roster.json").exists()

    def files(self, patterns: Iterable[str]) -> list[Path]:
        """Return those that exist, with anything that a kill cut short. Of the figures' folder, only ours."""
        names = []
        for pattern in map(Path, patterns):
            if not pattern.is_absolute() and ".." not in pattern.parts:
                names += [pattern / name for name in FIGURE_FILES] if pattern == Path(FIGURES) else [pattern]
                names.append(pattern.with_name(f".partial.{pattern.name}"))
        found = [path for name in names for path in self.path.glob(str(name)) if not self._is_users(path)]
        return [path for path in found if not path.is_dir() or path.name.endswith(("store", f".{FIGURES}"))]

    def remove(self, files: Iterable[Path]) -> None:
        """Delete those files, and the folders that this leaves empty."""
        for path in files:
            _delete(path)
            self.prune(path.parent)

    def prune(self, inner: Path) -> None:
        """Delete a folder in this one, and then each above it, for as long as they are empty."""
        with suppress(OSError):
            for parent in (inner / "any").relative_to(self.path).parents[:-1]:
                (self.path / parent).rmdir()

    def remove_stages(self, stages: Collection[str], fold: int = 0) -> None:
        """Delete their files, in all outer folds or in one. Other jobs may be at work, so every folder stays."""
        own_fold = f"evaluate/fold{fold}/" if fold else ANY_FOLD
        for stamp in self.stamps():
            if stamp.stage in stages:
                for path in self.files(pattern.replace(ANY_FOLD, own_fold) for pattern in stamp.files):
                    _delete(path)

    def check_place(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise CatsisError(f"{self.path}: is a file, so it cannot be the results folder. {ELSEWHERE}")
        own = self.path.resolve()
        for parent in own.parents:
            patterns = [file for stamp in ResultsFolder(parent).stamps() for file in stamp.files]
            if own.relative_to(parent).parts[0] in {Path(pattern).parts[0] for pattern in patterns}:
                raise CatsisError(f"{self.path}: lies among the files of the results folder {parent}. {ELSEWHERE}")

    def check_figures(self) -> None:
        """Snakemake empties the figures' folder before each report."""
        for path in sorted((self.path / FIGURES).glob("*")):
            if path.name not in (*FIGURE_FILES, *LITTER):
                raise CatsisError(
                    f"{path}: was not written by catsis, and each report replaces all of {path.parent}. Move it out."
                )

    def _is_users(self, path: Path) -> bool:
        """`catsis predict --out` may have written a predictions.tsv here, which has no column `role`."""
        if path != self.path / PREDICTIONS or not path.is_file():
            return False
        with path.open("rb") as file:
            return not file.readline(1 << 12).startswith(b"sample\trole\t")

    def spare_users_predictions(self) -> Path | None:
        """Return the new name of a predictions.tsv that no run has written."""
        path = self.path / PREDICTIONS
        if not self._is_users(path):
            return None
        names = (path.with_stem(f"{path.stem}.yours{number or ''}") for number in count())
        return path.rename(next(name for name in names if not name.exists()))

    def hold(self) -> bool:
        """Keep other runs out until this process ends. Returns False if the file system has no locks."""
        try:
            return _lock(self.path.resolve()) is not None
        except BlockingIOError:
            raise CatsisError(
                f"{self.path.absolute()}: in use by another run. Wait for it or stop it, "
                "or use another folder (--output or --directory)."
            ) from None


def _delete(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@functools.cache
def _lock(folder: Path) -> TextIO | None:
    """The system releases this lock when its holder dies, so it is never stale."""
    (folder / STATE).mkdir(parents=True, exist_ok=True)
    file = (folder / STATE / "lock").open("a")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except OSError:
        return None
    return file
