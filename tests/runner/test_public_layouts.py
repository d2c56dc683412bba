"""Public cohorts, just as they come, from `catsis init` through its unedited config."""

import pandas as pd
import pytest
from helpers import command, result
from numpy.testing import assert_allclose

pytestmark = pytest.mark.workflow


def screened(folder, predictors, phenotypes, response, *settings):
    folder.mkdir(exist_ok=True)
    command("init", predictors, "--phenotypes", predictors.with_name(phenotypes), "--response", response, cwd=folder)
    command("run", "study.yaml", "--until", "screen", "--cores", 1, *settings, cwd=folder)
    return result(folder, "screen/scores.tsv")


def test_the_yeast_cross(data, tmp_path):
    predictors = data / "cohorts/yeast_cross/BYxRM_GenoData.txt.gz"
    scores = screened(tmp_path, predictors, "BYxRM_PhenoData.txt.gz", "Cadmium_Chloride")
    assert (len(scores), scores["chrom"].nunique(), scores["pos"].isna().sum()) == (11_623, 16, 0)
    best = scores.loc[scores["score"].idxmax()]
    calls = pd.read_csv(predictors, sep="\t", index_col=0).loc[best["predictor"].removesuffix("=R")]
    growth = pd.read_csv(predictors.with_name("BYxRM_PhenoData.txt.gz"), sep="\t", index_col=0)["Cadmium_Chloride"]
    assert_allclose(best["score"], abs(growth.corr(calls == "R")))
    assert best["score"] > 0.85


def test_both_maize_files_give_the_same_scores(data, tmp_path):
    hapmap = data / "cohorts/maize_panel/mdp_genotype_test.hmp.txt"
    plain = ("--", "--config", "cohort={copies: keep, adjust: []}")  # only one of the files has missing calls
    letters = screened(tmp_path / "hapmap", hapmap, "mdp_traits.txt", "EarHT", *plain).set_index("predictor")
    numbers = screened(tmp_path / "numbers", hapmap.with_name("mdp_numeric.txt.gz"), "mdp_traits.txt", "EarHT", *plain)
    calls = pd.read_csv(hapmap, sep="\t", index_col=0).iloc[:, 10:]
    complete = calls.index[(calls != "NN").all(axis=1)]
    assert len(complete) > 50
    assert_allclose(letters["score"][complete], numbers.set_index("predictor")["score"][complete], rtol=1e-9)


def test_the_pneumococci(data, tmp_path):
    predictors = data / "cohorts/pneumococcus_penicillin/snps.snp.subset.filtered.vcf.gz"
    scores = screened(tmp_path, predictors, "resistances.pheno", "penicillin")
    assert (len(scores), scores["n"].max() + len(result(tmp_path, "ingest/copies.tsv"))) == (91_717, 300)
    assert 290_000 < scores["pos"][scores["score"].idxmax()] < 296_000  # pbpX
