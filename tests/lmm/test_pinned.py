"""A change to the code moves no number of the mixed model unless it is meant to."""

import json

import pinned
import pytest
from helpers import REFERENCE

STORED = json.loads((REFERENCE / "pinned.json").read_text())


@pytest.mark.parametrize(("solver", "kind"), pinned.CASES)
def test_the_results_are_the_stored_ones(solver, kind):
    stored = STORED[f"{solver} {kind}"]
    found = pinned.results(solver, kind)
    assert (found.pop("loci"), found.pop("sets")) == (stored["loci"], stored["sets"])
    for name, values in found.items():
        assert values == pytest.approx(stored[name], rel=2e-3, abs=2e-3, nan_ok=True), name  # float32, on any BLAS
