"""What the report and the terminal say and show of the mixed model."""

import itertools
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import result
from mapping import axis_labels
from mixed_runs import HOSTILE, P, page_text
from numpy.testing import assert_allclose

from catsis import load_results
from catsis.report import figures, prose
from catsis.report.facts import Facts
from catsis.runner.terminal.closing import Table, pieces
from catsis.runner.terminal.console import print_closing

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("mixed run")]


def test_the_twins_are_named_in_a_table_and_the_terminal_but_not_in_the_report(study):
    copies = result(study, "mixed/copies.tsv")
    assert copies.to_numpy().tolist() == [[f"s{200 + i}", f"s{i}"] for i in range(100)]
    assert "'s200 = s0'" in (study / "output.txt").read_text()
    page = page_text(study)
    assert page.index("100 sample(s) are duplicates") < page.index("The paper's table")
    assert "s200" not in page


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
