"""One run of a cross that has duplicates, a difference between the sexes and batches, and no genetics."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from confounded import Design, sex, write
from helpers import QUICK, command, ingest, result

from catsis import CatSisRegressor
from catsis.errors import CatsisError

LINES = 150
RNG = np.random.default_rng(0)
CROSS = sex(RNG, LINES + 30, 400)
BATCH = np.arange(LINES + 30) % 3
IS_MISSING = (RNG.random((400, 3)) < 0.05)[:, BATCH]
Y = (3 * CROSS.shift + 2 * BATCH + RNG.normal(size=LINES + 30)).round(3)
ENTERED = np.append(np.arange(LINES), np.arange(50))
NEW = np.arange(LINES, LINES + 30)


def written(folder, rows, name, **columns):
    columns = {"sex": CROSS.columns["sex"][rows]} | columns
    design = Design(CROSS.x[:, rows], Y[rows], IS_MISSING[:, rows], columns=columns, has_x=True)
    return write(folder, design, Y[rows], name)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("confounded")
    config = {"cohort": written(folder, ENTERED, "cohort"), **QUICK, "screen": {"strategy": "forward"}}
    config |= {"mixed": {"enabled": True}, "evaluate": {"folds": 2}}
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    command("run", "study.yaml", cwd=folder)
    return folder


@pytest.mark.workflow
@pytest.mark.xdist_group("confounded")
def test_duplicates_share_a_fold_and_count_once(folder):
    folds = result(folder, "evaluate/folds.tsv")["fold"].to_numpy()
    assert folds[LINES:].tolist() == folds[:50].tolist()
    assert result(folder, "ingest/copies.tsv")["copy_of"].tolist() == [f"s{i}" for i in range(50)]
    assert len(result(folder, "fit/folds.tsv")) == result(folder, "screen/scores.tsv")["n"].max() == LINES
    assert (result(folder, "predictions.tsv")["role"] == "trained").all()


@pytest.mark.workflow
@pytest.mark.xdist_group("confounded")
def test_sex_and_batches_make_no_locus_and_no_gain(folder):
    heldout = result(folder, "heldout.tsv").set_index("method")
    variance = result(folder, "mixed/variance.tsv").set_index("part")["share"]
    assert result(folder, "mixed/loci.tsv").empty
    assert heldout.loc["covariates_only", "r"] > 0.85
    assert not (heldout["r_gain_low"] > 0).any()
    assert variance["heritability"] < 0.05
    assert variance["structure"] == pytest.approx(8 / 11, abs=0.08)


@pytest.mark.workflow
@pytest.mark.xdist_group("confounded")
def test_the_report_names_them(folder):
    page = (folder / "results/report.html").read_text()
    assert "The covariates include sex and 3 batches or families" in page
    assert "No evidence that the mixed model beats the covariates alone" in page
    assert "50 duplicate sample(s)" in page


def predicted(folder, **columns):
    written(folder, NEW, "new", **columns)
    command("predict", "results", "new.bed", "--phenotypes", "new.csv", "--out", "new.tsv", cwd=folder)
    return pd.read_csv(folder / "new.tsv", sep="\t")


@pytest.mark.workflow
@pytest.mark.xdist_group("confounded")
def test_new_samples_get_their_own_sex_and_batch(folder):
    table = predicted(folder, sex=np.where(CROSS.shift[NEW], "male", "female"))
    assert json.loads((folder / "results/fit/mixed/model.json").read_text())["format_version"] == 7
    assert table["prediction"].to_numpy() == pytest.approx((3 * CROSS.shift + 2 * BATCH)[NEW], abs=0.6)
    assert table["genetic_score"].std() < 0.2


@pytest.mark.workflow
@pytest.mark.xdist_group("confounded")
def test_new_samples_without_a_sex_take_the_mean(folder):
    table = predicted(folder, sex="NA")
    assert table["prediction"].to_numpy() == pytest.approx(3 * CROSS.shift[:LINES].mean() + 2 * BATCH[NEW], abs=0.6)


@pytest.mark.workflow
@pytest.mark.xdist_group("confounded")
def test_a_sex_in_other_codes_is_refused(folder):
    written(folder, NEW, "coded", sex=CROSS.shift[NEW].astype(int))
    words = ("predict", "results", "coded.bed", "--phenotypes", "coded.csv", "--out", "coded.tsv")
    assert "'sex' has the level(s) '0', '1'" in command(*words, cwd=folder, ok=False)
    command(*words, "--trust-coding", cwd=folder)


def test_a_crosss_direction_has_an_effect_in_each_sex(tmp_path):
    _, roster = ingest(tmp_path, **written(tmp_path, ENTERED, "c", pgm=ENTERED % 2))
    groups = 2 * CROSS.shift[ENTERED] + ENTERED % 2
    assert len(np.unique(np.vstack([roster.cohort.covariates, groups]), axis=1).T) == 4
    assert np.linalg.matrix_rank(np.vstack([roster.cohort.covariates, np.ones(len(groups))])) == 4


def test_both_can_be_turned_off(tmp_path):
    _, roster = ingest(tmp_path, **written(tmp_path, ENTERED, "c"), adjust=[], copies="keep")
    assert (roster.terms, roster.cohort.groups, len(roster.duplicates.repeats)) == ([], None, 0)


def test_sex_is_left_alone_without_a_sex_chromosome_and_where_it_is_the_trait(tmp_path):
    autosomal = Design(CROSS.x, Y, columns=CROSS.columns)
    assert not ingest(tmp_path, **write(tmp_path, autosomal, Y))[1].terms
    assert not ingest(tmp_path, **write(tmp_path, CROSS, Y, "x") | {"response": "sex", "case": "M"})[1].terms


def test_an_estimator_counts_duplicates_once_and_allows_for_batches():
    x = np.where(IS_MISSING, np.nan, CROSS.x)[:360].T
    y = Y - 3 * CROSS.shift
    once = CatSisRegressor(method="mixed").fit(x[:LINES], y[:LINES]).variance_
    twice = CatSisRegressor(method="mixed").fit(x[ENTERED], y[ENTERED]).variance_
    assert twice["share"].to_numpy() == pytest.approx(once["share"].to_numpy())
    assert once["share"].tolist() == pytest.approx([0, 0, 0, 8 / 11], abs=0.08)


def test_an_estimator_refuses_a_covariate_column_in_other_codes():
    x = np.column_stack([CROSS.x[:20].T, CROSS.shift + 1])
    model = CatSisRegressor(method="lasso", strategy="forward", covariate_columns=[-1]).fit(x, Y)
    with pytest.raises(CatsisError, match="The covariate 'x20' has the value"):
        model.predict(np.column_stack([CROSS.x[:20].T, CROSS.shift]))


@pytest.mark.workflow
@pytest.mark.xdist_group("confounded")
def test_genes_that_are_missing_or_of_another_build_stop_a_first_run(tmp_path):
    cohort = written(tmp_path, NEW, "c") | {"genes": "g.gff3", "genome_build": "GRCh37"}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"cohort": cohort, "mixed": {"enabled": True}}))
    assert "g.gff3: no such file (cohort.genes)" in command("run", "study.yaml", cwd=tmp_path, ok=False)
    assert not (tmp_path / "results/ingest").exists()
    (tmp_path / "g.gff3").write_text("##gff-version 3\n#!genome-build GRCh38\n1\tx\tgene\t10\t900\t.\t+\t.\tID=G\n")
    assert "on GRCh38, but the cohort is on GRCh37" in command("run", "study.yaml", cwd=tmp_path, ok=False)
