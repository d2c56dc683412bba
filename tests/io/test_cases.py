"""Made-up files after those that people bring, each in `cases/` with its right result."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import command, ingest, result
from matplotlib import font_manager

from catsis.cli import main
from catsis.cohort.filters import failing_predictors
from catsis.config.load import read_config, resolve
from catsis.errors import CatsisError
from catsis.io.tables.gene_map import read_gene_map
from catsis.paper import round1
from catsis.runner.study import make_plan
from catsis.settings.cohort import FilterSettings

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def enter(tmp_path, monkeypatch):
    def copy(name):
        shutil.copytree(CASES / name, tmp_path / name)
        monkeypatch.chdir(tmp_path / name)

    return copy


class Read:
    """What a config's files come to, up to round 1."""

    def __init__(self, config="study.yaml", **tables):
        settings = yaml.safe_load(Path(config).read_text(encoding="utf-8"))
        self.genes = settings["cohort"].get("genes")
        self.store, self.roster = ingest(".", tables=settings.get("tables", {}) | tables, **settings["cohort"])
        self.cohort = self.roster.cohort
        self.labels = {label.predictor: label for label, _ in self.store.all_labels()}

    def figure(self, name, column="chisq"):
        columns = round1.reported_columns(self.cohort, round1.scan(self.cohort, "cat-sis"))
        return columns[column][list(self.labels).index(name)]

    def gene(self, name):
        genes = read_gene_map(Path(self.genes), self.store.contents.chromosomes, None)
        return genes.nearest(self.labels[name].chrom, int(self.labels[name].pos))


def cli(words, status=0):
    with pytest.raises(SystemExit) as ending:
        main(shlex.split(words) if isinstance(words, str) else words)
    assert ending.value.code == status


def init(words):
    cli(f"init {words} --out new.yaml")
    return Read("new.yaml")


def advised(error):
    return [shlex.split(line)[1:] for line in error.splitlines() if line.startswith("  catsis init")]


@pytest.mark.parametrize(
    ("case", "samples", "predictors", "marker", "chisq"),
    [
        ("dart-one-row", 80, 40, "5007|F|0-12:A>G-12:A>G", 231.200),
        ("dart-star-rows", 80, 40, "5007|F|0-12:A>G-12:A>G", 231.200),
        ("hapmap-ab-calls", 80, 40, "m8", 231.200),
        ("roary-na-for-absent", 60, 12, "genB", 94.928),
        ("rqtl-csv", 80, 40, "D1M8", 231.200),
        ("tassel-phenotype-header", 77, 40, "m8", 215.980),
        ("tetraploid-letters", 80, 30, "m8", 235.366),
        ("vcf-hds", 80, 20, "m8", 117.954),
    ],
)
def test_the_scan_is_right(enter, case, samples, predictors, marker, chisq):
    enter(case)
    read = Read()
    assert (read.cohort.n, read.store.predictors) == (samples, predictors)
    assert read.figure(marker) == pytest.approx(chisq, abs=2e-3)


@pytest.mark.parametrize(
    "case", ["sample-encoding-ignored", "sample-quoted", "title-as-wide-as-table", "trait-with-thousands"]
)
def test_the_trait_is_read(enter, case):
    enter(case)
    y = Read().cohort.y
    assert len(y) == 60
    assert y.mean() == pytest.approx(2210.48 if "thousands" in case else 21.886, rel=5e-5)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("bz2-table", "geno.tsv.bz2"),
        ("cross-two-letters", "geno.csv"),
        ("fid-iid-other-names", "c.ped --phenotypes pheno.txt --response height"),
        ("header-line-hits-phenotypes", "geno.csv --phenotypes pheno.csv --tables header_line=3"),
        ("header-line-hits-phenotypes", "geno.csv --phenotypes pheno.csv --tables geno.csv:header_line=3"),
        ("names-with-prefix", "geno.csv --tables positions_in_names=true"),
    ],
)
def test_init_reads_all_samples_and_markers(enter, case, words):
    enter(case)
    read = init(words)
    assert (read.cohort.n, read.store.predictors) == (40, 12)
    assert read.cohort.y.mean() == pytest.approx(11.42, abs=0.005)
    assert set(np.unique(np.nan_to_num(read.cohort.scores(read.cohort.predictors)))) == {0, 1, 2}


@pytest.mark.parametrize(
    ("case", "marker", "place"),
    [
        ("map-in-mb", "m2", ("1", "43385827")),
        ("map-position-heading", "snp1", ("1", "24000")),
        ("position-thousands-point", "snp1", ("1", "24000")),
        ("rqtl-csv", "D1M8", ("1", "51.1")),
    ],
)
def test_positions_are_kept(enter, case, marker, place):
    enter(case)
    assert Read().labels[marker][1:3] == place


@pytest.mark.parametrize(
    ("case", "samples", "predictors"),
    [
        ("line-named-median", 60, 30),
        ("oxford-id2-is-family", 60, 24),
        ("rqtl-missing-first-phenotype", 59, 24),
        ("rqtl-not-cc", 60, 24),
        ("title-with-quoted-word", 60, 30),
    ],
)
def test_all_samples_and_markers_are_read_without_a_setting(enter, case, samples, predictors):
    enter(case)
    read = Read()
    assert (read.cohort.n, read.store.predictors) == (samples, predictors)


def test_minus_nine_is_missing_among_a_covariates_levels(enter):
    enter("categorical-minus-nine")
    read = Read()
    assert (read.cohort.n, read.roster.terms[0]["levels"]) == (114, ["A", "B"])


def test_a_rare_copy_number_is_asked_about_and_kept(enter):
    enter("rare-copy-number-dropped")
    with pytest.raises(CatsisError, match=r"'4' is among calls.*tables\.not_missing"):
        Read()
    cohort = ingest(".", "geno.csv", {"not_missing": ["4"]}, phenotypes="pheno.csv", ploidy=0)[1].cohort
    assert cohort.scores(cohort.predictors).max() == 4  # and so none is NaN


def test_a_traits_name_is_cleaned_as_its_heading_is(enter):
    enter("trait-name-with-newline")
    traits = make_plan(resolve([read_config(Path("study.yaml"))], "test")).traits
    assert [each.name for each in traits] == ["height (cm)", "b"]
    assert ingest(".", "geno.vcf", phenotypes="pheno.csv", response=traits[0].config.cohort.response)[1].cohort.n == 40


def test_names_with_a_species_prefix_give_positions(enter):
    enter("names-with-prefix")
    labels = init("geno.csv").labels
    assert labels["Gm01_1000_T_C"][1:3] == ("Gm01", "1000")
    assert all(label.pos.isdecimal() for label in labels.values())


def test_init_prefers_the_physical_map(enter):
    enter("map-in-mb")
    assert init("geno.csv").labels["m2"].pos == "43385827"


@pytest.mark.parametrize(
    ("case", "marker", "gene"),
    [
        ("augustus-gtf", "m8", "g2"),
        ("ensembl-gene-types", "rs10", "SEGJ1"),
        ("ensembl-gene-types", "rs30", "LNC1"),
        ("genes-escape-codes", "snp1", "[31mAbc1"),
        ("genes-header-ignored", "snp1", "Abc1"),
        ("map-in-mb", "m2", "GeneA"),
    ],
)
def test_the_marker_lies_in_its_gene(enter, case, marker, gene):
    enter(case)
    assert Read().gene(marker) == (gene, 0)


def test_a_header_line_for_all_tables_is_asked_about(enter):
    enter("dart-star-rows")
    with pytest.raises(CatsisError, match=r"seems to have its header on line 1.*tables\.files") as caught:
        Read(header_line=6)
    assert Read(header_line=6, files=caught.value.answers[0].value).cohort.n == 80


def test_roarys_table_behind_row_names(enter):
    enter("roary-row-names")
    read = Read()
    assert (read.cohort.n, read.store.predictors) == (60, 12)


def test_a_samples_discrete_covariate_has_levels(enter):
    enter("sample-discrete-covariate")
    read = Read()
    assert len(read.roster.terms[0]["levels"]) == 3
    assert read.figure("rs5", "p") == pytest.approx(0.453, abs=1e-3)


def test_the_frequency_filter_counts_a_tetraploids_copies(enter):
    enter("tetraploid-maf")
    read = Read()
    (dropped,) = failing_predictors(read.cohort, FilterSettings(maf=0.05), 1)
    assert read.store.names(dropped.which) == ["m21", "m22", "m23"]


def test_stray_negative_codes_in_a_trait(enter, caplog):
    enter("trait-negative-codes")
    with pytest.raises(CatsisError, match=r"-3 and -1, .*tables\.missing.*tables\.not_missing"):
        Read()
    read = Read(missing=["-1", "-3"])
    assert (read.cohort.n, read.figure("m8")) == (75, pytest.approx(10.045, abs=1e-3))
    assert not caplog.text


def test_a_measurement_that_decides_the_trait_is_named(enter, capsys):
    enter("mic-leak")
    cli("init pan.csv --force", status=1)
    error = capsys.readouterr().err
    assert "column 'measurement_value': unlike the other predictors" in error
    for words, predictors in zip(advised(error)[-2:], (12, 13), strict=True):
        cli(words)
        assert Read().store.predictors == predictors


def test_no_filter_is_suggested_that_drops_everyone(enter):
    enter("filter-drops-everyone")
    read = init("geno.csv")
    suggested = yaml.safe_load(Path("new.yaml").read_text().replace("\n  # ", "\n  ")).get("filters") or {}
    missing = np.isnan(read.cohort.scores(read.cohort.predictors))
    assert missing.mean() > 0.1
    assert (missing.mean(axis=0) <= suggested.get("sample_missing", 1)).mean() >= 0.5
    assert (missing.mean(axis=1) <= suggested.get("predictor_missing", 1)).mean() >= 0.5


def test_a_class_of_three_is_the_trait_and_no_marker_is_guessed(enter):
    enter("guess-marker-over-class")
    cli("init t.csv --force")
    assert np.bincount(Read().cohort.y.astype(int)).tolist() == [14, 13, 13]
    assert Read().store.predictors == 12


def test_unknown_is_not_offered_as_the_case(enter, capsys):
    enter("unknown-as-case")
    cli("init geno.csv --response sex --force", status=1)
    (words,) = advised(capsys.readouterr().err)
    assert "--case Male --control Female" in " ".join(words)
    cli(words)
    assert np.bincount(Read().cohort.y.astype(int)).tolist() == [18, 18]


def test_a_table_in_long_form_gives_a_value_for_each_line(enter, capsys):
    enter("long-phenotypes")
    read = init("geno.csv --phenotypes pheno.csv --response height")
    assert "in long form" in capsys.readouterr().out
    assert (read.cohort.n, read.cohort.y.mean()) == (40, pytest.approx(11.42, abs=0.005))


@pytest.mark.workflow
def test_centred_calls_are_put_on_the_models_scale(enter, capsys):
    enter("predict-centred-coding")
    command("run", "study.yaml", "--until", "mixed", cwd=".")
    for name in ("new012", "centred"):
        cli(f"predict results {name}.csv --out {name}.tsv")
        said = capsys.readouterr().out
        assert ("from -1 to 1, but training's were diploid, from 0 to 2" in said) == (name == "centred")
        assert "trained the model" not in said
        predictions = pd.read_csv(f"{name}.tsv", sep="\t", index_col="sample")["prediction"]
        assert predictions["L080"] == pytest.approx(22.144, abs=1e-3)
    assert Path("centred.tsv").read_text() == Path("new012.tsv").read_text()


@pytest.mark.workflow
def test_predict_says_that_these_samples_trained_the_model(enter, capsys):
    enter("predict-on-training")
    command("run", "study.yaml", "--until", "mixed", cwd=".")
    shutil.copy("results/fit/mixed/model.json", "alone.json")
    for model in ("results", "alone.json"):
        cli(f"predict {model} c.bed --out p.tsv")
        said = capsys.readouterr().out
        assert "All 160 samples trained the model" in said
        assert "heldout.tsv" in said


@pytest.mark.workflow
def test_a_gene_in_chinese_is_drawn_or_warned_of(enter):
    enter("plot-cjk-boxes")
    said = " ".join(command("run", "study.yaml", cwd=".").split())
    assert result(".", "mixed/loci.tsv")["gene"][0] == "水稻基因"
    fonts = map(font_manager.get_font, font_manager.findSystemFonts())
    has_font = any(font.get_char_index(ord("稻")) for font in fonts)
    assert ("has boxes for '因', '基', '水', '稻'" in said) == (not has_font)
