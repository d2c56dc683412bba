"""`cohort.condition_on`: predictors that become covariates."""

from collections.abc import Sequence

from catsis.errors import CatsisError
from catsis.io.store.store import Store


def named_predictors(store: Store, names: Sequence[str]) -> dict[str, list[int]]:
    """A name is a predictor's own, its ID in its file or the column that it came from, and so can mean several."""
    rows: dict[str, list[int]] = {name: [] for name in names}
    codings = store.contents.codings
    for row, (label, own) in enumerate(store.all_labels() if names else ()):
        for name in rows.keys() & {label.predictor, own, codings.get(row, {}).get("column")}:
            rows[name].append(row)
    return rows


def conditioned_predictors(store: Store, names: Sequence[str]) -> dict[int, str]:
    """Return their own names, by their rows."""
    found = named_predictors(store, names)
    for name, rows in found.items():
        if not rows:
            raise CatsisError(
                f"{store.contents.files[0].path}: no predictor {name!r} (cohort.condition_on). "
                "Spell it as the column `predictor` of the results does, and list several as in [rs1, rs2]."
            )
    index = [row for rows in found.values() for row in rows]
    return dict(zip(index, store.names(index), strict=True))
