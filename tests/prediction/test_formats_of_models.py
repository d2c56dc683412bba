"""What `model.json` holds, and which such files are refused."""

import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import read_store
from predicting import bed, model_of, predicted

from catsis.errors import CatsisError
from catsis.migrations import FORMAT_VERSION
from catsis.models.model import Model, Term
from catsis.models.outputs import Weights, model_from_weights
from catsis.stats.linear import Regression
from catsis.traits import BINARY, QUANTITATIVE


@pytest.fixture
def store(tmp_path):
    return read_store(tmp_path, bed(tmp_path / "c.bed", "1 10 a G A 0 1 2 1", "1 20 b G A 2 2 0 1"))[0]


@pytest.mark.parametrize("trait", [BINARY, QUANTITATIVE])
def test_a_model_is_written_in_the_newest_format_and_comes_back_whole(store, tmp_path, trait):
    model = model_of(store, [1.0])
    predictor = replace(model.predictors[0], coding={"column": "a", "level": "x", "missing": ["N"]})
    term = Term(name="age", column="age", levels=[], coefficient=0.5, mean=40.0, sd=2.0, range=[30.0, 50.0])
    model = replace(model, trait=trait, predictors=[predictor], covariates=[term])
    model.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == FORMAT_VERSION
    assert Model.load(tmp_path / "model.json") == model


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": FORMAT_VERSION + 1}, "is newer than this catsis reads"),
        ({"format_version": "x"}, "damaged, or not written by catsis"),
        ({"predictors": 3}, "an entry is damaged"),
        ({"intercept": "high"}, "an entry is damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(store, tmp_path, changes, message):
    path = tmp_path / "model.json"
    model_of(store, [1.0]).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    with pytest.raises(CatsisError, match=message):
        Model.load(path)


def test_an_unknown_kind_is_refused(store, tmp_path):
    path = tmp_path / "model.json"
    model_of(store, [1.0]).save(path)
    path.write_text(path.read_text().replace('"binary"', '"counts"'))
    with pytest.raises(CatsisError, match="does not know the trait 'counts'"):
        Model.load(path)


def test_a_model_of_plain_weights_predicts_in_the_traits_units(store, tmp_path, capsys):
    weights = Weights(Regression(170.0, np.array([0.0, 3.0])), np.arange(2), np.ones(2))
    response = {"column": "height", "missing": ["-9"]}
    about = {"trait": "quantitative", "transform": "none", "terms": [], "response": response}
    about |= {"components": [], "batches": []}
    model_from_weights("lasso", weights, [], [], store, about).save(tmp_path / "model.json")
    (tmp_path / "p.csv").write_text("IID,height\ns0,178\ns1,-9\ns2,172\ns3,175\n")
    table = predicted(tmp_path / "model.json", tmp_path / "c.bed", "--phenotypes", tmp_path / "p.csv")
    assert table["prediction"].tolist() == [176, 176, 170, 173]
    assert "On the 3 samples with a response: r 1.000, RMSE 2.000" in capsys.readouterr().out
