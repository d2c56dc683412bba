"""What a non-additive model adds to its linear part: a weighted sum of a sample's likenesses to the training samples.

It holds their genotypes, and weights from which their traits can be worked out. So it has a file of its own.
"""

import hashlib
import logging
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.errors import CatsisError
from catsis.io.writing.whole_files import whole
from catsis.models.bend import Bend
from catsis.models.model import Model
from catsis.models.profiles import Profile, Profiles
from catsis.models.similarity import SAME_GAPS, Kernel, View
from catsis.parallel import spans

logger = logging.getLogger(__name__)
FILE = "training.npz"
FORMAT = 3
"""Format 1 has no profiles, and format 2 no view of gaps."""
CELLS_AT_ONCE = 1 << 22
FLOAT32_FROM = 1000
MANY = 0.1
"""Of the new samples."""
Record = View | Profile | Kernel | Bend
Scores = Callable[[Ints], Floats]
"""Given predictors' places in the training files, returns some samples' scores with NaN where they are unknown."""


def _packed(scores: Scores, index: Ints, samples: int) -> Matrix:
    matrix = Matrix.of_scores(scores(index[span]) for span in spans(len(index), CELLS_AT_ONCE // samples))
    return replace(matrix, wide=matrix.wide.astype(np.float32))


def _precision(training: Cohort) -> type[np.floating]:
    """Float32 halves the time, but a prediction's sixth digit then depends on which other samples came with it."""
    return np.float32 if training.n >= FLOAT32_FROM else np.float64


@dataclass(frozen=True)
class KernelPart:
    index: Ints
    """The places in the training files of the rows of `genotypes`, ascending."""
    genotypes: Matrix
    views: list[View]
    """They know a predictor by its row of `genotypes`."""
    profiles: list[Profile]
    """In the first view, and with the same landmarks. A kernel numbers them on from the views."""
    kernels: list[Kernel]
    duals: Floats
    """[kernel, training sample]."""
    bend: Bend

    @classmethod
    def of(
        cls, cohort: Cohort, views: list[View], profiles: list[Profile], duals: dict[Kernel, Floats]
    ) -> "KernelPart | None":
        """Return None if it would add nothing. It keeps no genotypes that its kernels do not need."""
        duals = {kernel: dual for kernel, dual in duals.items() if dual.any()}
        if not duals:
            return None
        numbers = {number for kernel in duals for number in kernel.views}
        used = sorted(numbers | {0} if max(numbers) >= len(views) else numbers)
        kept = [view for number, view in enumerate(views) if number in used]
        index = np.unique(np.concatenate([view.index for view in kept]))
        return cls(
            index=index,
            genotypes=_packed(cohort.scores, index, cohort.n),
            views=[replace(view, index=np.searchsorted(index, view.index)) for view in kept],
            profiles=[profile for number, profile in enumerate(profiles, len(views)) if number in used],
            kernels=[replace(kernel, views=tuple(map(used.index, kernel.views))) for kernel in duals],
            duals=np.array(list(duals.values())),
            bend=Bend.none(),
        )

    def _training_profiles(self, training: Cohort) -> list[Profiles]:
        if not self.profiles:
            return []
        is_landmark = np.isin(training.samples, self.profiles[0].landmarks)
        landmarks = training if is_landmark.all() else training.subset(is_landmark)  # with itself is half the work
        with_landmarks = self.views[0].between(training, landmarks, _precision(training))
        return [Profiles(profile, with_landmarks) for profile in self.profiles]

    def _in_batches(self, scores: Scores, samples: int) -> Iterator[tuple[slice, Cohort]]:
        everyone = Cohort.whole(_packed(scores, self.index, samples))
        for span in spans(samples, 4 * CELLS_AT_ONCE // self.genotypes.samples):
            yield span, everyone.subset(np.isin(everyone.samples, everyone.samples[span]))

    def added_to(self, linear: Floats, scores: Scores) -> Floats:
        """Return all that the predictors give, from their weighted sum in the linear part."""
        training = Cohort.whole(self.genotypes)
        profiles = self._training_profiles(training)
        kind = _precision(training)
        total = linear.copy()
        for span, some in self._in_batches(scores, len(linear)):
            overlaps = {number: view.between(some, training, kind) for number, view in enumerate(self.views)}
            overlaps |= {number: each.with_others(overlaps[0]) for number, each in enumerate(profiles, len(self.views))}
            for kernel, duals in zip(self.kernels, self.duals, strict=True):
                total[span] += kernel.of(overlaps) @ duals
        return self.bend(total)

    def warn_of_other_gaps(self, scores: Scores, samples: int) -> None:
        view = next((each for each in self.views if each.of_gaps), None)
        if view is None:
            return
        training = Cohort.whole(self.genotypes)
        nearest = [view.between(some, training).distances.min(axis=1) for _, some in self._in_batches(scores, samples)]
        unlike = np.sum(np.concatenate(nearest) > SAME_GAPS)
        if unlike > MANY * samples:
            logger.warning(
                "This model learnt from which calls a sample lacks, and %s of the %s samples lack other ones than any "
                "training sample. Expect much less accuracy for them. If they were imputed, or typed on another "
                "panel, give their calls as the training samples had them, or use the method mixed.",
                f"{unlike:,}",
                f"{samples:,}",
            )

    @property
    def mark(self) -> str:
        """Ties it to its linear part."""
        return hashlib.sha256(self.duals.tobytes()).hexdigest()[:16]

    def arrays(self) -> dict[str, Any]:
        arrays: dict[str, Any] = {"index": self.index, "duals": self.duals}
        arrays |= {"views": len(self.views), "profiles": len(self.profiles)}
        arrays |= {name: getattr(self.genotypes, name) for name in ("packed", "wide_index", "wide")}
        arrays |= _prefixed("bend", self.bend)
        lists: dict[str, Sequence[Record]] = {"view": self.views, "profile": self.profiles, "kernel": self.kernels}
        for prefix, records in lists.items():
            for number, record in enumerate(records):
                arrays |= _prefixed(f"{prefix}{number}", record)
        return arrays

    @classmethod
    def load(cls, path: Path, mark: str) -> "KernelPart":
        saved = _load(path)
        with suppress(KeyError):  # a model without kernels has a file without arrays
            kernels = [_fields(saved, f"kernel{number}", Kernel) for number in range(len(saved["duals"]))]
            profiles = [_fields(saved, f"profile{number}", Profile) for number in range(saved.get("profiles", 0))]
            part = cls(
                index=saved["index"],
                genotypes=Matrix(saved["duals"].shape[1], saved["packed"], saved["wide_index"], saved["wide"]),
                views=[View(**_fields(saved, f"view{number}", View)) for number in range(saved["views"])],
                profiles=[Profile(float(each["decay"]), each["landmarks"], float(each["cap"])) for each in profiles],
                kernels=[Kernel(tuple(each["views"].tolist()), float(each["decay"])) for each in kernels],
                duals=saved["duals"],
                bend=Bend(**_fields(saved, "bend", Bend)),
            )
            if part.mark == mark:
                return part
        raise CatsisError(f"{path}: is of another run than the model.json beside it. Copy the two together.")


def _prefixed(prefix: str, record: Record) -> dict[str, Any]:
    return {f"{prefix}_{name}": values for name, values in vars(record).items()}


def _fields(saved: dict[str, Any], prefix: str, kind: type[Record]) -> dict[str, Any]:
    """An older format lacks the fields that have a default."""
    names = [each.name for each in fields(kind) if each.default is MISSING or f"{prefix}_{each.name}" in saved]
    return {name: saved[f"{prefix}_{name}"] for name in names}


def part_of(model: Model, path: Path) -> KernelPart | None:
    """`path` is that of the model's own file."""
    return KernelPart.load(path.with_name(FILE), model.kernels) if model.kernels else None


def save_part(path: Path, part: KernelPart | None) -> None:
    """Only its owner may read the file."""
    with whole(path) as scratch:
        scratch.touch(mode=0o600)
        with scratch.open("wb") as file:
            np.savez(file, format_version=FORMAT, **(part.arrays() if part else {}))


def _load(path: Path) -> dict[str, Any]:
    try:
        with np.load(path, allow_pickle=False) as archive:
            saved = dict(archive)
        version = int(saved["format_version"])
    except FileNotFoundError:
        raise CatsisError(
            f"{path}: no such file. A non-additive model needs it beside its model.json, as it holds the training "
            "genotypes. Copy it there, or use --method mixed, which needs none."
        ) from None
    except (zipfile.BadZipFile, ValueError, KeyError, EOFError, TypeError):
        raise CatsisError(
            f"{path}: damaged, or not written by catsis. Copy it again, or run with --redo mixed."
        ) from None
    if version > FORMAT:
        raise CatsisError(f"{path}: format {version} is newer than this catsis reads. Upgrade catsis.")
    return saved
