"""Public crosses, polyploids and DArT reports as they were saved, beside a plain reading by pandas."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ingest, read_store
from numpy.testing import assert_allclose, assert_array_equal

from catsis.cli import main
from catsis.io.tables.variant_map import site_in_name


@pytest.fixture
def as_init_reads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(*words):
        with pytest.raises(SystemExit) as ending:
            main(["init", *map(str, words), "--force"])
        assert ending.value.code == 0
        config = yaml.safe_load(Path("study.yaml").read_text())
        store, roster = ingest(tmp_path, tables=config.get("tables"), **config["cohort"])
        return store.labels(range(store.predictors)), roster.cohort

    return read


@pytest.mark.parametrize("name", ["listeria.csv", "listeria_rot.csv", "listeria_gen.csv"])
def test_the_listeria_cross_in_each_layout(data, as_init_reads, name):
    labels, cohort = as_init_reads(data / "cohorts/listeria_cross" / name)
    table = pd.read_csv(data / "cohorts/listeria_cross/listeria.csv", dtype=str)
    mice = table[2:].dropna(subset="T264")
    assert_array_equal(cohort.y, mice.pop("T264").astype(float))
    assert [label.predictor for label in labels] == list(mice)
    assert [label.chrom for label in labels] == table.iloc[0, 1:].tolist()
    assert_allclose([float(label.pos) for label in labels], table.iloc[1, 1:].astype(float))
    counts = np.array([mice[name].map({"A": 0, "H": 1, "B": 2, "C": 4 / 3}) for name in mice])
    counts_b = np.array([[label.effect_allele == "B"] for label in labels])
    assert_allclose(cohort.scores(cohort.predictors), np.where(counts_b, counts, 2 - counts))


def test_the_potatoes_have_one_predictor_for_each_marker(data, as_init_reads):
    folder = data / "cohorts/potato_tetraploid"
    words = ["--phenotypes", folder / "TableS2.csv", "--response", "tuber_shape"]
    labels, cohort = as_init_reads(folder / "TableS1.csv.gz", *words)
    calls = pd.read_csv(folder / "TableS1.csv.gz", index_col=0).iloc[:, 2:]
    assert [label.predictor for label in labels] == list(calls.index)
    place = calls.index.get_loc("c1_8019")
    expected = calls.iloc[place, cohort.samples].str.count(labels[place].effect_allele)
    assert_array_equal(cohort.scores(np.array([place]))[0], expected.astype(float))
    assert cohort.matrix.allele_scale == (4, 0, 4)


def test_darts_snps_in_two_rows(data, tmp_path):
    path = data / "formats/dart/testset_SNPs_2Row.csv"
    store, scores = read_store(tmp_path, path)
    report = pd.read_csv(path, header=3, na_values="-")
    reference = report.iloc[::2, 18:].to_numpy(float)
    other = report.iloc[1::2, 18:].to_numpy(float)
    assert store.samples.ids == list(report)[18:]
    assert_array_equal(scores, np.where(reference + other > 0, 1 + other - reference, np.nan))


def test_darts_presence_markers(data, tmp_path):
    store, scores = read_store(tmp_path, data / "formats/dart/testset_SilicoDArT.csv")
    assert set(store.samples.ids) == set(pd.read_csv(data / "formats/dart/testset_metadata_silicodart.csv")["id"])
    assert (len(scores), np.nanmin(scores), np.nanmax(scores)) == (255, 0, 1)


def test_the_soybeans_markers_have_their_positions_in_their_names(data):
    names = pd.read_csv(data / "cohorts/soybean_nam/gen.qa.csv.gz", index_col=0, nrows=0).columns
    assert [list(site_in_name(name)[1:3]) for name in names] == [name.split("_")[:2] for name in names]
