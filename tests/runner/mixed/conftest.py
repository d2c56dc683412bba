"""Finished runs, with the mixed model and without."""

import numpy as np
import pytest
from helpers import run, variants, write_bed
from mixed_runs import GENES, STUDY, P, X, Y


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    write_bed(folder / "c", X, Y)
    (folder / "genes.bed").write_text(GENES)
    (folder / "output.txt").write_text(run(folder, "--cores", 1, base=STUDY))
    return folder


@pytest.fixture(scope="session")
def turned_off(tmp_path_factory):
    folder = tmp_path_factory.mktemp("off")
    write_bed(folder / "c", X, Y)
    run(folder, "--cores", 1, base=STUDY, mixed={"enabled": False})
    return folder


@pytest.fixture(scope="session")
def noise(tmp_path_factory):
    """A quantitative trait with no locus, no positions and no evaluation."""
    folder = tmp_path_factory.mktemp("noise")
    write_bed(folder / "c", X[:, :150], np.random.default_rng(0).normal(size=150), variants(P).assign(chrom=0, pos=0))
    (folder / "genes.bed").write_text(GENES)
    (folder / "output.txt").write_text(run(folder, "--cores", 1, base=STUDY, evaluate={"folds": 0}))
    return folder
