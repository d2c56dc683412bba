"""Classes, grades and survival times from `init` to `predict`, as one study with a covariate and groups."""

import re

import numpy as np
import outcomes
import pandas as pd
import pytest
from helpers import command, frame, genotypes, run, write_bed
from jinja2.filters import do_striptags
from numpy.testing import assert_allclose
from predicting import predicted

from catsis import load_results

X = genotypes(3, n=240, p=120)[0]
TIMES = outcomes.times(X)
RARE_COUNTS = np.random.default_rng(0).geometric(0.6, X.shape) - 1
TABLE = pd.DataFrame(
    {
        "IID": [f"s{i}" for i in range(240)],
        "colour": np.array(outcomes.COLOURS)[outcomes.classes(X).astype(int)],
        "grade": np.array(outcomes.GRADES)[outcomes.grades(X).astype(int)],
        "time": np.abs(TIMES),
        "status": (TIMES > 0) * 1,
        "age": np.random.default_rng(0).normal(50, 10, 240).round(),
        "litter": np.arange(240) // 3,
    }
)
QUICK = {
    "search": {"splits": 4},
    "screen": {"size": 12},
    "fit": {"alphas": [0.5], "folds": 3, "measure": "deviance"},
    "evaluate": {"folds": 2},
    "mixed": {"enabled": True, "nonadditive": True},
}
COHORT = {"phenotypes": "p.csv", "covariates": ["age"], "groups": "litter"}


@pytest.fixture
def files(tmp_path):
    write_bed(tmp_path / "c", X, np.zeros(240))
    TABLE.to_csv(tmp_path / "p.csv", index=False)
    return tmp_path


def init(folder, *words, ok=True):
    return command("init", "c.bed", "--phenotypes", "p.csv", *words, cwd=folder, ok=ok)


def test_init_asks_for_the_order_of_grades(files):
    assert "--trait ordinal --classes none mild severe" in init(files, "--response", "grade", ok=False)


def test_init_never_takes_a_time_beside_its_event_for_a_measure(files):
    TABLE[["IID", "time", "status", "age"]].to_csv(files / "p.csv", index=False)
    init(files, "--responses", "all")
    assert "time+status" in (files / "study.yaml").read_text()


@pytest.mark.parametrize(("response", "advice"), [("time", "--event status"), ("status", "ignore")])
def test_neither_a_time_nor_its_event_predicts_the_other(tmp_path, response, advice):
    frame(X).join(TABLE[["time", "status"]]).to_csv(tmp_path / "all.csv", index=False)
    assert advice in command("init", "all.csv", "--response", response, cwd=tmp_path, ok=False)


def test_a_status_of_three_values_is_a_question(files):
    TABLE.assign(status=np.arange(240) % 3).to_csv(files / "p.csv", index=False)
    assert "is the event" in init(files, "--response", "time", ok=False)


@pytest.mark.workflow
def test_a_study_of_classes_and_a_survival_time(files):
    cohort = COHORT | {"predictors": "c.bed", "responses": ["colour=*", "time+status"]}
    run(files, base=QUICK, cohort=cohort)
    study = load_results(files / "results")
    assert study.traits["kind"].tolist() == ["multiclass", "survival"]
    assert (study.traits["heldout_low"] > 0.6).all()
    colour, time = study.values()
    assert set(colour.loci["predictor"]) == set(time.loci["predictor"]) == {"rs0", "rs2"}
    assert colour.confusion.to_numpy().sum() == 240
    table = predicted(files / "results", files / "c.bed", "--covariates", files / "p.csv")
    TABLE.assign(status=TABLE["status"] + 1).to_csv(files / "other.csv", index=False)
    recoded = predicted(time.folder, files / "c.bed", "--phenotypes", files / "other.csv")
    assert recoded["event"].tolist() == TABLE["status"].tolist()
    probabilities = table.filter(regex=r"^colour[^_]*:")
    assert_allclose(probabilities.sum(axis=1), 1)
    assert (np.array(outcomes.COLOURS)[probabilities.to_numpy().argmax(axis=1)] == TABLE["colour"]).mean() > 0.6


@pytest.mark.workflow
def test_grades_of_predictors_that_are_no_genes(files):
    frame(X + (np.arange(120)[:, None] > 114) * RARE_COUNTS).to_csv(files / "counts.csv", index=False)
    cohort = COHORT | {"predictors": "counts.csv", "response": "grade", "classes": list(outcomes.GRADES)}
    said = run(files, base=QUICK, cohort=cohort)
    page = re.sub(r"<style>.*</style>", "", (files / "results/report.html").read_text(), flags=re.S)
    assert "2 signals" in said
    assert not re.findall(
        r"(?i)\b(loci|locus|herita|ancestr|geno|gene|polygenic|allele|variant|chromos|LD\b|GRM)",
        said + do_striptags(page),
    )
    assert load_results(files / "results").heldout["r_low"].iloc[:-1].min() > 0.5
    table = predicted(files / "results", files / "counts.csv", "--covariates", files / "p.csv")
    assert_allclose(table[[f"probability:{grade}" for grade in outcomes.GRADES]].sum(axis=1), 1)
    assert (table["class"] == TABLE["grade"]).mean() > 0.55
