"""`cohort.calls: hard` on a file of dosages."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from catsis.io.store.dosages import CONFIDENT, NO_DOSAGE, is_fractional, rounded
from catsis.io.store.packing import MISSING, pack
from catsis.io.store.source import Block

logger = logging.getLogger(__name__)
ROUNDING = f"a dosage within {CONFIDENT} of 0, 1 or 2 becomes that call, and any other is missing"


def report_loss(path: Path, how: str, lost: int, dosages: int) -> None:
    if not lost:
        logger.info("%s: cohort.calls is hard, so %s. None is lost.", path, how)
        return
    logger.warning(
        "%s: cohort.calls is hard, so %s. That loses %s of %s genotypes (%s). To keep all, set cohort.calls: dosage.",
        path,
        how,
        f"{lost:,}",
        f"{dosages:,}",
        f"{lost / dosages:.1%}",
    )


def as_hard_calls(path: Path, blocks: Iterable[Block]) -> Iterator[Block]:
    known = 0
    called = 0
    any_fractional = False
    for block in blocks:
        if block.dosages is None:
            yield block
            continue
        counts = rounded(block.dosages, CONFIDENT)
        any_fractional = any_fractional or bool(is_fractional(block.dosages).any())
        known += int(np.count_nonzero(block.dosages != NO_DOSAGE))
        called += int(np.count_nonzero(counts != MISSING))
        wide = {}
        for row, scores in block.wide.items():
            whole = np.rint(scores)
            wide[row] = np.where(np.abs(scores - whole) <= CONFIDENT, whole, np.nan)
            any_fractional = any_fractional or bool((np.abs(scores - whole) > 0).any())
            known += int(np.isfinite(scores).sum())
            called += int(np.isfinite(wide[row]).sum())
        yield replace(block, packed=pack(counts), dosages=None, wide=wide)
    if any_fractional:
        report_loss(path, ROUNDING, known - called, known)
