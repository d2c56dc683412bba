"""Loops over 2-bit calls: 00 is two copies, 10 one, 11 none and 01 missing."""

from typing import Any

import numpy as np
from numba import uint64
from numba.extending import intrinsic

from catsis.arrays import Bytes, Floats, Ints
from catsis.caches import kernel


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    return uint64(uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@kernel()
def count_calls(packed: Bytes, masks: Ints, sizes: Ints) -> Ints:
    """Return counts[row, copies or 3 for missing, class]. A class's mask has the low bit of each of its samples."""
    counts = np.empty((len(packed), 4, len(masks)), np.int64)
    whole = packed.shape[1] // 8
    for row in range(len(packed)):
        words = packed[row][: 8 * whole].view(np.uint64)
        tail = np.uint64(0)
        for byte in range(8 * whole, packed.shape[1]):
            tail |= np.uint64(packed[row, byte]) << np.uint64(8 * (byte - 8 * whole))
        for group in range(len(masks)):
            mask = masks[group]
            lows = tail & mask[whole]
            highs = (tail >> np.uint64(1)) & mask[whole]
            low = popcount(lows)
            high = popcount(highs)
            both = popcount(lows & highs)
            for i in range(whole):
                lows = words[i] & mask[i]
                highs = (words[i] >> np.uint64(1)) & mask[i]
                low += popcount(lows)
                high += popcount(highs)
                both += popcount(lows & highs)
            counts[row, 0, group] = both
            counts[row, 1, group] = high - both
            counts[row, 2, group] = sizes[group] - np.int64(low + high - both)
            counts[row, 3, group] = low - both
    return counts


@kernel()
def expand(packed: Bytes, samples: Ints, values: Floats, out: Floats) -> None:
    """Set out[row, i] to values[row, copies or 3 for missing] of sample `samples[i]`."""
    codes = np.empty(packed.shape[1], np.uint32)
    spread = codes.view(np.uint8)
    chosen = np.empty(len(samples), np.uint8)
    everyone = True
    for i in range(len(samples)):
        if samples[i] != i:
            everyone = False
    for row in range(len(packed)):
        calls = packed[row]
        target = out[row]
        for byte in range(len(calls)):
            four = np.uint32(calls[byte])
            codes[byte] = (four | four << 6 | four << 12 | four << 18) & 0x03030303
        if not everyone:
            for i in range(len(samples)):
                chosen[i] = spread[np.uint64(samples[i])]
        source = spread if everyone else chosen
        none = values[row, 0]
        one = values[row, 1]
        two = values[row, 2]
        missing = values[row, 3]
        for i in range(len(target)):  # selects, unlike a table look-up, vectorise
            code = source[i]
            high_set = none if code & 1 else one
            high_clear = missing if code & 1 else two
            target[i] = high_set if code & 2 else high_clear


@kernel()
def hardy_weinberg(counts: Ints) -> Floats:
    """Return the exact test's p-value (Wigginton, Cutler and Abecasis 2005) for each row of three genotype counts."""
    p_values = np.ones(len(counts))
    for row in range(len(counts)):
        n = counts[row].sum()
        observed = counts[row, 1]
        rare = observed + 2 * min(counts[row, 0], counts[row, 2])
        if rare == 0:
            continue
        weight = np.zeros(rare + 3)
        mode = rare * (2 * n - rare) // (2 * n)
        mode += (mode - rare) % 2
        weight[mode] = 1.0
        for hets in range(mode, 1, -2):
            homs = (rare - hets) // 2
            weight[hets - 2] = weight[hets] * hets * (hets - 1) / (4.0 * (homs + 1) * (n - hets - homs + 1))
        for hets in range(mode, rare - 1, 2):
            homs = (rare - hets) // 2
            weight[hets + 2] = weight[hets] * 4.0 * homs * (n - hets - homs) / ((hets + 2) * (hets + 1))
        p_values[row] = weight[weight <= weight[observed] * (1 + 1e-9)].sum() / weight.sum()
    return p_values
