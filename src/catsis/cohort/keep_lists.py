"""Keep and remove lists: a name on each line, or for samples a family and a name."""

import logging
import re
from pathlib import Path

import numpy as np

from catsis.arrays import Bools
from catsis.errors import CatsisError, some
from catsis.io.locate import require
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import TableOptions, clean
from catsis.io.tables.joining import rewritten
from catsis.io.tables.samples import Samples
from catsis.io.text import read_lines

logger = logging.getLogger(__name__)


def _entries(path: Path, options: TableOptions) -> list[list[str]]:
    """Return for each line its whole text, then its fields."""
    encoding = options.for_file(require(path, "a keep or remove list")).encoding
    lines = [line.strip() for _, line in read_lines(path, encoding)]
    return [
        [clean(cell.strip('"')) for cell in [line, *re.split(r"\s*[\t,;]\s*|\s+", line)]]
        for line in lines
        if not line.startswith("#")
    ]


def _checked(path: Path, listed: Bools, entries: list[list[str]], *, known: list[str], keep: bool) -> Bools:
    logger.info("%s: %s entries, which match %s in the cohort.", path, f"{len(entries):,}", f"{listed.sum():,}")
    if not listed.any() and (entries or keep):
        raise CatsisError(
            f"{path}: none of its entries ({some((entry[0] for entry in entries), 3)}) is in the cohort, "
            f"which has {some(known, 3)}. Correct the list, or take it out of `filters`."
        )
    return listed


def listed_samples(path: Path, samples: Samples, options: TableOptions, keep: bool) -> Bools:
    entries = _entries(path, options)
    listed = _listed(entries, samples)
    if samples.iids:
        listed |= _listed_by_source(entries, samples)
    _refuse_rewritten(path, entries, samples, listed)
    return _checked(path, listed, entries, known=samples.labels(), keep=keep)


def _listed(entries: list[list[str]], samples: Samples) -> Bools:
    known = set(samples.ids)
    alone = {entry[0] for entry in entries if entry[0] in known}
    pairs = {(entry[1], entry[2]) for entry in entries if len(entry) > 2 and entry[0] not in known}
    alone |= {first for first, second in pairs if not second}
    if not samples.families or pairs.isdisjoint(samples.pairs()):  # as for tables, families count only if they agree
        alone |= {name for family, iid in pairs for name in (iid, f"{family}_{iid}")}
    return np.array([pair in pairs or pair[1] in alone for pair in samples.pairs()])


def _listed_by_source(entries: list[list[str]], samples: Samples) -> Bools:
    """An entry with a SID means that sample, and one without means all of the individual's."""
    fields = {tuple(entry[1:]) for entry in entries}
    families = samples.families or ["0"] * len(samples.ids)
    names = zip(families, samples.iids or (), samples.sids or (), strict=True)
    return np.array(
        [not fields.isdisjoint([(iid,), (fid, iid), (iid, sid), (fid, iid, sid)]) for fid, iid, sid in names]
    )


def _refuse_rewritten(path: Path, entries: list[list[str]], samples: Samples, listed: Bools) -> None:
    known = {*samples.ids, *(samples.iids or ())}
    names = [entry[2] if len(entry) > 2 and entry[2] else entry[1] for entry in entries if entry[0] not in known]
    unlisted = [[samples.ids[row]] for row in np.flatnonzero(~listed)]
    problem = rewritten(([name] for name in names if name not in known), unlisted)
    if problem:
        raise CatsisError(f"{path}: {problem}. IDs are text, so correct the entries, or remove them.")


def listed_predictors(path: Path, store: Store, options: TableOptions, keep: bool) -> Bools:
    """A predictor is listed by its name, by its ID in its own file, or by the column that it came from."""
    entries = _entries(path, options)
    names = {name for entry in entries for name in entry[:2]}
    listed = np.fromiter((label.predictor in names or own in names for label, own in store.all_labels()), bool)
    listed[[row for row, coding in store.contents.codings.items() if coding["column"] in names]] = True
    return _checked(path, listed, entries, known=store.names(range(min(4, store.predictors))), keep=keep)
