"""The weights that other tools read."""

import json
import shutil

import pandas as pd
import pytest
from helpers import REFERENCE, ROOT, read_store
from numpy.testing import assert_allclose
from peer_cohorts import MALES, SCORE_OPTIONS, SCORED, write_scored
from predicting import INTERCEPT, model_of, predicted, vcf
from scipy.special import logit

from catsis.models import export
from catsis.models.model import Model

PLINK = json.loads((REFERENCE / "conventions.json").read_text())


@pytest.mark.parametrize("name", SCORED)
def test_plinks_sum_is_our_log_odds_with_the_flags_that_we_name(tmp_path, name):
    assert write_scored(tmp_path, name) == PLINK[name]["flags"]
    assert (tmp_path / "weights.tsv").read_text() == PLINK[name]["weights"]
    difference = predicted(tmp_path / "model.json", tmp_path / "c.vcf")["log_odds"] - PLINK[name]["sums"]
    has_y = name == "codes"
    assert_allclose(difference[MALES] if has_y else difference, INTERCEPT, atol=1e-4)


def test_the_manual_gives_the_options_that_plink_was_run_with():
    assert SCORE_OPTIONS in (ROOT / "docs/predict.md").read_text(encoding="utf-8")


def test_a_stored_model_of_format_1_agrees_with_plink2(tmp_path):
    shutil.copytree(REFERENCE, tmp_path, dirs_exist_ok=True)
    store = read_store(tmp_path, REFERENCE / "cohort.bed")[0]
    export.write_plink_weights(tmp_path / "ours.tsv", Model.load(REFERENCE / "model_v1.json"), store)
    assert (tmp_path / "ours.tsv").read_text() == (REFERENCE / "weights.tsv").read_text()
    table = predicted(REFERENCE / "model_v1.json", tmp_path / "cohort.pgen")
    plink = pd.read_csv(REFERENCE / "cohort.sscore", sep="\t")
    called = table["imputed"] == 0
    assert 100 < called.sum() < 150
    assert_allclose(logit(table["probability"])[called], plink["SCORE1_SUM"][called] - 0.75, atol=1e-6)


def test_variants_beyond_plink_are_named_once(tmp_path, caplog):
    path = vcf(tmp_path / "c.vcf", "1 10 twin A C 0/1", "1 10 twin A C 1/1", "Y 10 y A C 1")
    store = read_store(tmp_path, path)[0]
    export.warn(2 * export.write_plink_weights(tmp_path / "w.tsv", model_of(store, [1.0, 2.0, 3.0]), store))
    unreachable, on_y = (record.getMessage() for record in caplog.records if record.levelname == "WARNING")
    assert "no flag" in unreachable
    assert unreachable.endswith("'twin:1:10:A:C', 'twin:1:10:A:C#2'.")
    assert "males only" in on_y
    assert "twin" not in (tmp_path / "w.tsv").read_text()


@pytest.mark.parametrize(
    ("build", "spellings"),
    [
        ("GRCh37", ["GRCh37", "hg19", "HG19", "b37", "37", "GRCh37.p13", "hs37d5", "Build 37", "human_g1k_v37"]),
        ("GRCh38", ["grch38", "hg38", "b38", "GRCh38.p14", "GRCh38 p13", "hs38DH"]),
        ("NCBI36", ["hg18", "NCBI36", "b36", "36.3"]),
        ("NR", ["NR"]),
        (None, ["mm10", "GRCm38", "TAIR10", "T2T-CHM13v2.0", "19"]),
    ],
)
def test_names_of_builds(build, spellings):
    assert [export.catalog_build(text) for text in spellings] == [build] * len(spellings)


def test_the_pgs_file_has_standard_chromosomes_and_only_builds_that_the_catalog_knows(tmp_path):
    sites = ["Chr01 10 rs1", "23 20 .", "PAR1 30 p", "chrM 40 m", "NC_000002.12 50 n", "0 0 .", "scaf_1 5 s"]
    store = read_store(tmp_path, vcf(tmp_path / "c.vcf", *(f"{site} A C 0/1" for site in sites)))[0]
    (caution,) = export.write_pgs(tmp_path / "pgs.txt", model_of(store, [0.5] * 7), "mm10")
    lines = (tmp_path / "pgs.txt").read_text().replace("\t", "|").splitlines()
    assert caution.names == ["mm10"]
    assert {"#genome_build=NR", "##Positions are on mm10"} < set(lines)
    assert lines[-7:] == [
        "rs1|1|10|C|A|0.5",
        "|X|20|C|A|0.5",
        "p|X|30|C|A|0.5",
        "m|MT|40|C|A|1",
        "n|2|50|C|A|0.5",
        "0:0:A:C|||C|A|0.5",
        "s|scaf_1|5|C|A|0.5",
    ]
