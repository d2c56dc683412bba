"""Joining tables of samples by ID, and noticing IDs that a spreadsheet or R has rewritten."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import fold
from catsis.io.tables.samples import Samples
from catsis.settings.questions import Answer, Question

logger = logging.getLogger(__name__)
Rows = list[int | None]
NUMERIC = re.compile(r"\d{1,30}([.,]\d{0,30})?(e\+?\d{1,2})?", re.ASCII)
ROUNDED = re.compile(r"\d[.,](\d{2,30})e\+\d\d", re.ASCII | re.IGNORECASE)
MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
DATE = re.compile(rf"\d\d?-({MONTH})|({MONTH})-\d\d|\d{{4}}-\d\d-\d\d 00:00:00", re.IGNORECASE)


def loose(name: str) -> str:
    """Return what is left of an ID after all that programs do to one."""
    key = re.sub(r"^x(?=[\d._])", "", fold(name).lstrip("'"))
    if NUMERIC.fullmatch(key):
        key = f"{Decimal(key.replace(',', '.')):f}"
        key = key.rstrip("0").rstrip(".") if "." in key else key
    return re.sub(r"^0+(?=\w)", "", re.sub(r"[\W_]", ".", key))


def _difference(first: str, second: str) -> str:
    if first.lstrip("0") == second.lstrip("0"):
        return "leading zeros"
    if fold(first) == fold(second):
        return "letter case"
    if NUMERIC.fullmatch(fold(first)) and NUMERIC.fullmatch(fold(second)):
        return "the way that a number is written"
    return "punctuation, or the X that R puts before a digit"


def _rounded_twins(ours: Sequence[str], theirs: Sequence[str]) -> list[tuple[str, str]]:
    """A spreadsheet shows 123456789012 as 1.23457E+11."""
    rounded = {fold(name).replace(",", "."): name for name in ours if ROUNDED.fullmatch(name)}
    long = [name for name in theirs if name.isascii() and name.isdigit() and len(name) < 30]
    twins = []
    for digits in {key.index("e") - 2 for key in rounded}:
        shown = {f"{int(name):.{digits}e}": name for name in long}
        twins += [(name, shown[key]) for key, name in rounded.items() if key in shown]
    return twins


def rewritten(ours: Iterable[Sequence[str]], theirs: Iterable[Sequence[str]]) -> str | None:
    """Describe the unmatched IDs of `ours` that are some of `theirs` rewritten. An ID is (FID, IID) or (IID,)."""
    ours = list(ours)
    theirs = list(theirs)
    if not ours or not theirs:
        return None
    by_key = {tuple(map(loose, name)): name for name in theirs}
    twins = []
    for name in ours:
        twin = by_key.get(tuple(map(loose, name)), name)
        differing = [(own, other) for own, other in zip(name, twin, strict=True) if own != other]
        if differing:
            twins.append(differing[-1])
    our_ids = [name[-1] for name in ours]
    their_ids = [name[-1] for name in theirs]
    twins = twins or _rounded_twins(our_ids, their_ids) or [pair[::-1] for pair in _rounded_twins(their_ids, our_ids)]
    if not twins:
        return None
    differences = " or ".join(dict.fromkeys(_difference(own, other) for own, other in twins))
    examples = "; ".join(f"{own!r} and {other!r}" for own, other in twins[:3])
    return f"{len(twins):,} unmatched ID(s) differ from those of unmatched samples only by {differences} ({examples})"


def match_samples(samples: Samples, other: Samples) -> Rows:
    """Return each sample's row in `other`: by family and ID where both have families, else by ID."""
    if samples.numbered:
        raise CatsisError(f"{samples.source}: no ID column to join {other.source} by. Add one, or set tables.id.")
    rows = _by_source(samples, other) if samples.iids or other.iids else _by_id(samples, other)
    _refuse_rewritten(samples, other, rows)
    if all(row is None for row in rows):
        raise _nothing_in_common(samples, other)
    return rows


def _has_real_families(samples: Samples) -> bool:
    """Where there are none, PLINK's files repeat the IID or hold 0."""
    return any(family not in ("", "0", iid) for family, iid in samples.pairs())


def _by_id(samples: Samples, other: Samples) -> Rows:
    if samples.families and other.families:
        rows = {key: row for row, key in enumerate(other.pairs())}
        if any(key in rows for key in samples.pairs()):
            return [rows.get(key) for key in samples.pairs()]
    shared = set(samples.ids) & set(other.ids)
    if shared:
        _refuse_repeats(samples, other, shared)
        if _has_real_families(samples) and _has_real_families(other):
            logger.warning("%s: no family ID agrees with %s; joined by IID alone.", other.source, samples.source)
        by_id = {iid: row for row, iid in enumerate(other.ids)}
        return [by_id.get(iid) for iid in samples.ids]
    fused = {name: row for row, name in enumerate(other.fused())}
    if len(fused) == len(other.ids) and any(name in fused for name in samples.fused()):
        logger.info("%s: joined to %s by FID_IID.", other.source, samples.source)
        return [fused.get(name) for name in samples.fused()]
    return [None] * len(samples.ids)


def _refuse_repeats(samples: Samples, other: Samples, shared: set[str]) -> None:
    for table in (samples, other):
        repeated = [iid for iid, count in Counter(table.ids).items() if count > 1 and iid in shared]
        if repeated:
            raise CatsisError(
                f"{table.source}: the ID {some(repeated)} is in more than one family, so {other.source} cannot "
                f"be joined to {samples.source} by ID alone. Give both the same FID and IID columns."
            )


def _by_source(samples: Samples, other: Samples) -> Rows:
    """Join where an individual has several samples, which PLINK 2 tells apart by SID."""
    if samples.sids and other.sids:
        return _by_id(_with_sids(samples), _with_sids(other))
    if other.iids:
        if set(other.ids) - set(other.iids) <= set(samples.ids):  # a VCF that PLINK named by IID_SID
            return _by_id(samples, other)
        raise CatsisError(
            f"{other.source}: has several rows for one IID, told apart by SID, but {samples.source} has no SID "
            "column. Keep one row for each IID."
        )
    # A row without a SID describes the individual, and so each of its samples.
    keys = list(zip(samples.families or [""] * len(samples.ids), samples.iids or samples.ids, strict=True))
    people = list(dict.fromkeys(keys))
    families = [family for family, _ in people] if samples.families else None
    individuals = Samples(samples.source, [iid for _, iid in people], families)
    row_of = dict(zip(people, _by_id(individuals, other), strict=True))
    named = {name: row for row, name in enumerate(other.ids) if name not in individuals.ids}
    return [named.get(name, row_of[key]) for name, key in zip(samples.ids, keys, strict=True)]


def _with_sids(samples: Samples) -> Samples:
    names = zip(samples.iids or samples.ids, samples.sids or (), strict=True)
    return replace(samples, ids=[f"{iid}\t{sid}" for iid, sid in names])


def _refuse_rewritten(samples: Samples, other: Samples, rows: Rows) -> None:
    lost = [sample for sample, row in enumerate(rows) if row is None]
    spare = sorted(set(range(len(other.ids))).difference(rows))
    problem = rewritten(([other.ids[row]] for row in spare), ([samples.ids[sample]] for sample in lost))
    if samples.families and other.families:
        ours = samples.pairs()
        theirs = other.pairs()
        by_family = rewritten((theirs[row] for row in spare), (ours[sample] for sample in lost))
        ids_repeat = len(set(samples.ids)) < len(samples.ids)
        problem = by_family if ids_repeat else by_family or problem
    if problem:
        start = " and ".join([other.source, samples.source]) + " have no sample IDs in common"
        place = start if len(lost) == len(rows) else f"{other.source}, joined to {samples.source}"
        raise CatsisError(
            f"{place}: {problem}. IDs are text, and a spreadsheet or R may have rewritten them. Correct them, "
            "keeping the column as text. If they are other samples, remove their rows."
        )
    dates = [other.ids[row] for row in spare if DATE.fullmatch(other.ids[row])]
    if lost and dates:
        logger.warning("%s: a spreadsheet seems to have made dates of unmatched IDs: %s.", other.source, some(dates))


def _nothing_in_common(samples: Samples, other: Samples) -> Question:
    answers = [Answer("If they are in another column", "tables.id", "COLUMN")]
    if samples.header_id is not None and not samples.plink:
        answers.append(Answer("If the predictors have a column for each sample", "tables.samples", "columns"))
    return Question(
        f"{other.source} and {samples.source} have no sample IDs in common: the first has {some(other.labels(), 3)}; "
        f"the second has {some(samples.labels(), 3)}. IDs are text, so 007 is not 7. Correct them.",
        *answers,
        file=other.source,
    )
