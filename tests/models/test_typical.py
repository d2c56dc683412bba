"""What a model takes for a level that it does not know."""

import numpy as np
import pytest
from helpers import genotypes, read_store, write_bed
from numpy.testing import assert_allclose

from catsis.cohort.terms import covariate_terms, term_values
from catsis.models.outputs import Weights, model_from_weights
from catsis.models.typical import typical_values
from catsis.traits import BINARY, MULTICLASS, QUANTITATIVE, SURVIVAL

SITES = np.repeat(list("abcd"), 100)
TERMS = covariate_terms("site", SITES.tolist())
ROWS = np.array([term_values(term, SITES.tolist()) for term in TERMS])
CASES = (np.arange(400) % 10 < 3) * 1.0
TIMES = np.random.default_rng(0).exponential(size=400)


def for_a_new_site(tmp_path, trait, y):
    write_bed(tmp_path / "c", genotypes(0, 400, 8)[0], CASES)
    store = read_store(tmp_path, tmp_path / "c.bed")[0]
    about = {"trait": trait.name, "transform": "none", "terms": TERMS, "response": {}, "components": [], "batches": []}
    weights = Weights(trait.regress(ROWS, y), np.empty(0, int), np.empty(0))
    model = model_from_weights("lasso", weights, ROWS, y, store, about)
    return trait.mean(model.baseline(np.full((3, 1), np.nan))), trait.mean(model.baseline(ROWS))


@pytest.mark.parametrize("barren", ["a", "c"])
def test_a_site_without_cases_does_not_lower_a_new_sites_risk(tmp_path, barren):
    assert for_a_new_site(tmp_path, BINARY, CASES * (barren != SITES))[0] == pytest.approx(0.3, abs=1e-4)


@pytest.mark.parametrize("barren", ["a", "c"])
def test_hazard_ratios_are_against_the_sites_with_events(tmp_path, barren):
    new, known = for_a_new_site(tmp_path, SURVIVAL, np.where(barren == SITES, -TIMES, TIMES))
    assert new == pytest.approx(1)
    assert_allclose(known[barren != SITES], 1, atol=0.25)


def test_a_site_that_lacks_a_class_is_left_out_unless_all_do():
    trait = MULTICLASS.with_classes(list("xyz"))
    y = np.arange(400) % 3 * 1.0
    assert_allclose(typical_values(TERMS, ROWS, trait, np.where(SITES == "b", y % 2, y)), [0, 1 / 3, 1 / 3])
    assert_allclose(typical_values(TERMS, ROWS, trait, np.where(SITES == "b", 2, y % 2)), 0.25)


def test_other_levels_and_numbers_take_their_means():
    terms = [*TERMS, *covariate_terms("age", TIMES.tolist())]
    rows = np.vstack([ROWS, TIMES])
    for trait, y in [(BINARY, CASES), (QUANTITATIVE, CASES * (SITES != "a"))]:
        assert_allclose(typical_values(terms, rows, trait, y), rows.mean(axis=1))
