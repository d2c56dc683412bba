"""The mixed model's methods in the classifier and the regressor."""

import numpy as np
import pandas as pd
import pytest
import relatives
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from catsis import CatSisClassifier, CatSisRegressor

X = relatives.families(11, count=100, missing=0.01)
Y = relatives.trait(X, 1, loci=0.3, background=0.45)
TRAIN = np.arange(600) % 3 > 0


@parametrize_with_checks(
    [kind(method=method) for kind in (CatSisClassifier, CatSisRegressor) for method in ("mixed", "nonadditive")]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_the_regressor_names_its_loci_and_beats_the_screen_on_a_polygenic_trait():
    table = pd.DataFrame(X.T).add_prefix("m").assign(age=np.random.default_rng(0).normal(50, 10, 600))
    y = Y + 0.1 * table["age"]
    model = CatSisRegressor(method="mixed", covariate_columns=["age"]).fit(table[TRAIN], y[TRAIN])
    forward = CatSisRegressor(method="lasso", strategy="forward", covariate_columns=["age"]).fit(table[TRAIN], y[TRAIN])
    assert model.score(table[~TRAIN], y[~TRAIN]) > forward.score(table[~TRAIN], y[~TRAIN])
    assert model.loci_["predictor"].tolist() == model.selected_["predictor"].tolist()
    assert {f"m{j}" for j in relatives.CAUSAL} <= set(model.credible_sets_["predictor"])
    assert model.variance_["part"].tolist() == ["heritability", "loci", "background", "structure"]
    assert model.covariate_coefficients_ == pytest.approx([0.1], abs=0.01)
    filled = table.fillna(table[TRAIN].mean())
    by_hand = filled[model.coefficients_.index] @ model.coefficients_ + model.covariate_coefficients_ * table["age"]
    assert_allclose(model.predict(table), model.intercept_ + by_hand)


def test_the_classifier_takes_text_columns_and_groups():
    letters = pd.DataFrame(X.T).replace({0: "GG", 1: "AG", 2: "AA"})
    ill = np.where(Y > 0.4, "yes", "no")
    model = CatSisClassifier(method="mixed").fit(letters[TRAIN], ill[TRAIN], groups=np.arange(600)[TRAIN] // 6)
    assert roc_auc_score(ill[~TRAIN], model.predict_proba(letters[~TRAIN])[:, 1]) > 0.78
    assert (model.method_, model.summary_) == ("mixed", None)
