"""One run with all that a manuscript needs: genes, a conditioned variant, the journal's table and the components."""

import html
import re

import numpy as np
import pandas as pd
import pytest
import rare
from helpers import command, result, run, variants, write_bed
from numpy.testing import assert_allclose

from catsis import load_results

COHORT, _, GENES = rare.exome(5, 800, 22, common=440, design="populations")
X = COHORT.scores(COHORT.predictors)
FLAT = 200 + np.abs(X[200:].mean(axis=1) - 1).argmin()
"""At a frequency of a half, overdominance has no additive effect."""
PLANTED = int(np.argmax([X[own].sum() for own in GENES]))
BURDEN = X[GENES[PLANTED]].sum(axis=0)
LOG_ODDS = 1.2 * X[10] + 1.4 * X[110] + 2.2 * (X[FLAT] == 1) + 3.5 * BURDEN
Y = (np.random.default_rng(5).logistic(size=800) < LOG_ODDS - LOG_ODDS.mean()) * 1.0
BIM = variants(len(X)).assign(chrom=np.append(1 + np.arange(440) // 22, np.full(len(X) - 440, 22)))
STUDY = {
    "cohort": {"predictors": "c.bed", "genes": "genes.bed", "condition_on": "rs10", "prevalence": 0.2},
    "screen": {"strategy": "single"},
    "fit": {"alphas": [0.5], "folds": 3},
    "evaluate": {"folds": 2},
    "mixed": {"enabled": True, "solver": "iterative"},
    "compute": {"variant_shards": 2},
}
pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("manuscript")]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manuscript")
    write_bed(folder / "c", X, Y, BIM)
    exons = [(f"G{number}", row) for number, own in enumerate(GENES) for row in own]
    lines = [f"chr22\t{100 * row + 99}\t{100 * row + 100}\t{name}\n" for name, row in exons]
    (folder / "genes.bed").write_text("".join(lines) + "chr6\t11050\t11150\tCOMMON\n")
    (folder / "output.txt").write_text(run(folder, "--cores", 1, base=STUDY))
    return folder


def page_text(folder):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", (folder / "results/report.html").read_text())).split())


def test_the_shards_test_every_gene_and_find_the_planted_one(study):
    genes = load_results(study / "results").genes
    assert genes["variants"].tolist() == list(map(len, GENES))
    assert genes["gene"][genes["p"] < 0.05 / len(GENES)].tolist() == [f"G{PLANTED}"]
    assert genes.loc[PLANTED, ["chrom", "carriers"]].tolist() == ["22", (BURDEN > 0).sum()]
    assert f"Of {len(GENES)} genes with rare variants, 1 passes Bonferroni's limit: G{PLANTED}." in page_text(study)


def test_the_loci_have_what_a_journal_asks_for(study):
    loci = result(study, "mixed/loci.tsv").set_index("predictor")
    assert "rs10" not in loci.index
    assert loci["test"][["rs110", f"rs{FLAT}"]].tolist() == ["additive", "dominance"]
    assert loci["interval_genes"]["rs110"] == "COMMON"
    assert_allclose(
        loci.loc["rs110", ["frequency_cases", "frequency_controls"]].tolist(),
        [X[110, k == Y].mean() / 2 for k in (1, 0)],
    )
    assert {"heritability_liability", "dominance"} < set(result(study, "mixed/variance.tsv")["part"])
    for words in ("past 5e-8", "by dominance", "On the liability scale, at a prevalence of 20%", "adjusted for rs10"):
        assert words in page_text(study)
    assert "All results are conditional on rs10" in page_text(study)


def test_the_components_show_the_populations_and_stay_out_of_the_page(study):
    first = result(study, "mixed/components.tsv")["PC1"]
    assert abs(np.corrcoef(first, np.arange(800) < 400)[0, 1]) > 0.9
    assert (study / "results/mixed/components.png").is_file()
    assert not list(study.glob("results/report/components*"))


def test_predict_takes_the_conditioned_variant_from_the_genotypes(study, tmp_path):
    swapped = BIM.assign(a1="G", a2="A")
    write_bed(tmp_path / "new", 2 - X[:, :100], Y[:100], swapped, ids=[f"n{i}" for i in range(100)])
    command("predict", study / "results", "new.bed", "--out", "out.tsv", cwd=tmp_path)
    weights = result(study, "fit/mixed/coefficients.tsv").set_index("predictor")
    assert weights.loc["rs10", ["role", "effect_allele"]].tolist() == ["covariate", "A"]
    rows = [int(name[2:]) for name in weights.index[1:]]
    expected = weights["coefficient"].iloc[0] + weights["coefficient"].iloc[1:] @ X[rows, :100]
    assert_allclose(pd.read_csv(tmp_path / "out.tsv", sep="\t")["log_odds"], expected, atol=1e-8)
    assert_allclose(result(study, "predictions.tsv")["log_odds"][:100], expected, atol=1e-8)

    write_bed(tmp_path / "new", np.delete(X, 10, axis=0), Y, BIM.drop(10))
    said = command("predict", study / "results", "new.bed", "--out", "out.tsv", cwd=tmp_path, ok=False)
    assert "lacks 'rs10', on which the model was conditioned" in " ".join(said.split())

    write_bed(tmp_path / "new", np.where(np.arange(len(X))[:, None] == 10, np.nan, X), Y, BIM)
    said = command("predict", study / "results", "new.bed", "--out", "out.tsv", cwd=tmp_path)
    assert "'rs10': 800 sample(s) have no value" in " ".join(said.split())
