"""A trait with several records for each sample."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, genotypes, ingest, write_bed
from numpy.testing import assert_allclose

from catsis import CatsisError
from catsis.numerics.sample_effects import sample_effects

TRIAL = pd.read_csv(REFERENCE / "trial.tsv", sep="\t")


def enrolled(folder, table=TRIAL, samples=40, **cohort):
    write_bed(folder / "c", *genotypes(2, samples, 5))
    table.to_csv(folder / "trial.csv")
    settings = {"response": "yield", "replicates": "mean", "environment": ["site", "year"]} | cohort
    store, roster = ingest(folder, folder / "c.bed", phenotypes=str(folder / "trial.csv"), **settings)
    return pd.Series(roster.cohort.y, np.array(store.samples.ids)[roster.cohort.samples]), roster


@pytest.mark.parametrize("genotyped", [40, 25])
def test_values_are_those_of_rs_lm(tmp_path, genotyped):
    values, roster = enrolled(tmp_path, samples=genotyped)
    theirs = pd.read_csv(REFERENCE / "trial_lm.tsv", sep="\t", index_col="line")["effect"][values.index]
    assert_allclose(values - values.mean(), theirs - theirs.mean(), atol=1e-10)
    counts = TRIAL.groupby("line")["yield"].count()[values.index]
    assert roster.replicated.records[roster.cohort.samples].tolist() == counts.tolist()


def test_values_are_on_the_records_own_level(tmp_path):
    values, roster = enrolled(tmp_path)
    assert np.average(values, weights=roster.replicated.records[roster.cohort.samples]) == pytest.approx(
        TRIAL["yield"].mean()
    )


def test_without_environments_a_value_is_the_mean(tmp_path):
    values, _ = enrolled(tmp_path, environment=[])
    assert_allclose(values, TRIAL.groupby("line")["yield"].mean()[values.index])


def test_repeatability_is_that_of_the_analysis_of_variance():
    rng = np.random.default_rng(0)
    y = rng.normal(0, 1, (300, 1)) + 5 * np.arange(4) + rng.normal(0, 1.5, (300, 4))
    samples, sites = np.indices(y.shape)
    between = 4 * y.mean(axis=1).var(ddof=1)
    noise = ((y - y.mean(axis=0) - y.mean(axis=1, keepdims=True) + y.mean()) ** 2).sum() / (299 * 3)
    found = sample_effects(y.ravel(), samples.ravel(), [sites.ravel()])
    assert found.repeatability == pytest.approx((between - noise) / (between + 3 * noise))


def test_nested_environments_are_no_obstacle(tmp_path, caplog):
    table = TRIAL.assign(trial=TRIAL["site"] + TRIAL["year"].astype(str))
    assert_allclose(
        enrolled(tmp_path, table, environment=["site", "trial"])[0], enrolled(tmp_path, table, environment=["trial"])[0]
    )
    assert "cannot be compared" not in caplog.text


def test_environments_without_a_common_sample_are_named(tmp_path, caplog):
    is_early = TRIAL["line"].str[1:].astype(int) < 20
    table = TRIAL.assign(site=np.where(is_early, "north", "south"), **{"yield": TRIAL["yield"] + 100 * is_early})
    values, _ = enrolled(tmp_path, table, environment=["site"])
    assert "fall into 2 sets that share no sample" in caplog.text
    assert "'north'" in caplog.text
    assert np.ptp(values) < 30


def test_a_covariate_may_be_given_in_any_one_record(tmp_path):
    height = TRIAL["line"].str[1:].astype(int) % 7
    values, roster = enrolled(
        tmp_path, TRIAL.assign(height=height.mask(TRIAL["line"].duplicated("last"))), covariates="height"
    )
    assert roster.cohort.covariates[0].tolist() == [int(name[1:]) % 7 for name in values.index]


def test_a_binary_trait_keeps_its_classes(tmp_path):
    values, roster = enrolled(tmp_path, TRIAL.assign(ill=TRIAL["line"].str[1:].astype(int) % 3 == 0), response="ill")
    assert roster.cohort.trait.name == "binary"
    assert values.tolist() == [int(name[1:]) % 3 == 0 for name in values.index]


@pytest.mark.parametrize(
    ("cohort", "message"),
    [
        ({"replicates": None, "environment": []}, "in long form. .* set cohort.replicates: mean"),
        ({"environment": ["sight"]}, "no column 'sight' beside the trait .* Did you mean 'site'"),
        ({"covariates": ["year"]}, "the sample 's0' has .* name it in cohort.environment"),
        ({"response": "high"}, "a case in one record and a control in another"),
    ],
)
def test_what_cannot_be_a_samples_value_is_refused(tmp_path, cohort, message):
    with pytest.raises(CatsisError, match=message):
        enrolled(tmp_path, TRIAL.assign(high=TRIAL["yield"] > 47), **cohort)
