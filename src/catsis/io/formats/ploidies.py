"""Samples of several ploidies in one VCF, BCF or BGEN.

Their score is the allele's share of their copies, times the highest ploidy: 0/1 beside a tetraploid counts 2.
"""

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.io.labels import NA
from catsis.io.tables.samples import Samples


class Ploidies:
    """Learns each sample's ploidy from the first record of each block, and from more until all are known."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.of_samples = np.zeros(len(samples.ids), np.int64)
        """0 until a call shows it. A haploid call does not, as it may be on a sex chromosome."""
        self.most = 2
        self.are_mixed = False
        self.are_unsettled = False

    def add(self, of_calls: Ints) -> None:
        """Take note of one record's ploidies, with 0 for a missing call. Where they differ, they become a column."""
        self.most = max(self.most, int(of_calls.max()))
        if self.most == 2:
            return
        self.of_samples = np.maximum(self.of_samples, np.where(of_calls > 1, of_calls, 0))
        self.are_unsettled = not self.of_samples.all()
        self.are_mixed = bool(((self.of_samples > 0) & (self.of_samples < self.most)).any())
        if self.are_mixed:
            self.samples.columns["ploidy"] = [str(each or NA) for each in self.of_samples.tolist()]

    def scores(self, copies: Floats) -> Floats:
        return copies * (self.most / self.of_samples.clip(2)) if self.are_mixed else copies
