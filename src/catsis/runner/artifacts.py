"""Arrays that one rule caches for the next. They are rebuilt by each release, so their layout is no promise."""

from pathlib import Path
from typing import Any

import numpy as np

from catsis.cohort.cohort import Cohort
from catsis.cohort.filters import Dropped
from catsis.cohort.genotypes.matrix import Matrix
from catsis.cohort.noise import Noise
from catsis.io.store.store import Store
from catsis.io.writing.whole_files import whole
from catsis.paper.round1 import Round1
from catsis.paper.round2 import Leaders
from catsis.paper.screened import Screened
from catsis.paper.select import Design
from catsis.traits import TRAITS
from catsis.traits.kind import Trait


def save(path: Path, **arrays: Any) -> None:
    with whole(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **{name: array for name, array in arrays.items() if array is not None})


def load(path: Path) -> dict[str, Any]:
    with np.load(path) as archive:
        return dict(archive)


def _of_trait(trait: Trait) -> dict[str, Any]:
    return {"trait": trait.name, "classes": np.array(trait.classes, str)}


def _trait(saved: dict[str, Any]) -> Trait:
    return TRAITS[saved.pop("trait").item()].with_classes(list(map(str, saved.pop("classes", []))))


def save_cohort(path: Path, cohort: Cohort, **more: Any) -> None:
    kept = np.zeros(len(cohort.matrix.packed), bool)
    kept[cohort.predictors] = True
    arrays = {"samples": cohort.samples, "y": cohort.y, "covariates": cohort.covariates, "groups": cohort.groups}
    if cohort.noise:
        arrays |= vars(cohort.noise)
    save(path, **arrays, **_of_trait(cohort.trait), kept=np.packbits(kept), conditioned=cohort.conditioned, **more)


def load_cohort(path: Path, store: Store) -> Cohort:
    saved = load(path)
    predictors = np.flatnonzero(np.unpackbits(saved["kept"]))
    return Cohort(
        matrix=Matrix.of_store(store),
        samples=saved["samples"],
        predictors=predictors,
        y=saved["y"],
        covariates=saved["covariates"],
        groups=saved.get("groups"),
        trait=_trait(saved),
        noise=Noise(saved["variances"], saved["shared"]) if "shared" in saved else None,
        conditioned=saved["conditioned"],
    )


def save_design(path: Path, design: Design) -> None:
    save(path, **vars(design) | _of_trait(design.trait))


def load_design(path: Path) -> Design:
    saved = load(path)
    return Design(trait=_trait(saved), **saved)


def drop_arrays(dropped: list[Dropped]) -> dict[str, Any]:
    reasons = np.array([(each.kind, each.reason) for each in dropped], str)
    return {"reasons": reasons} | {f"dropped{i}": each.which for i, each in enumerate(dropped)}


def load_drops(path: Path) -> list[Dropped]:
    saved = load(path)
    return [Dropped(kind, reason, saved[f"dropped{i}"]) for i, (kind, reason) in enumerate(saved["reasons"].tolist())]


def load_round2(paths: list[Path]) -> list[Leaders]:
    return [Leaders(**load(path)) for path in paths]


def save_round1(path: Path, first: Round1) -> None:
    save(path, **vars(first.top), size=first.size, usable=first.usable, by_p_value=first.by_p_value)


def load_round1(path: Path) -> Round1:
    saved = load(path)
    size, usable, by_p_value = (saved.pop(name).item() for name in ("size", "usable", "by_p_value"))
    return Round1(Screened(**saved), size, usable, by_p_value)
