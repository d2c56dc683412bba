"""One study with everything on: its held-out figures, its report, and `catsis predict` with its model."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, command, frame, genotypes, result, run, variants, write_bed, write_vcf
from numpy.testing import assert_allclose
from predicting import predicted
from sklearn.metrics import roc_auc_score

from catsis import load_results
from catsis.models.model import Model
from catsis.report.facts import Facts
from catsis.report.methods import methods
from catsis.report.prose import verdict
from catsis.settings import METHODS
from catsis.settings.cohort import FilterSettings

N = 210
X, Y = genotypes(31, N, 300, effect=1.3)
X[299] = X[0]
HOSTILE = "<img/src=x/onerror=alert(1)>$a$"
BIM = variants(300).replace({"rs2": HOSTILE})
FOLD = np.arange(N) // 2 % 3 + 1
SAMPLES = pd.DataFrame(
    {
        "IID": [f"s{i}" for i in range(N)],
        "age": np.random.default_rng(0).normal(50 + 3 * Y, 8).round(1),
        "site": np.array(["north", "south", "east"])[np.arange(N) % 7 % 3],
        "pair": np.arange(N) // 2,
        "part": FOLD,
    }
)
COHORT = {
    "predictors": "c.bed",
    "phenotypes": "p.tsv",
    "response": "ill",
    "covariates": ["age", "site"],
    "components": 2,
    "groups": "pair",
    "folds": "part",
}
SETTINGS = {"cohort": COHORT, "filters": {"maf": 0.12, "hwe": 0.001}, "evaluate": {"folds": 3}}
pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("evaluation")]


def write_study(folder, x, y):
    write_bed(folder / "c", x, y, BIM)
    SAMPLES.assign(ill=y.astype(int)).to_csv(folder / "p.tsv", sep="\t", index=False)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """On one core, where the priorities alone decide the order of the jobs."""
    folder = tmp_path_factory.mktemp("study")
    write_study(folder, X, Y)
    assert "On held-out samples" in run(folder, "--cores", 1, **SETTINGS)
    return folder


def test_heldout_figures_follow_from_the_predictions(study):
    heldout, predictions = result(study, "heldout.tsv").set_index("method"), result(study, "evaluate/predictions.tsv")
    assert heldout.index.tolist() == [*METHODS, "covariates_only"]
    assert predictions["fold"].tolist() == FOLD.tolist()
    pairs = [Y[k == FOLD].sum() * (1 - Y[k == FOLD]).sum() for k in (1, 2, 3)]
    for method, row in heldout.iterrows():
        areas = [roc_auc_score(Y[k == FOLD], predictions[method][k == FOLD]) for k in (1, 2, 3)]
        assert row["auc_low"] < row["auc"] == pytest.approx(np.average(areas, weights=pairs))
        assert row["brier"] == pytest.approx(np.mean((predictions[method] - Y) ** 2))
    assert (result(study, "fit/folds.tsv").groupby(SAMPLES["pair"])["fold"].nunique() == 1).all()
    assert not list(study.glob("results/evaluate/**/calls.bin"))


def test_the_table_comes_before_any_folds_screen(study):
    screens = [study / f"results/evaluate/fold{k}/logs/screen.log" for k in (1, 2, 3)]
    assert (study / "results/summary.tsv").stat().st_mtime < min(path.stat().st_mtime for path in screens)


def test_a_folds_model_ignores_its_heldout_samples(study, tmp_path):
    x, y, out = X.copy(), Y.copy(), FOLD == 2
    x[:, out], y[out] = genotypes(99, out.sum(), 300)[0], 1 - Y[out]
    write_study(tmp_path, x, y)
    run(tmp_path, "--cores", 1, "--", *(f"results/evaluate/fold{k}/fit/lasso/model.json" for k in (1, 2)), **SETTINGS)
    for method in METHODS:
        same, changed = (f"results/evaluate/fold{k}/fit/{method}/model.json" for k in (2, 1))
        assert (tmp_path / same).read_text() == (study / same).read_text()
        assert (tmp_path / changed).read_text() != (study / changed).read_text()


def test_stability_counts_proxies(study):
    table = result(study, "evaluate/stability.tsv").query("method == 'elastic_net'").set_index("predictor")
    models = [Model.load(study / f"results/evaluate/fold{k}/fit/elastic_net/model.json") for k in (1, 2, 3)]
    picks = [{each.name for each in model.predictors} for model in models]
    assert table["exact"].tolist() == pytest.approx([np.mean([name in each for each in picks]) for name in table.index])
    assert table.loc["rs0", "proxies"].split(",")[0] == "rs299"
    assert table.loc["rs299", "stability"] == pytest.approx(np.mean([bool({"rs0", "rs299"} & each) for each in picks]))


@pytest.mark.parametrize("method", METHODS)
def test_predicting_the_training_cohort_gives_the_summary(study, method):
    table = predicted(study / "results", study / "c.bed", "--phenotypes", study / "p.tsv", "--method", method)
    row = result(study, "summary.tsv").set_index("method").loc[method]
    assert np.mean((table["probability"] > 0.5) != table["response"]) == pytest.approx(row["misclassification"])
    deviance = -2 * np.log(np.where(Y, table["probability"], 1 - table["probability"])).sum()
    assert deviance + 2 * (row["model_size"] + 6) == pytest.approx(row["aic"])


def test_predictions_survive_swaps_flips_order_names_and_format(study, tmp_path):
    covariates = ("--covariates", study / "p.tsv")
    expected = predicted(study / "results", study / "c.bed", *covariates)["probability"]
    x, bim, rng = X.copy(), BIM.assign(id=".", chrom="chr" + BIM["chrom"].astype(str)), np.random.default_rng(0)
    swap, flip, order = rng.random(300) < 0.5, rng.random(300) < 0.5, rng.permutation(300)
    x[swap], bim.loc[swap, ["a1", "a2"]] = 2 - x[swap], ["G", "A"]
    bim.loc[flip, ["a1", "a2"]] = bim.loc[flip, ["a1", "a2"]].replace({"A": "T", "G": "C"})
    write_vcf(tmp_path / "new.vcf", x[order], bim.iloc[order])
    letters = (
        frame(X).rename(columns={"rs2": HOSTILE}).set_index("id").astype(object).replace({0: "GG", 1: "G/A", 2: "AA"})
    )
    letters.assign(note="x").to_csv(tmp_path / "new.csv")
    write_bed(tmp_path / "lifted", X, Y, BIM.assign(pos=BIM["pos"] + 7))
    for name in ("new.vcf", "new.csv", "lifted.bed"):
        assert_allclose(predicted(study / "results", tmp_path / name, *covariates)["probability"], expected, rtol=1e-10)


def test_absent_predictors_take_their_means_up_to_a_point(study, tmp_path, capsys):
    model = load_results(study / "results")
    gone, covariates = (
        BIM["id"].isin(model.coefficients[model.recommended]["predictor"][::2]),
        ("--covariates", study / "p.tsv"),
    )
    write_bed(tmp_path / "absent", X[~gone], Y, BIM[~gone])
    write_bed(tmp_path / "uncalled", np.where(gone.to_numpy()[:, None], np.nan, X), Y, BIM)
    predicted(model.folder, tmp_path / "absent.bed", *covariates, status=1)
    assert "an overlap of 75% is required" in capsys.readouterr().err
    assert not (tmp_path / "out.tsv").exists()
    absent = predicted(model.folder, tmp_path / "absent.bed", *covariates, "--min-overlap", 0.3)
    assert f"{gone.sum()} absent predictor(s)" in capsys.readouterr().out
    assert_allclose(
        absent["probability"], predicted(model.folder, tmp_path / "uncalled.bed", *covariates)["probability"]
    )
    predicted(model.folder, tmp_path / "uncalled.bed", status=1)
    assert "no column 'age' (a covariate of the model" in capsys.readouterr().err
    predicted(model.folder, tmp_path / "uncalled.bed", "--out", tmp_path / "uncalled.fam", status=1)
    assert "is one of the inputs" in capsys.readouterr().err


def test_the_pgs_catalog_file(study):
    path = study / "results/fit/lasso/pgs_catalog.txt"
    weights, model = pd.read_csv(path, sep="\t", comment="#"), json.loads(path.with_name("model.json").read_text())
    assert f"#variants_number={len(weights)}\n" in path.read_text()
    assert weights["chr_position"].tolist() == [each["pos"] for each in model["predictors"]]
    assert_allclose(weights["effect_weight"], [each["coefficient"] for each in model["predictors"]])


@pytest.mark.parametrize(
    ("changes", "tone"),
    [
        ({}, "good"),
        ({"auc_low": 0.49}, "bad"),
        ({"auc_gain_low": -0.01}, "bad"),
        ({"misclassification": 0.9}, "mixed"),
        ({"auc_gain": np.nan, "auc_gain_low": np.nan}, "good"),
    ],
)
def test_the_verdict_follows_the_interval(study, changes, tone):
    results = load_results(study / "results")
    for column, value in changes.items():
        results.heldout[column] = value
    assert verdict(Facts(results)).tone == tone


def test_the_report_in_a_browser(study):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page, events = playwright.chromium.launch(executable_path=browser).new_page(offline=True), []
        for event in ("request", "dialog", "console"):
            page.on(event, events.append)
        page.goto((study / "results/report.html").as_uri())
        assert [getattr(event, "url", event) for event in events] == [page.url]
        assert "beats the baseline" in page.inner_text("#verdict")
        assert f"{result(study, 'heldout.tsv')['auc'][0]:.3f}" in page.inner_text("#heldout")
        assert page.locator("#summary").bounding_box()["y"] == page.locator("#heldout").bounding_box()["y"]
        assert page.eval_on_selector_all("img", "all => all.map(image => image.naturalWidth > 0)") == [True] * 6
        assert HOSTILE in page.inner_text("#predictors")
        assert "filters.maf" in page.inner_text("#read")
        assert "adjusted for age, site, 2 principal" in page.inner_text("#methods")
        assert not re.search(r"\bs\d+\b", page.inner_text("body"))
        overflow = "all => all.map(table => table.offsetWidth - table.closest('section').clientWidth)"
        for width in range(360, 1500, 20):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            summary, heldout = page.eval_on_selector_all("#summary table, #heldout table", overflow)
            assert max(summary, heldout) <= 0, width
    assert len(list(study.glob("results/report/*.pdf"))) == len(list(study.glob("results/report/*.png"))) == 6


def test_snakemakes_own_report_collects_ours(study):
    output = command(
        "-s", ROOT / "Snakefile", "--configfile", "study.yaml", "--report", "r.html", cwd=study, module="snakemake"
    )
    assert "cross_validation.png" in (study / "r.html").read_text(), output


@pytest.mark.parametrize("key", FilterSettings.model_fields)
def test_the_methods_paragraph_names_every_filter_that_is_on(study, key):
    facts = Facts(load_results(study / "results"))
    facts.notes["roster"]["dosages"] = True
    facts.config["filters"] = FilterSettings().model_dump()
    assert "after removing" not in methods(facts)
    if key == "failed_sites":
        facts.notes["cohort"]["dropped"].append({"reason": "filters.failed_sites"})
    else:
        facts.config["filters"][key] = "list.txt" if key.startswith(("keep", "remove")) else {"mac": 5}.get(key, 0.25)
    assert "after removing" in methods(facts)


def test_the_methods_paragraph_tells_of_dosages_and_racing_only_where_they_apply(study):
    facts = Facts(load_results(study / "results"))
    facts.config["filters"]["info"] = 0.3
    assert "imputed" not in methods(facts).lower()
    assert "behind the leader, but only within those folds." in methods(facts)
    facts.notes["roster"]["dosages"] = True
    facts.config["evaluate"]["racing"] = False
    assert "analysed as dosages" in methods(facts)
    assert "behind the leader" not in methods(facts)
