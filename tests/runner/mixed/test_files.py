"""A run with the mixed model on: its files, and what a change to it reruns."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import twins
from helpers import cohort_of, result, run
from mapping import loci_of
from mixed_runs import HOSTILE, STUDY, TESTED, X, Y, page_text
from numpy.testing import assert_allclose
from workflows import listing

from catsis import CatsisError, load_results
from catsis.io.store.store import Store
from catsis.lmm.genome import Genome
from catsis.prediction.choice import choose_model
from catsis.results.regions import load_regions
from catsis.runner.folder import ResultsFolder
from catsis.settings import METHODS

VARIANT = "predictor chrom pos effect_allele other_allele"
OF_LOCI = (
    "effect se p set_size region p_background test interval_start interval_end variance_explained dominance "
    "p_dominance gene gene_distance interval_genes frequency"
)
MIXED_TABLES = ("loci", "credible_sets", "variance", "mixed_scores")
pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("mixed run")]


def logs(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/**/logs/*.log")}


@pytest.fixture
def copied(study, tmp_path):
    return shutil.copytree(study / "results", tmp_path / "results")


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("mixed/scores.tsv", f"{VARIANT} effect se chisq p neg_log10_p exact"),
        ("mixed/loci.tsv", f"locus {VARIANT} {OF_LOCI}"),
        ("mixed/genes.tsv", "gene chrom start end variants carriers p_burden p_skat p exact"),
        ("mixed/passed_over.tsv", f"{VARIANT} p p_given_loci locus r2 reason"),
        ("mixed/copies.tsv", "sample copy_of"),
        (
            "mixed/gwas_ssf.tsv.gz",
            "chromosome base_pair_location effect_allele other_allele beta standard_error effect_allele_frequency "
            "p_value rsid n",
        ),
        ("mixed/credible_sets.tsv", f"locus {VARIANT} probability r2"),
        ("mixed/variance.tsv", "part share se note"),
    ],
)
def test_the_tables_have_their_columns_even_when_empty(study, noise, name, columns):
    assert " ".join(result(noise, name)) == columns
    assert " ".join(result(study, name)) == columns + " frequency_cases frequency_controls" * ("loci" in name)


def test_the_planted_loci_are_found_with_their_sets_and_genes(study):
    results = load_results(study / "results")
    loci = results.loci.set_index("predictor").loc[["rs20", "rs150"]]
    assert loci[["gene", "gene_distance", "set_size"]].to_numpy().tolist() == [[HOSTILE, 0, 1], ["0042", 301, 2]]
    sets = results.credible_sets
    assert sets["predictor"][sets["locus"] == loci["locus"]["rs150"]].tolist() == ["rs150", "rs151"]
    assert results.variance["part"].tolist() == ["heritability", "loci", "background", "structure"]
    assert results.mixed_scores["predictor"].tolist() == results.scores["predictor"].tolist()


def test_the_mixed_model_is_held_out_but_not_in_the_papers_table(study):
    results = load_results(study / "results")
    assert results.summary["method"].tolist() == list(METHODS)
    assert results.heldout["method"].tolist() == list(results.coefficients) == [*METHODS, "mixed"]
    assert "mixed" in results.predictions
    heldout = results.heldout.set_index("method")
    lead = heldout["auc"]["mixed"] - heldout["auc"][results.recommended]
    assert heldout["auc_over_paper"]["mixed"] == pytest.approx(lead)
    assert listing(study / "results/fit/mixed") == {
        "model.json",
        "coefficients.tsv",
        "plink2_score.tsv",
        "pgs_catalog.txt",
    }


def test_a_region_holds_the_scan_and_the_correlations(study):
    scores = result(study, "mixed/scores.tsv").set_index("pos")
    regions = {each.pos[0]: each for each in load_regions(study / "results/mixed/regions.json")}
    region = regions[15_100]
    filled = twins.imputed(X[:, TESTED])
    assert set(scores["chrom"][region.pos]) == {"2"}
    assert_allclose(region.neg_log10_p, scores["neg_log10_p"][region.pos])
    assert_allclose(region.r2, np.corrcoef(filled[region.pos.astype(int) // 100 - 1])[0] ** 2, atol=1e-10)
    assert region.pos[region.in_set].tolist() == [15_100, 15_200]
    assert [gene.name for gene in region.genes] == ["0042", "FAR"]


def test_a_locus_has_its_frequency_and_its_copy_is_accounted_for(study):
    loci = result(study, "mixed/loci.tsv").set_index("predictor")
    assert_allclose(loci["frequency"][["rs20", "rs150"]], np.nanmean(X[[20, 150]][:, TESTED], axis=1) / 2)
    assert f"{loci['frequency']['rs20']:.2f}" in page_text(study)
    passed = result(study, "mixed/passed_over.tsv").set_index("predictor").loc["rs151"]
    assert passed[["locus", "r2", "reason"]].tolist() == [
        loci["locus"]["rs150"],
        pytest.approx(1),
        "linked to the locus",
    ]


def test_the_summary_statistics_are_the_scans(study, noise):
    scores = result(study, "mixed/scores.tsv")
    ssf = result(study, "mixed/gwas_ssf.tsv.gz")
    assert ssf[["rsid", "base_pair_location"]].to_numpy().tolist() == scores[["predictor", "pos"]].to_numpy().tolist()
    assert_allclose(ssf[["beta", "p_value"]], scores[["effect", "p"]], rtol=1e-9)
    assert len(result(noise, "mixed/gwas_ssf.tsv.gz")) == 0


def test_the_stamps_know_every_file(study):
    folder = ResultsFolder(study / "results")
    known = {path.relative_to(folder.path).as_posix() for each in folder.stamps() for path in folder.files(each.files)}
    made = {name for name in listing(folder.path) if not name.startswith((".catsis/", "ingest/store/"))}
    assert known == made | {"ingest/store"}


def test_the_papers_files_are_the_same_without_it(study, turned_off):
    papers = re.compile(r"(evaluate/fold\d/)?(screen|search|select|fit)/.*\.(tsv|txt|json)|summary.tsv|.*stability.tsv")
    names = list(filter(papers.fullmatch, listing(turned_off / "results")))
    assert len(names) > 35
    for name in names:
        assert (turned_off / "results" / name).read_bytes() == (study / "results" / name).read_bytes(), name
    for name in ("heldout.tsv", "evaluate/predictions.tsv"):
        without = result(turned_off, name)
        pd.testing.assert_frame_equal(result(study, name).loc[without.index, without.columns], without)


def test_turning_it_off_removes_its_files(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "s")
    run(folder, "--cores", 1, base=STUDY, mixed={"enabled": False})
    assert [name for name in listing(folder / "results") if re.search("mixed|kinship|annotate|locus", name)] == []
    assert "mixed" not in result(folder, "heldout.tsv")["method"].tolist()
    results = load_results(folder / "results")
    assert [getattr(results, name) for name in MIXED_TABLES] == [None] * 4
    assert list(results.coefficients) == list(METHODS)


def test_the_iterative_solvers_jobs_give_what_one_call_gives(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "s")
    sections = {"mixed": {"solver": "iterative"}, "compute": {"variant_shards": 2}}
    run(folder, "--cores", 1, "--", "results/mixed/scores.tsv", base=STUDY, **sections)
    assert len(list(folder.glob("results/logs/associate.*-of-2.log"))) == 2
    assert json.loads((folder / "results/mixed/mixed.json").read_text())["solver"] == "iterative"
    genome = Genome.of_store(Store(folder / "results/ingest/store"))
    expected = loci_of(cohort_of(X[:, TESTED], Y[TESTED]), genome, solver="iterative").tests
    assert_allclose(result(folder, "mixed/scores.tsv")["chisq"], expected.chisq, rtol=1e-5)
    assert not expected.exact.all()


def test_other_genes_rerun_no_fold(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "s")
    (folder / "other.bed").write_text("scaffold7\t0\t100\tA\n")
    before = logs(folder)
    run(folder, "--cores", 1, base=STUDY, cohort={"genes": "other.bed"})
    redone = [path.stem for path, time in logs(folder).items() if time != before[path] and ".catsis" not in path.parts]
    assert sorted(redone) == ["evaluate", "mixed", "report", "summary"]
    assert result(folder, "mixed/loci.tsv")[["gene", "gene_distance"]].isna().all(axis=None)
    assert "other.bed: none of its chromosomes" in page_text(folder)


def test_it_is_the_default_model_where_it_ran(study, turned_off):
    assert choose_model(study / "results", None, None).model.method == "mixed"
    assert choose_model(turned_off / "results", None, None).model.method == load_results(study / "results").recommended


@pytest.mark.parametrize("names", [["mixed"], ["fit/mixed"], ["mixed", "fit/mixed"]])
def test_another_runs_mixed_model_is_refused(noise, copied, names):
    for name in names:
        shutil.copytree(noise / "results" / name, copied / name, dirs_exist_ok=True)
    with pytest.raises(CatsisError, match="mixes two analyses"):
        assert load_results(copied).coefficients
    with pytest.raises(CatsisError, match="mixes two analyses"):
        choose_model(copied, None, None)


def test_its_files_beside_a_run_without_it_are_left_out(turned_off, copied):
    shutil.copy(turned_off / "results/run.json", copied)
    assert load_results(copied).loci is None
    assert choose_model(copied, None, None).model.method != "mixed"


def test_tables_are_not_read_from_a_later_run(copied):
    results = load_results(copied)
    (copied / "run.json").unlink()
    for name in MIXED_TABLES:
        with pytest.raises(CatsisError, match="has been rerun"):
            getattr(results, name)
