"""PLINK's conventions for variants: excluded positions, short .bim rows and sex chromosomes."""

import json
import shutil

import numpy as np
import pytest
from helpers import REFERENCE, genotypes, read_store, result, run, variants, write_bed, write_vcf
from numpy.testing import assert_array_equal
from peer_cohorts import write_sex_linked
from predicting import bed, predicted, trained_on, vcf

from catsis.cohort.cohort import Cohort
from catsis.cohort.filters import failing_predictors
from catsis.cohort.genotypes.matrix import Matrix
from catsis.config.model import Config
from catsis.errors import CatsisError
from catsis.io.formats.convert import convert
from catsis.io.store.source import ReadRequest
from catsis.settings.cohort import FilterSettings

PLINK = json.loads((REFERENCE / "conventions.json").read_text())["sex_linked"]
NAN = np.nan
EXCLUDED = [0, 7, 8, 59]


def whole(store):
    return Cohort.whole(Matrix.of_store(store))


def negate(path, column, header_lines):
    rows = [line.split("\t") for line in path.read_text().splitlines()]
    for row in EXCLUDED:
        rows[header_lines + row][column] = "-" + rows[header_lines + row][column]
    path.write_text("".join("\t".join(row) + "\n" for row in rows))


@pytest.mark.parametrize(
    ("name", "listing"),
    [("cohort.bed", "bim"), ("cohort.ped.gz", "map"), ("cohort.pgen", "pvar"), ("cohort.pgen", "bim")],
)
def test_a_negative_position_excludes_the_variant(tmp_path, caplog, name, listing):
    shutil.copytree(REFERENCE, tmp_path, dirs_exist_ok=True)
    if listing == "pvar":
        negate(tmp_path / "cohort.pvar", column=1, header_lines=1)
    else:
        (tmp_path / "cohort.pvar").unlink()
        negate(tmp_path / f"cohort.{listing}", column=3, header_lines=0)
    store, x = read_store(tmp_path, tmp_path / name)
    kept = np.setdiff1d(np.arange(60), EXCLUDED)
    assert store.names(range(store.predictors)) == [f"rs{j}" for j in kept]
    assert_array_equal(x, read_store(tmp_path, REFERENCE / name)[1][kept])
    assert_array_equal(whole(store).scores(np.array([55, 0, 6])), x[[55, 0, 6]])
    assert "Left out 4 variant(s) with a negative position" in caplog.text


def test_negative_positions_across_files(tmp_path):
    x, y = genotypes(1, 9, 12)
    x[10, 0] = 1
    bim = variants(12)
    bim.loc[[3, 5, 8], "pos"] *= -1
    write_bed(tmp_path / "a", x[:4], y, bim[:4])
    write_bed(tmp_path / "b", x[4:8, ::-1], y, bim[4:8], ids=[f"s{i}" for i in range(8, -1, -1)])
    path = tmp_path / "c.vcf"
    write_vcf(path, x[8:], bim[8:])
    path.write_text(path.read_text().replace("rs10\tG\tA\t.\t.\t.\tGT\t1|0", "rs10\tG\tA\t.\t.\t.\tGT\t1/1/1"))
    x[10, 0] = 3
    assert_array_equal(read_store(tmp_path, tmp_path / "a.bed", tmp_path / "b.bed", path)[1], x[bim["pos"] > 0])


def test_a_model_that_was_trained_on_a_negative_position_still_finds_it(tmp_path):
    model = trained_on(bed(tmp_path / "a.bed", "1 20 r2 C T 0 2"))
    new = bed(tmp_path / "b.bed", "1 -20 r2 C T 0 2")
    assert predicted(model, new, "--min-overlap", 0)["imputed"].tolist() == [1, 1]
    model.write_text(model.read_text().replace('"pos": 20', '"pos": -20'))
    assert predicted(model, new)["log_odds"].tolist() == [-0.75, 1.25]


@pytest.mark.parametrize("name", ["cohort.bed", "cohort.pgen"])
def test_a_bim_may_lack_centimorgans_but_no_other_column(tmp_path, name):
    shutil.copytree(REFERENCE, tmp_path, dirs_exist_ok=True)
    (tmp_path / "cohort.pvar").unlink()
    variants(60).drop(columns="cm").to_csv(tmp_path / "cohort.bim", sep="\t", header=False, index=False)
    store, x = read_store(tmp_path, tmp_path / name)
    full, expected = read_store(tmp_path, REFERENCE / "cohort.bed")
    assert list(store.all_labels()) == list(full.all_labels())
    assert_array_equal(x, expected)
    variants(60).drop(columns="a2").to_csv(tmp_path / "cohort.bim", sep="\t", header=False, index=False)
    with pytest.raises(CatsisError, match="line 1: 5 fields, where 6 are expected"):
        read_store(tmp_path, tmp_path / name)


def test_heterozygous_haploid_calls_are_missing_as_in_plink(tmp_path, caplog):
    path = write_sex_linked(tmp_path)
    ours = read_store(tmp_path, path)[1]
    assert "Took 12 heterozygous haploid call(s) of males, at 8 variant(s) on X" in caplog.text
    assert "Took 3 heterozygous haploid call(s) of males, at 2 variant(s) on Y" in caplog.text
    path.write_bytes(bytes.fromhex(PLINK["masked_bed"]))
    path.with_suffix(".fam").write_text(path.with_suffix(".fam").read_text().replace(" 1 1\n", " 0 1\n"))
    assert_array_equal(ours, read_store(tmp_path, path)[1])


@pytest.mark.parametrize(
    ("sites", "rule", "masked", "warned"),
    [
        (["X 5000000"], "auto", True, True),
        (["23 5000000"], "auto", True, True),
        (["NC_000023.11 5000000"], "auto", True, True),
        (["X 5000000"], "keep", False, True),
        (["X 100000"], "auto", False, False),
        (["X 155800000"], "auto", False, False),
        (["X 100000"], "missing", True, True),
        (["X 100000", "PAR1 90000"], "auto", True, True),
        (["X 0"], "auto", False, True),
        (["X 0"], "missing", True, True),
        (["XY 5000000"], "missing", False, False),
        (["MT 500"], "missing", False, False),
        (["23 5000000", "29 1"], "missing", False, False),
        (["X 5000000", "29 1"], "auto", False, True),
    ],
)
def test_where_a_male_is_haploid(tmp_path, caplog, sites, rule, masked, warned):
    path = bed(tmp_path / "c.bed", *(f"{site} v{j} G A 1 1 1 2 0" for j, site in enumerate(sites)), sexes="12011")
    store = convert([path], tmp_path / "store", ReadRequest(haploid_heterozygotes=rule))
    assert_array_equal(whole(store).scores(np.arange(1))[0], [NAN if masked else 1, 1, 1, 2, 0])
    assert ("1 heterozygous haploid call(s)" in caplog.text) == warned


def test_a_chromosome_23_that_is_diploid_in_males_is_kept(tmp_path, caplog):
    x = genotypes(1, 40, 10, missing=0)[0]
    records = [" ".join([f"23 {5_000_000 + j} v{j} G A", *map(str, row)]) for j, row in enumerate(x)]
    assert_array_equal(read_store(tmp_path, bed(tmp_path / "c.bed", *records, sexes="12" * 20))[1], x)
    assert "wrong sexes, or that this chromosome is an autosome" in caplog.text


def test_a_ped_gives_the_sex_too(tmp_path):
    (tmp_path / "c.map").write_text("X v 0 5000000\n")
    (tmp_path / "c.ped").write_text("a a 0 0 1 1 A G\nb b 0 0 2 1 A G\nc c 0 0 1 2 G G\n")
    assert_array_equal(read_store(tmp_path, tmp_path / "c.ped")[1], [[NAN, 1, 0]])


def test_predict_treats_males_as_the_training_did(tmp_path):
    path = bed(tmp_path / "c.bed", "X 5000000 v G A 1 1 2", sexes="121")
    model = trained_on(path)
    assert predicted(model, path)["imputed"].tolist() == [1, 0, 0]
    model.write_text(model.read_text().replace('"auto"', '"keep"'))
    assert predicted(model, path)["log_odds"].tolist() == [0.25, 0.25, 1.25]


def test_the_default_rule_reaches_the_store_as_auto():
    assert Config().cohort.haploid_heterozygotes == "auto"


@pytest.mark.workflow
def test_the_setting_reaches_the_screen(tmp_path):
    x, y = genotypes(3, 40, 8, missing=0)
    write_bed(tmp_path / "c", x, y, variants(8).assign(chrom="X", pos=0))
    fam = tmp_path / "c.fam"
    fam.write_text(fam.read_text().replace(" 0 0 0 ", " 0 0 1 ", 10))
    output = run(tmp_path, "--until", "screen", cohort={"predictors": "c.bed", "haploid_heterozygotes": "missing"})
    assert f"Took {(x[:, :10] == 1).sum()} heterozygous haploid" in output
    assert result(tmp_path, "screen/scores.tsv")["n"].tolist() == (40 - (x[:, :10] == 1).sum(axis=1)).tolist()


def failing_equilibrium(store):
    (dropped,) = failing_predictors(whole(store), FilterSettings(hwe=0.01), 1)
    return store.names(dropped.which)


def test_hardy_weinberg_drops_what_plink_drops(tmp_path):
    store = read_store(tmp_path, write_sex_linked(tmp_path))[0]
    failing = failing_equilibrium(store)
    assert {"v0", "v6", "v21"} <= set(failing)
    assert [name for name in store.names(range(30)) if name not in failing] == PLINK["passing_hwe"]


def test_hardy_weinberg_passes_over_x_without_sexes(tmp_path, caplog):
    path = vcf(tmp_path / "c.vcf", *(f"{chrom} 9 v{chrom} A G" + " 0 1" * 20 for chrom in ("1", "X", "Y", "M")))
    assert failing_equilibrium(read_store(tmp_path, path)[0]) == ["v1"]
    assert "passes over the 1 variant(s) on X" in caplog.text
