"""Loops over 2-byte dosages."""

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.caches import kernel
from catsis.io.store.dosages import NO_DOSAGE, ONE_COPY, Dosages


@kernel()
def sum_dosages(dosages: Dosages, mask: Dosages) -> Ints:
    """Return each row's count, sum and sum of squares, without the samples whose mask is NO_DOSAGE."""
    out = np.empty((len(dosages), 3), np.int64)
    for row in range(len(dosages)):
        values = dosages[row]
        called = np.uint64(0)
        total = np.uint64(0)
        squares = np.uint64(0)
        for i in range(len(values)):
            known = (values[i] | mask[i]) != NO_DOSAGE
            value = np.uint64(values[i]) if known else np.uint64(0)
            called += np.uint64(known)
            total += value
            squares += value * value
        out[row, 0] = called
        out[row, 1] = total
        out[row, 2] = squares
    return out


@kernel()
def expand_dosages(dosages: Dosages, samples: Ints, means: Floats, scales: Floats, missing: float, out: Floats) -> None:
    """Set out[row, i] to (copies - means[row]) scales[row] for sample `samples[i]`, or to `missing`."""
    chosen = np.empty(len(samples), np.uint16)
    everyone = (samples == np.arange(len(samples))).all()
    for row in range(len(dosages)):
        values = dosages[row]
        if not everyone:
            for i in range(len(samples)):
                chosen[i] = values[np.uint64(samples[i])]
        source = values if everyone else chosen
        target = out[row]
        mean = means[row] * ONE_COPY
        scale = scales[row] / ONE_COPY
        for i in range(len(target)):
            value = source[i]
            target[i] = missing if value == NO_DOSAGE else (np.int32(value) - mean) * scale


@kernel(fastmath={"reassoc", "contract"})
def centred_products(dosages: Dosages, sums: Ints, probes: Floats, out: Floats) -> None:
    """Set out[row, probe] to the product of the probe with the copies less their mean, or with 0 where missing."""
    centred = np.empty(dosages.shape[1])
    for row in range(len(dosages)):
        values = dosages[row]
        mean = sums[row, 1] / max(sums[row, 0], 1)
        for i in range(len(centred)):
            centred[i] = 0.0 if values[i] == NO_DOSAGE else np.int32(values[i]) - mean
        for k in range(len(probes)):
            probe = probes[k]
            product = 0.0
            for i in range(len(centred)):
                product += centred[i] * probe[i]
            out[row, k] = product / ONE_COPY
