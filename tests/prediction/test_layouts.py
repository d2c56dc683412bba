"""`catsis predict` on the layouts with a row for each variant."""

from functools import partial

import layouts
import numpy as np
import pytest
from helpers import frame, genotypes, read_store, write_bed
from numpy.testing import assert_allclose
from predicting import INTERCEPT, model_of, predicted, trained_on

X, Y = genotypes(5, 40, 6, missing=0.05)
WEIGHTS = np.array([0.5, -1.0, 0.25, 2.0])
WRITERS = {
    "two.hmp.txt": layouts.write_hapmap,
    "swapped.txt": partial(layouts.write_hapmap, alleles="A/G", words=layouts.ONE_LETTER),
    "flipped.hmp": partial(layouts.write_hapmap, alleles="C/T", words={0: "CC", 1: "CT", 2: "TT", None: "NN"}),
    "c.tped": layouts.write_tped,
    "c.traw": layouts.write_traw,
    "report.txt": layouts.write_final_report,
    "letters.tsv": layouts.write_turned,
    "numbers.tsv": partial(layouts.write_turned, words=layouts.COUNTS),
}


def log_odds(x):
    return INTERCEPT + WEIGHTS @ np.nan_to_num(x[: len(WEIGHTS)], nan=0.625)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("new", [X, 2 - X, 2 - X[:, :1]], ids=["alike", "common", "one sample"])
def test_the_model_s_own_allele_is_counted(tmp_path, name, new):
    write_bed(tmp_path / "train", X, Y)
    model = trained_on(tmp_path / "train.bed", WEIGHTS)
    table = predicted(model, WRITERS[name](tmp_path / name, new))
    assert table["sample"].tolist() == layouts.ids(new)
    assert_allclose(table["log_odds"], log_odds(new))


@pytest.mark.parametrize("train", ["g.Rtab", "roary.csv"])
@pytest.mark.parametrize("new", ["g.Rtab", "roary.csv"])
def test_either_table_of_genes_serves_a_model_of_either(tmp_path, train, new):
    present = (X > 0).astype(float)
    writers = {"g.Rtab": layouts.write_rtab, "roary.csv": layouts.write_roary}
    model = trained_on(writers[train](tmp_path / train, present), WEIGHTS)
    assert_allclose(predicted(model, writers[new](tmp_path / new, 1 - present))["log_odds"], log_odds(1 - present))


def test_a_two_level_predictor_in_a_table_that_lies_the_other_way(tmp_path, capsys):
    trained = layouts.write_rows(tmp_path / "train.tsv", [["id", "m"], ["a", "B"], ["b", "R"]])
    model_of(read_store(tmp_path, trained)[0], [1.0]).save(tmp_path / "model.json")
    new = layouts.write_rows(tmp_path / "new.tsv", [["marker", *"xyz"], ["other", *"BBB"], ["m", *"RBH"]])
    assert_allclose(predicted(tmp_path / "model.json", new)["log_odds"] - INTERCEPT, [1, 0, 0.625])
    assert "took 'H' for missing" in capsys.readouterr().out


def test_the_ids_behind_row_names_are_reported(tmp_path):
    write_bed(tmp_path / "train", X, Y)
    frame(X[:, :3]).rename(columns={"id": "taxa"}).to_csv(tmp_path / "new.csv")
    table = predicted(trained_on(tmp_path / "train.bed", WEIGHTS), tmp_path / "new.csv", "--trust-coding")
    assert table["sample"].tolist() == ["s0", "s1", "s2"]
    assert_allclose(table["log_odds"], log_odds(X[:, :3]))
