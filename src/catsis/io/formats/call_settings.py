"""The two settings that change the calls of any format: `cohort.calls: hard` and `tables.missing_calls: reference`."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from catsis.errors import CatsisError
from catsis.io.store.dosages import CONFIDENT, NO_DOSAGE, is_fractional, rounded
from catsis.io.store.packing import MISSING, pack, unpack
from catsis.io.store.source import Block, ReadTask, Source

logger = logging.getLogger(__name__)
ROUNDING = f"a dosage within {CONFIDENT} of 0, 1 or 2 becomes that call, and any other is missing"


def report_loss(path: Path, how: str, lost: int, dosages: int) -> None:
    if lost:
        loss = f"That loses {lost:,} of {dosages:,} genotypes ({lost / dosages:.1%})"
        logger.warning("%s: cohort.calls is hard, so %s. %s. To keep all, set cohort.calls: dosage.", path, how, loss)
    else:
        logger.info("%s: cohort.calls is hard, so %s. None is lost.", path, how)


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


def _filled(block: Block, samples: int, only_if_merged: bool) -> Block:
    calls = block.dosages if block.packed is None else unpack(block.packed, samples)
    assert calls is not None
    if only_if_merged and (calls == 0).any(axis=1).mean() > 0.5:
        return block
    block = replace(block, wide={row: np.nan_to_num(scores) for row, scores in block.wide.items()})
    if block.packed is None:
        return replace(block, dosages=np.where(calls == NO_DOSAGE, 0, calls))
    return replace(block, packed=pack(np.where(calls == MISSING, 0, calls)))


def with_reference_calls(source: Source, task: ReadTask) -> Source:
    """Read missing calls as homozygous reference, for a merge of VCFs that list only each sample's variants.

    A model brings the setting from its training. New samples that do have reference calls were not merged in that way.
    """
    is_new = task.request.trained is not None
    if source.states_reference:
        return replace(source, blocks=(_filled(block, len(source.samples.ids), is_new) for block in source.blocks))
    if is_new:
        return source
    raise CatsisError(
        f"{task.path}: does not say which allele is the reference, as tables.missing_calls: reference needs. "
        "Give the VCF that it was made from."
    )
