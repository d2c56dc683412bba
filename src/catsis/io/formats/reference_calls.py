"""`tables.missing_calls: reference`, for a merge of VCFs that list only each sample's variants."""

from dataclasses import replace

import numpy as np

from catsis.errors import CatsisError
from catsis.io.store.dosages import NO_DOSAGE
from catsis.io.store.packing import MISSING, pack, unpack
from catsis.io.store.source import Block, ReadTask, Source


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
    """Read missing calls as homozygous reference.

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
