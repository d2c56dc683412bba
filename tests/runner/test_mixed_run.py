"""A run with the mixed model on: its files, its report, its closing text, and what a change to it reruns."""

import html
import itertools
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import twins
from helpers import cohort_of, genotypes, result, run, variants, write_bed
from mapping import axis_labels, loci_of
from numpy.testing import assert_allclose

from catsis import CatsisError, load_results
from catsis.io.store.store import Store
from catsis.lmm.genome import Genome
from catsis.prediction.choice import choose_model
from catsis.report import figures, prose
from catsis.report.facts import Facts
from catsis.results.regions import load_regions
from catsis.runner.folder import ResultsFolder
from catsis.runner.terminal.closing import Table, pieces
from catsis.runner.terminal.console import print_closing
from catsis.settings import METHODS

N = 300
P = 300
X = genotypes(7, N, P)[0]
X[151] = X[150]
X[:, 200:] = X[:, :100]  # twins
Y = (np.random.default_rng(7).logistic(size=N) < 2.5 * np.nan_to_num(X[20] - X[150])) * 1.0
TESTED = np.arange(N) < 200  # a twin does not count
HOSTILE = "<img/src=x/onerror=alert(1)>$a$"
GENES = f"chr1\t2000\t2200\t{HOSTILE}\t0\t+\nchr2\t15400\t15900\t0042\t0\t-\nchr2\t15950\t18000\tFAR\t0\t+\n"
STUDY = {
    "cohort": {"predictors": "c.bed", "genes": "genes.bed"},
    "screen": {"strategy": "single"},
    "fit": {"alphas": [0.5], "folds": 3},
    "evaluate": {"folds": 2},
    "mixed": {"enabled": True},
}
VARIANT = "predictor chrom pos effect_allele other_allele"
OF_LOCI = (
    "effect se p set_size region p_background test interval_start interval_end variance_explained dominance "
    "p_dominance gene gene_distance interval_genes frequency"
)
MIXED_TABLES = ("loci", "credible_sets", "variance", "mixed_scores")
pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("mixed run")]


def page_text(folder):
    page = re.sub(r"<style>.*</style>", "", (folder / "results/report.html").read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def listing(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def logs(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/**/logs/*.log")}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    write_bed(folder / "c", X, Y)
    (folder / "genes.bed").write_text(GENES)
    (folder / "output.txt").write_text(run(folder, "--cores", 1, base=STUDY))
    return folder


@pytest.fixture(scope="module")
def turned_off(tmp_path_factory):
    folder = tmp_path_factory.mktemp("off")
    write_bed(folder / "c", X, Y)
    run(folder, "--cores", 1, base=STUDY, mixed={"enabled": False})
    return folder


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    """A quantitative trait with no locus, no positions and no evaluation."""
    folder = tmp_path_factory.mktemp("noise")
    write_bed(folder / "c", X[:, :150], np.random.default_rng(0).normal(size=150), variants(P).assign(chrom=0, pos=0))
    (folder / "genes.bed").write_text(GENES)
    (folder / "output.txt").write_text(run(folder, "--cores", 1, base=STUDY, evaluate={"folds": 0}))
    return folder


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


def test_the_twins_are_named_in_a_table_and_the_terminal_but_not_in_the_report(study):
    copies = result(study, "mixed/copies.tsv")
    assert copies.to_numpy().tolist() == [[f"s{200 + i}", f"s{i}"] for i in range(100)]
    assert "'s200 = s0'" in (study / "output.txt").read_text()
    page = page_text(study)
    assert page.index("100 sample(s) are duplicates") < page.index("The paper's table")
    assert "s200" not in page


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


def test_the_report_says_which_kinship_and_draws_the_rules_thresholds(study, noise):
    assert "own chromosome out of the GRM (LOCO, 3 GRMs in all)" in page_text(study)
    assert "No chromosome was left out of the GRM, as the predictors have no chromosomes" in page_text(noise)
    assert "No chromosome was left out" in " ".join((noise / "output.txt").read_text().split())
    for folder in (study, noise):
        facts = Facts(load_results(folder / "results"))
        (axes,) = figures.mixed_scan(facts).axes
        drawn = [10 ** -line.get_ydata()[0] for line in axes.lines if "p =" in line.get_label()]
        assert_allclose(drawn, 0.1 * np.unique([1, len(facts.results.loci) + 1]) / P)


@pytest.mark.parametrize(("inflation", "words"), [(0.6, ["low"]), (1.0, []), (1.6, ["high"])])
def test_inflation_far_from_one_is_warned_of_on_either_side(study, inflation, words):
    facts = Facts(load_results(study / "results"))
    facts.notes["mixed"]["inflation"] = inflation
    assert re.findall(r"Inflation is (\w+)", " ".join(prose.cautions_on_loci(facts))) == words


@pytest.mark.parametrize("scaffolds", [24, 150, 1500])
def test_no_two_labels_of_a_scans_axis_overlap(study, scaffolds):
    facts = Facts(load_results(study / "results"))
    sizes = 1 + 3000 // np.arange(10, 10 + scaffolds)
    names = np.repeat([f"scaffold_{each}" if scaffolds > 24 else str(each + 1) for each in range(scaffolds)], sizes)
    columns = {"chrom": pd.Categorical(names), "pos": 1.0 + np.arange(len(names)), "neg_log10_p": 1.0}
    vars(facts)["scan"] = pd.DataFrame(columns)
    labels = axis_labels(figures.scan(facts))
    assert len(labels) >= (24 if scaffolds == 24 else 6)
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(labels))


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


def test_the_report_and_the_terminal_say_the_same(study):
    row = result(study, "heldout.tsv").set_index("method").loc["mixed"]
    low, high = row[["auc_over_paper_low", "auc_over_paper_high"]]
    page = page_text(study)
    terminal = " ".join((study / "output.txt").read_text().split())
    for text in (
        f"The mixed model found {len(result(study, 'mixed/loci.tsv'))} loci",
        "0042 (301 bp away)",
        "2 in 101 bp",
        f"The loci explain {result(study, 'mixed/variance.tsv')['share'][1]:.0%} of the variance (on the observed",
        "The mixed model beats the baseline",
        f"{row['auc_over_paper']:+.3f} in AUC (95% interval {low:+.3f} to {high:+.3f})",
    ):
        assert text in page
        assert text in terminal
    assert f"held-out AUC of {row['auc']:.3f}" in page
    assert page.index("The mixed model found") < page.index("beats the baseline") < page.index("The paper's table")
    assert "penalised quasi-likelihood" in page


def test_relatives_are_told_of_and_twins_in_one_fold_are_none(study):
    facts = Facts(load_results(study / "results"))
    assert prose.relatives(facts) is None
    facts.notes["evaluate"]["with_relatives"] = 0.5
    assert re.match("Relatives may be doing the predicting: 50%.*set cohort.groups", prose.relatives(facts))


def test_the_closing_tables_come_as_data(study, capsys):
    stages = ["summary", "mixed", "evaluate"]
    _, loci, heldout = (piece for piece in pieces(study / "results", stages) if isinstance(piece, Table))
    assert [row[0] for row in loci.rows] == result(study, "mixed/loci.tsv")["predictor"].tolist()
    assert heldout.rows[heldout.leading][0] == "mixed"
    print_closing(study / "results", stages)
    assert capsys.readouterr().out.endswith(f"Results: {study / 'results'}\n")


@pytest.mark.parametrize(
    ("low", "high", "words"), [(0.01, 0.1, "beats"), (-0.01, 0.1, "does not clearly"), (-0.1, -0.01, "falls behind")]
)
def test_the_comparison_with_the_paper_follows_the_interval(study, low, high, words):
    results = load_results(study / "results")
    results.heldout[["auc_over_paper_low", "auc_over_paper_high"]] = [low, high]
    assert f"the mixed model {words}" in prose.against_paper(Facts(results))


def test_the_verdict_is_the_mixed_models(study):
    results = load_results(study / "results")
    results.heldout.loc[results.heldout["method"] == "mixed", "auc_low"] = 0.49
    assert prose.verdict(Facts(results)).tone == "bad"


def test_only_high_inflation_without_it_brings_the_advice_to_turn_it_on(study, turned_off):
    for folder, inflation, advised in ((turned_off, 1.5, True), (turned_off, 1.0, False), (study, 1.5, False)):
        facts = Facts(load_results(folder / "results"))
        vars(facts)["inflation"] = inflation
        assert ("mixed.enabled: true" in " ".join(prose.cautions(facts))) == advised


def test_one_chromosome_has_positions_on_its_axis(study):
    facts = Facts(load_results(study / "results"))
    facts.scan["chrom"] = pd.Categorical(["7"] * P)
    facts.scan["pos"] += 5_000_000
    for draw in (figures.scan, figures.mixed_scan):
        (axes,) = draw(facts).axes
        assert axes.get_xlabel() == "Position on chromosome 7 (Mb)"
        assert axes.xaxis.get_major_formatter()(5_010_000) == "5.01"
    marked = next(line for line in axes.lines if line.get_label().startswith("Loci"))
    assert marked.get_xdata().tolist() == (facts.results.loci["pos"] + 5_000_000).tolist()


def test_no_locus_no_positions_and_no_evaluation(noise):
    assert len(load_results(noise / "results").loci) == 0
    page = page_text(noise)
    assert "The mixed model found no locus" in page
    assert "The mixed model found no locus" in (noise / "output.txt").read_text()
    assert "Not evaluated on held-out samples" in page
    assert "genes.bed is not used" in page
    assert not re.search(r"\b(nan|None|inf)\b|credible|logistic|0/1", page)
    assert not list(noise.glob("results/report/locus*"))


def test_the_reports_in_a_browser(study, noise):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=browser)
        for folder in (noise, study):
            page = chromium.new_page(offline=True)
            events = []
            for event in ("request", "dialog", "console"):
                page.on(event, events.append)
            page.goto((folder / "results/report.html").as_uri())
            assert [getattr(event, "url", event) for event in events] == [page.url]
            drawn = page.eval_on_selector_all("img", "all => all.map(image => image.naturalWidth > 0)")
            assert drawn == [True] * len(list(folder.glob("results/report/*.png")))
            page.eval_on_selector_all("details", "all => all.forEach(each => each.open = true)")
            assert not re.search(r"\bs\d+\b", page.inner_text("body"))
            for width in range(360, 1500, 80):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert HOSTILE in page.inner_text("#loci")
        assert page.locator("#regions img").count() == len(result(study, "mixed/loci.tsv"))
