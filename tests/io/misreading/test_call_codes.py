"""Numbers that may be calls, codes for a missing call, or counts of something else."""

from pathlib import Path

import numpy as np
import pytest
from doubts import HEIGHT, IDS, RNG, N, X, offered, scores, traits
from helpers import frame, read_store
from numpy.testing import assert_allclose, assert_array_equal

from catsis.errors import CatsisError
from catsis.io.allele_scale import AlleleScale
from catsis.io.formats.convert import convert
from catsis.io.store.source import ReadRequest
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.missing_codes import stray_codes


@pytest.mark.parametrize(("frequencies", "lost"), [((0.3, 0.7), 0.1), ((0.7, 0.98), 0.05), ((0.1, 0.9), 0.3)])
def test_minus_one_among_0_and_1_is_asked_about(capsys, frequencies, lost):
    rng = RNG(2)
    calls = (rng.random((100, N)) < rng.uniform(*frequencies, (100, 1))).astype(float)
    calls[rng.random(calls.shape) < lost] = np.nan
    frame(np.nan_to_num(calls, nan=-1)).to_csv("g.csv", index=False)
    traits(y=HEIGHT)
    without, kept = offered(capsys, "g.csv --phenotypes p.csv")
    assert_array_equal(scores(without), calls)
    assert_array_equal(scores(kept), np.nan_to_num(calls, nan=-1))


@pytest.mark.parametrize("frequencies", [(0.01, 0.15), (0.05, 0.5), (0.05, 0.95), (0.5, 0.5)])
@pytest.mark.parametrize("inbred", [0, 0.95])
def test_centred_genotypes_are_not_asked_about(frequencies, inbred):
    rng = RNG(3)
    first, second = rng.random((2, 200, N)) < rng.uniform(*frequencies, (200, 1))
    centred = 1.0 - first - np.where(rng.random(first.shape) < inbred, first, second)
    frame(centred).to_csv("g.csv", index=False)
    assert_array_equal(read_store(".", "g.csv")[1], centred)


def test_a_few_new_samples_raise_no_doubt():
    assert stray_codes([40, 41, 43, 77], TableOptions()) == []
    hybrids = RNG(0).choice([-1.0, 0, 1], X.shape, p=[0.05, 0.8, 0.15])
    frame(hybrids).to_csv("g.csv", index=False)
    request = ReadRequest(trained=[{"id": "rs3"}], trained_scale=AlleleScale(2, -1, 1))
    assert_array_equal(convert([Path("g.csv")], Path("new"), request).wide[1], hybrids[3:4])


def test_a_9_in_one_new_sample_is_no_call():
    Path("g.csv").write_text("id,m1,m2\nnew,1,9\n")
    request = ReadRequest(trained=[{"id": "m2", "mean": 0.6}], trained_scale=AlleleScale(2, 0, 2))
    with pytest.raises(CatsisError, match="column 'm2': '9' is off the scale"):
        convert([Path("g.csv")], Path("new"), request)


def test_copies_of_genes_are_not_taken_for_a_diploids_calls(capsys):
    rng = RNG(8)
    copies = (rng.random(X.shape) < rng.uniform(0.2, 0.8, (len(X), 1))) * rng.choice([1, 2], X.shape, p=[0.99, 0.01])
    frame(copies).to_csv("g.csv", index=False)
    traits(y=HEIGHT)
    haploid, diploid = offered(capsys, "g.csv --phenotypes p.csv")
    single = np.flatnonzero(copies.max(axis=1) == 1)
    assert_allclose(haploid.cohort.frequencies(single), copies[single].mean(axis=1))
    assert_allclose(diploid.cohort.frequencies(single), copies[single].mean(axis=1) / 2)


def dart_report(heading):
    lines = [["MarkerName", "AlleleSequence", heading, "CallRate", "FreqHets", "RatioAvgCountRefAvgCountSnp", *IDS]]
    for j, calls in enumerate(X):
        lines.append([f"{j}|F|0--12:A>T", "TGCA", "", 1, 0.4, 1, *(calls < 2).astype(int)])
        lines.append([f"{j}|F|0-12:A>T-12:A>T", "TGCT", "12:A>T", 1, 0.4, 1, *(calls > 0).astype(int)])
    Path("d.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return "d.csv"


def test_darts_variant_column_stands_for_snp():
    store, read = read_store(".", dart_report("Variant"))
    assert_array_equal(read, X)
    assert {label[3:] for label in store.labels(range(len(X)))} == {("T", "A")}
    with pytest.raises(CatsisError, match="has a row for each allele"):
        read_store(".", dart_report("Polymorphism"))
