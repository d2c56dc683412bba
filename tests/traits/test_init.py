"""`catsis init` with either kind of trait."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import frame, genotypes, write_bed

from catsis.cli import main

N = 40
X, ILL = genotypes(4, N, 12, missing=0)
HEIGHT = np.random.default_rng(4).normal(170, 10, N).round(1)


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_bed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bed("c", X, np.full(N, -10))


def init(*words, status=0):
    with pytest.raises(SystemExit) as ending:
        main(["init", *words])
    assert ending.value.code == status
    return None if status else yaml.safe_load(Path("study.yaml").read_text())["cohort"]


def write_phenotypes(name="my traits.csv", **columns):
    pd.DataFrame({"IID": frame(X)["id"], **columns}).to_csv(name, index=False)


def advised(capsys):
    lines = capsys.readouterr().err.splitlines()
    return [shlex.split(line)[2:] for line in lines if line.startswith("  catsis init")]


def test_the_only_quantitative_column_is_taken(capsys):
    write_phenotypes(height=HEIGHT, site=np.arange(N) % 4)
    assert init("c.bed")["response"] == "height"
    assert "a quantitative trait" in capsys.readouterr().out


def test_a_two_valued_column_is_preferred_unless_the_kind_is_given():
    write_phenotypes(height=HEIGHT, ill=ILL)
    assert init("c.bed")["response"] == "ill"
    cohort = init("c.bed", "--trait", "quantitative", "--force")
    assert (cohort["response"], cohort["trait"]) == ("height", "quantitative")


def test_several_traits_are_listed_with_a_command_that_works(capsys):
    write_phenotypes(height=HEIGHT, weight=HEIGHT[::-1] / 2)
    init("c.bed", status=1)
    (command,) = advised(capsys)
    assert init(*command)["response"] == "height"


def test_a_doubtful_kind_gets_a_command_for_each(capsys):
    write_phenotypes(grade=np.arange(N) % 5 + 1)
    init("c.bed", "--force", status=1)
    for kind, command in zip(("binary", "quantitative"), advised(capsys), strict=True):
        init(*command)
        assert f"a {kind} trait" in capsys.readouterr().out


def test_a_predictor_table_with_its_own_trait():
    frame(X).assign(height=HEIGHT).iloc[:, [0, -1, *np.flatnonzero((X == 2).any(axis=1)) + 1]].to_csv(
        "t.csv", index=False
    )
    assert init("t.csv")["response"] == "height"


def test_a_two_valued_marker_is_no_trait_beside_a_table_of_them():
    frame(np.minimum(X, 1)).to_csv("t.csv", index=False)
    write_phenotypes(height=HEIGHT)
    assert init("t.csv")["response"] == "height"


def test_the_mixed_model_is_turned_on():
    write_phenotypes(height=HEIGHT)
    init("c.bed")
    assert yaml.safe_load(Path("study.yaml").read_text())["mixed"] == {"enabled": True}


def test_the_mixed_model_stays_off_for_a_cohort_that_it_would_refuse(capsys):
    write_bed("large", *genotypes(4, 20_001, 6))
    init("large.bed")
    assert yaml.safe_load(Path("study.yaml").read_text())["mixed"] == {"enabled": False}
    assert "20,001 samples are more than mixed.max_samples" in capsys.readouterr().out
