"""Made-up cohorts in which loci are easily invented or hidden, each with its right result. Most are in `cases/`."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import command, ingest, result, run, write_bed
from mapping import SOLVERS, Analysis, axis_labels, loci_of

from catsis import load_results
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.evaluation.relatives import share_with_relatives
from catsis.io.store.packing import pack_scores
from catsis.lmm.genome import Genome
from catsis.lmm.solvers.choice import compute_grm
from catsis.report import figures
from catsis.report.facts import Facts

CASES = Path(__file__).parent / "cases"


@pytest.fixture(params=SOLVERS)
def solver(request):
    return request.param


@pytest.fixture
def mapped(tmp_path, monkeypatch, solver):
    """Gives a case's cohort, its loci, and its predictors' names."""

    def analyse(name, **settings):
        monkeypatch.chdir(CASES / name)
        config = yaml.safe_load(Path("study.yaml").read_text())
        store, roster = ingest(tmp_path, tables=config.get("tables"), **config["cohort"])
        names = np.array(store.names(roster.cohort.predictors))
        return roster.cohort, loci_of(roster.cohort, Genome.of_store(store), solver=solver, **settings), names

    return analyse


def run_case(folder, name, *words):
    shutil.copytree(CASES / name, folder, dirs_exist_ok=True)
    return " ".join(command("run", "study.yaml", "--cores", 1, *words, cwd=folder).split())


def test_a_singleton_is_no_locus(mapped):
    _, loci, names = mapped("singleton-false-locus")
    assert names[loci.leads].tolist() == ["rs1"]
    assert loci.tests.p[names == "rs91"] >= 12 / 200


def test_a_set_belongs_to_its_pick(mapped):
    _, loci, names = mapped("credible-set-off-pick")
    assert names[loci.leads].tolist() == ["rs1"]
    assert names[loci.sets[0].predictors].tolist() in ([], ["rs1"])


def test_an_exome_gives_one_locus_and_no_heritability():
    """4,100 samples with 60 cases, 1,000 common variants, and 50 singletons for each sample."""
    rng = np.random.default_rng(3)
    is_case = np.arange(4100) < 60
    common = rng.binomial(2, rng.uniform(0.1, 0.5, (1000, 1)), (1000, 4100))
    common[500] = rng.binomial(2, np.where(is_case, 0.58, 0.3))
    singletons = pack_scores(np.eye(4100, dtype=np.float32))[0][rng.permutation(50 * 4100) % 4100]
    packed = np.vstack([pack_scores(common * 1.0)[0], singletons])
    cohort = Cohort.whole(Matrix(4100, packed, np.empty(0, int), np.empty((0, 4100))), is_case)
    found = Analysis(cohort, Genome((cohort.predictors >= 1000) * 1, 1.0 + cohort.predictors))
    loci = found.loci
    assert loci.leads.tolist() == [500]
    assert loci.tests.p[1000:].min() >= 60 / 4100
    assert not loci.tests.exact[1000:][loci.tests.chisq[1000:] > 30].all()
    assert found.variance().heritability.share < 0.05


def test_a_cross_keeps_its_loci(mapped):
    _, loci, names = mapped("cross-qtl-lost-to-kinship")
    first, second = sorted(names[loci.leads])
    assert first in ("c1m5", "c1m6", "c1m7")
    assert second in ("c3m5", "c3m6", "c3m7")
    assert len(mapped("cross-qtl-lost-to-kinship", loco=False)[1].leads) == 0


def test_all_effects_in_a_cross_count_one_parent(tmp_path):
    store, _ = ingest(tmp_path, CASES / "overdominant-qtl-missed/cross.csv", response="yield")
    assert {(label.effect_allele, label.other_allele) for label in store.labels(range(64))} == {("B", "A")}


def test_an_overdominant_locus_is_found(mapped):
    _, loci, names = mapped("overdominant-qtl-missed")
    assert names[loci.leads].tolist() == ["c3m5"]
    assert loci.by_dominance.all()
    assert loci.p[0] < 1e-20
    assert loci.intervals.tolist() == [[30, 50]]


@pytest.mark.parametrize("loco", [None, False])
def test_a_hit_of_the_scan_is_a_locus_with_the_same_p(mapped, loco):
    _, loci, names = mapped("relatives-hidden-by-structure", loco=loco)
    assert names[loci.leads[0]] == "m0"
    assert loci.p[0] == loci.tests.p[0] == np.nanmin(loci.tests.p)


def test_twins_show_among_two_distant_populations(mapped):
    cohort, _, _ = mapped("relatives-hidden-by-structure")
    folds = np.random.default_rng(0).permutation(160) % 3
    assert share_with_relatives(compute_grm(cohort), folds) == pytest.approx(1 / 3, abs=0.06)


def test_the_shares_are_of_what_the_covariates_leave(mapped, solver):
    cohort, _, _ = mapped("variance-shares-with-covariates")
    variance = Analysis(cohort, solver=solver).variance()
    shares = [variance.heritability.share, variance.loci.share, variance.background.share]
    assert shares == pytest.approx([0.565, 0.208, 0.565 - 0.208], abs=0.02)


def test_noise_does_not_explain_everything(mapped, solver):
    cohort, _, _ = mapped("noise-explains-100")
    heritability = Analysis(cohort, solver=solver).variance().heritability
    assert heritability.se > 1
    assert heritability.note == "not estimable: the standard error is too large"


@pytest.mark.workflow
def test_lines_entered_three_times_count_once(tmp_path):
    said = run_case(tmp_path, "replicated-lines-false-loci", "--until", "mixed")
    assert len(result(tmp_path, "mixed/loci.tsv")) == 0
    assert "60 sample(s) are duplicates" in said
    assert "The heritability cannot be estimated here: its standard error is" in said
    assert "explain" not in said
    copies = result(tmp_path, "mixed/copies.tsv")
    assert copies["sample"].str[:4].tolist() == copies["copy_of"].str[:4].tolist()


@pytest.mark.workflow
def test_both_inflation_figures_are_of_the_common_variants(tmp_path):
    rng = np.random.default_rng(0)
    x = np.vstack([rng.binomial(2, 0.3, (100, 300)), np.eye(300)])
    cohort = {"predictors": write_bed(tmp_path / "cohort", x, (np.arange(300) < 15) * 1.0)}
    run(tmp_path, "--cores", 1, cohort=cohort, screen={"strategy": "single"}, mixed={"enabled": True})
    facts = Facts(load_results(tmp_path / "results"))
    for found, name in ((facts.inflation, "screen"), (facts.mixed_inflation, "mixed")):
        scores = result(tmp_path, f"{name}/scores.tsv")
        assert found == pytest.approx(scores["chisq"][:100].median() / 0.4549, rel=1e-3)
        assert scores["p"][100:].min() >= 15 / 300
    assert "the kinship accounts for" not in (tmp_path / "results/report.html").read_text()


@pytest.mark.workflow
def test_scaffolds_names_can_be_read(tmp_path):
    run_case(tmp_path, "scaffold-axis-labels", "--until", "summary")
    labels = axis_labels(figures.scan(Facts(load_results(tmp_path / "results"))))
    assert len(labels) > 5
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(labels))
