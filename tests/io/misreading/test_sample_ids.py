"""IDs that could be taken for other samples', or for markers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from doubts import HEIGHT, IDS, ILL, RNG, N, X, enrolled, scores
from helpers import ingest, write_bed
from numpy.testing import assert_array_equal

from catsis.errors import CatsisError


def test_an_individuals_samples_stay_together():
    x = np.repeat(X[:, :60], 2, axis=1)
    write_bed("c", x, ILL)
    rows = "".join(f"i{k // 2}\t{k % 2 + 1}\t{value}\n" for k, value in enumerate(HEIGHT))
    Path("c.psam").write_text("#IID\tSID\ty\n" + rows)
    Path("c.bed").rename("c.pgen")
    groups = ingest(".", "c.pgen", copies="keep")[1].cohort.groups
    assert_array_equal(groups[::2], groups[1::2])
    assert len(set(groups)) == 60


def test_a_remove_list_that_removes_nothing_stops():
    Path("out.txt").write_text("nobody\n")
    with pytest.raises(CatsisError, match="none of its entries"):
        enrolled(filters={"remove_samples": "out.txt"})


def test_numbered_samples_in_the_header_are_not_taken_for_markers():
    calls = RNG(9).integers(0, 3, (300, N))
    pd.DataFrame(calls, range(1, 301), range(1, N + 1)).to_csv("g.csv", index_label="name")
    pd.DataFrame({"id": range(1, N + 1), "y": HEIGHT}).to_csv("p.csv", index=False)
    with pytest.raises(CatsisError, match="in both its header and its rows"):
        ingest(".", "g.csv", phenotypes="p.csv")
    assert_array_equal(scores(ingest(".", "g.csv", {"samples": "columns"}, phenotypes="p.csv")[1]), calls)


def test_two_columns_of_ids_are_asked_about():
    pd.DataFrame({"mate": ["x", *IDS[:0:-1]], "mouse": IDS, "y": HEIGHT}).to_csv("p.csv", index=False)
    given = {"phenotypes": "p.csv", "response": "y"}
    with pytest.raises(CatsisError, match="in both the first column and 'mouse'"):
        ingest(".", write_bed("c", X, ILL), **given)
    assert_array_equal(ingest(".", "c.bed", {"id": "mouse"}, **given)[1].cohort.y, HEIGHT)
