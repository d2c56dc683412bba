"""Traits that inform each other, and prediction intervals."""

import many_traits
import numpy as np
import pandas as pd
import pytest
import relatives
from helpers import REFERENCE, run, write_bed
from numpy.testing import assert_allclose, assert_array_equal
from predicting import predicted
from scipy.stats import chi2, norm

from catsis import load_results
from catsis.stats.coverage import coverage, error_range
from catsis.together.joint import joint_test
from catsis.together.model import LeftOut, Together
from catsis.together.stacking import Covariance, Stack

X = relatives.families(5, count=40, p=200)
Y = many_traits.traits(X, 0, 3, genetic=0.6, noise=0.7)
FOLDS = np.arange(240) % 2 + 1


def test_the_expectation_is_the_conditional_normals_for_each_pattern():
    correlations = np.array([[1, 0.5, 0.3], [0.5, 1, 0.4], [0.3, 0.4, 1]])
    residuals = np.array([[9, 9, 9], [1.0, 1.0, np.nan], [20.0, np.nan, np.nan]])
    expected, explained = Covariance([2, 1, 10], correlations).given(residuals, 0, [False, True, True])
    slopes = np.linalg.solve(correlations[1:, 1:], correlations[0, 1:])
    assert_allclose(expected, [2 * slopes @ [1, 2], 2 * 0.5, 0])
    assert_allclose(explained, [slopes @ correlations[0, 1:], 0.25, 0])


def test_independent_traits_mostly_get_no_weight():
    stacks = [Stack.learn(np.random.default_rng(seed).normal(size=(8, 200)), 0, np.arange(8) > 0) for seed in range(40)]
    assert np.mean([stack.weight > 0 for stack in stacks]) <= 0.15


def test_a_trait_in_other_units_is_no_help():
    y = np.vstack([Y[0], np.exp(Y[0]), np.random.default_rng(0).normal(size=240)])
    stack = Together.learn("abc", y, LeftOut(0 * y, y - y.mean(axis=1, keepdims=True))).stacks[0]
    assert (stack.helpers[:3], stack.weight) == ([False, False, True], 0)


def test_changing_a_held_out_value_leaves_its_own_prediction_as_it_was():
    predictions = []
    for shift in (0, 3):
        y = Y + shift * np.outer([1, 0, 0], np.arange(240) == 0)
        left_out = many_traits.left_out_of(X, y)
        outer = many_traits.outer_folds(many_traits.cohorts_of(X, y)[0], FOLDS)
        predictions.append(Together.learn("abc", y, left_out).out_of_fold(0, left_out, outer)["prediction"])
    assert_array_equal(predictions[0][FOLDS == 1], predictions[1][FOLDS == 1])
    assert np.abs(predictions[0] - predictions[1])[FOLDS == 2].max() > 0.01
    assert np.corrcoef(predictions[0], Y[0])[0, 1] > np.corrcoef(outer.alone, Y[0])[0, 1] + 0.1


def test_genetic_correlations_agree_with_gemmas():
    x, y = many_traits.reference_study()
    found = many_traits.correlations(x, y)
    theirs = pd.read_csv(REFERENCE / "gemma_correlations.tsv", sep="\t")
    assert_allclose(found.values[theirs["a"], theirs["b"]], theirs["genetic"], atol=0.05)


def test_traits_without_a_common_sample_have_a_genetic_correlation():
    x = relatives.families(1, count=150, p=200)
    y = many_traits.traits(x, 0, 2, genetic=0.9, noise=0, heritability=0.7)
    y[0, ::2] = y[1, 1::2] = np.nan
    found = many_traits.correlations(x, y)
    assert found.values[0, 1] == pytest.approx(0.9, abs=2 * found.se[0, 1])
    assert found.se[0, 1] < 0.15


def test_the_joint_test_is_the_quadratic_form_and_a_rare_predictor_gets_bonferronis():
    z = 1.1 * many_traits.correlated(np.random.default_rng(0), 3, 0.5, 2000)
    found = joint_test(np.sign(z), -np.log10(2 * norm.sf(np.abs(z))), np.arange(2000) > 0)
    chisq = (z * np.linalg.solve(z[:, 1:] @ z[:, 1:].T / 1999, z)).sum(axis=0)
    assert_allclose(found["p"][1:], chi2.sf(chisq[1:], 3), rtol=1e-6)
    assert found["p"][0] == pytest.approx(min(3 * 2 * norm.sf(np.abs(z[:, 0]).max()), 1))


def test_an_interval_takes_a_skewed_traits_shape_and_covers():
    errors = np.random.default_rng(0).exponential(size=4000) - 1
    assert error_range(errors) == pytest.approx(-np.log([0.95, 0.05]) - 1, abs=0.1)
    assert coverage(errors, np.arange(4000) % 5) == pytest.approx(0.9, abs=0.005)


@pytest.mark.workflow
def test_a_study_predicts_what_a_line_lacks(tmp_path):
    write_bed(tmp_path / "c", X, np.zeros(240))
    lacking = np.arange(240) % 6 == 0
    table = pd.DataFrame({"IID": [f"s{i}" for i in range(240)], "a": np.where(lacking, np.nan, Y[0]), "b": Y[1]})
    table.to_csv(tmp_path / "p.csv", index=False)
    quick = {"screen": {"strategy": "single"}, "fit": {"alphas": [0.5], "folds": 3}, "evaluate": {"folds": 2}}
    cohort = {"predictors": "c.bed", "phenotypes": "p.csv", "responses": ["a", "b"]}
    run(tmp_path, base=quick, cohort=cohort, mixed={"enabled": True})
    study = load_results(tmp_path / "results")
    assert (study.together("heldout")["r_gain_low"] > 0).all()
    assert study.together("correlations")["phenotypic"].item() == pytest.approx(table["a"].corr(table["b"]))
    assert len(study.together("scores")) == 200
    assert "not the breeding value" in (tmp_path / "results/report.html").read_text()

    own = study.together("predictions").query("trait == 'a'")[lacking]
    new = predicted(tmp_path / "results", tmp_path / "c.bed", "--phenotypes", tmp_path / "p.csv")[lacking]
    assert own["measured"].isna().all()
    for prediction, low, high in (
        (own["prediction"], own["low"], own["high"]),
        new.filter(like="a_together").T.to_numpy(),
    ):
        assert np.corrcoef(prediction, Y[0, lacking])[0, 1] > np.corrcoef(new["a"], Y[0, lacking])[0, 1] + 0.05
        assert ((low < Y[0, lacking]) & (Y[0, lacking] < high)).mean() >= 0.75
    assert ((new["a_low"] < Y[0, lacking]) & (Y[0, lacking] < new["a_high"])).mean() >= 0.8
    assert new["a_rank"].corr(new["a"], "spearman") == pytest.approx(-1)

    table[:1].to_csv(tmp_path / "one.csv", index=False)
    one = predicted(tmp_path / "results", tmp_path / "c.bed", "--phenotypes", tmp_path / "one.csv")
    assert one["a_together"][0] == pytest.approx(new["a_together"][0])
    table.assign(a=np.nan, b=table["b"] + 50).to_csv(tmp_path / "far.csv", index=False)
    assert "a_together" not in predicted(tmp_path / "results", tmp_path / "c.bed", "--phenotypes", tmp_path / "far.csv")
