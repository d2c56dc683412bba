"""Round 1's effects, with and without `cohort.condition_on`."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import REFERENCE, cohort_of, conditioned_study, genotypes, ingest, write_bed
from numpy.testing import assert_allclose

from catsis import CatsisError
from catsis.cohort.conditioning import conditioned_predictors
from catsis.cohort.prepare import prepare
from catsis.paper import round1
from catsis.settings.cohort import CohortSettings, FilterSettings


def columns_of(cohort):
    return pd.DataFrame(round1.reported_columns(cohort, round1.scan(cohort, "cat-sis")))


def conditioned(cohort, names):
    everyone = np.ones(cohort.n, bool)
    return prepare(cohort, everyone, [], CohortSettings(), FilterSettings(), conditioned=names).cohort


def test_conditioned_scores_are_plinks(tmp_path):
    store, roster = ingest(tmp_path, write_bed(tmp_path / "c", *conditioned_study()))
    ours = columns_of(conditioned(roster.cohort, conditioned_predictors(store, ["rs0"])))
    theirs = pd.read_csv(REFERENCE / "glm_condition.tsv", sep="\t")[1:]
    assert_allclose(ours[["effect", "se", "p"]], theirs[["BETA", "SE", "P"]], rtol=2e-5, atol=1e-6)
    assert_allclose(ours["chisq"], theirs["T_STAT"] ** 2, rtol=2e-5)


def test_samples_without_the_conditioned_call_are_dropped_so_that_its_copy_shows_nothing(tmp_path):
    x, y = conditioned_study()
    x[1] = x[0]
    x[0, :10] = np.nan
    store, roster = ingest(tmp_path, write_bed(tmp_path / "c", x, y), condition_on="rs0")
    assert roster.cohort.samples.tolist() == list(range(10, 200))
    assert np.isnan(columns_of(conditioned(roster.cohort, conditioned_predictors(store, ["rs0"])))["p"][0])


def test_log_odds_are_near_the_likelihoods_own():
    x, y = genotypes(1, n=1500, p=8, missing=0, effect=1.3)
    age = np.random.default_rng(1).normal(size=1500) + y
    ours = columns_of(cohort_of(x, y, age[None]))
    fits = [sm.Logit(y, sm.add_constant(np.column_stack([age, row]))).fit(disp=0) for row in x]
    assert_allclose(ours["effect"], [fit.params[-1] for fit in fits], atol=0.02)
    assert_allclose(ours["se"], [fit.bse[-1] for fit in fits], rtol=0.08)


def test_a_name_in_the_wrong_place_or_misspelt_is_explained(tmp_path):
    bed = write_bed(tmp_path / "c", *conditioned_study())
    with pytest.raises(CatsisError, match=r"'rs3' is a predictor. Move it to cohort.condition_on"):
        ingest(tmp_path, bed, covariates="rs3")
    with pytest.raises(CatsisError, match=r"no predictor 'RS33' .*Spell it"):
        conditioned_predictors(ingest(tmp_path, bed)[0], ["RS33"])


def test_a_variant_that_is_the_trait_leaves_nothing():
    x = genotypes(1, missing=0)[0]
    with pytest.raises(CatsisError, match=r"follows wholly from the predictors of cohort.condition_on"):
        conditioned(cohort_of(x, (x[0] > 0) * 1.0), {0: "rs0"})
