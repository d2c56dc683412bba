"""Which `format_version` a model gets, and what it may lack."""

import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import read_store
from predicting import bed, model_of, predicted

from catsis.errors import CatsisError
from catsis.models.model import Model
from catsis.models.outputs import Weights, model_from_weights
from catsis.traits import BINARY, QUANTITATIVE


@pytest.fixture
def store(tmp_path):
    return read_store(tmp_path, bed(tmp_path / "c.bed", "1 10 a G A 0 1 2 1", "1 20 b G A 2 2 0 1"))[0]


@pytest.mark.parametrize(
    ("trait", "coding", "version"),
    [
        (BINARY, None, 1),
        (BINARY, {"column": "a", "level": "x"}, 1),
        (BINARY, {"column": "a", "level": "x", "missing": ["N"]}, 2),
        (BINARY, {"column": "a", "codes": [9]}, 2),
        (BINARY, {"column": "a", "absent": [""]}, 2),
        (QUANTITATIVE, None, 2),
    ],
)
def test_a_model_that_the_first_format_would_misread_gets_the_second(store, tmp_path, trait, coding, version):
    model = model_of(store, [1.0])
    model = replace(model, trait=trait, predictors=[replace(model.predictors[0], coding=coding)])
    model.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == version
    assert Model.load(tmp_path / "model.json") == model


def test_an_unknown_kind_is_refused(store, tmp_path):
    path = tmp_path / "model.json"
    model_of(store, [1.0]).save(path)
    path.write_text(path.read_text().replace('"binary"', '"survival"'))
    with pytest.raises(CatsisError, match="does not know the trait 'survival'"):
        Model.load(path)


def test_a_model_of_plain_weights_predicts_in_the_traits_units(store, tmp_path, capsys):
    weights = Weights(
        intercept=170.0,
        covariate_coefficients=np.empty(0),
        covariate_means=np.empty(0),
        index=np.arange(2),
        coefficients=np.array([0.0, 3.0]),
        means=np.ones(2),
    )
    response = {"column": "height", "missing": ["-9"]}
    about = {"trait": "quantitative", "transform": "none", "terms": [], "response": response}
    about |= {"components": [], "batches": []}
    model_from_weights("lasso", weights, store, about).save(tmp_path / "model.json")
    (tmp_path / "p.csv").write_text("IID,height\ns0,178\ns1,-9\ns2,172\ns3,175\n")
    table = predicted(tmp_path / "model.json", tmp_path / "c.bed", "--phenotypes", tmp_path / "p.csv")
    assert table["prediction"].tolist() == [176, 176, 170, 173]
    assert "On the 3 samples with a response: r 1.000, RMSE 2.000" in capsys.readouterr().out
