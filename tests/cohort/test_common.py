import numpy as np

from catsis.cohort.cohort import Cohort
from catsis.cohort.common import BATCH, LINKED, ld_pruned
from catsis.cohort.genotypes.matrix import Matrix


def test_pruning_in_batches_keeps_what_a_plain_pass_does():
    rng = np.random.default_rng(0)
    sources = rng.normal(size=(150, 300))
    pairs = rng.integers(len(sources), size=(2, 3 * BATCH + 7))
    x = np.digitize(sources[pairs[0]] + 0.8 * sources[pairs[1]], [-0.7, 0.7]).astype(float)
    r2 = np.corrcoef(x) ** 2
    kept = []
    for place in range(len(x)):
        if (r2[place, kept] <= LINKED).all():
            kept.append(place)
    assert kept[-1] > 2 * BATCH
    assert len(kept) < len(x) / 2
    assert ld_pruned(Cohort.whole(Matrix.of_scores([x])), np.arange(len(x))).tolist() == kept
