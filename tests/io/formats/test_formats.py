"""Genotype files in, the same calls out."""

import gzip
import shutil

import cyvcf2
import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, frame, genotypes, read_store, variants, write_bed, write_vcf
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from imputed import write_ds
from numpy.testing import assert_array_equal

from catsis.errors import CatsisError
from catsis.io import text
from catsis.io.formats.registry import predictor_files
from catsis.io.writing.tsv import read_result, write_table
from catsis.results.score_table import write_scores

NAN = np.nan
calls = arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=40), elements=st.sampled_from([0, 1, 2, NAN]))


def assert_same_calls(first, second):
    """Formats may count either allele, so long as they say which."""
    (store, x), (other, z) = first, second
    for ours, theirs, a, b in zip(store.labels(range(len(x))), other.labels(range(len(z))), x, z, strict=True):
        assert ours.predictor == theirs.predictor
        assert_array_equal(a, 2 - b if theirs.effect_allele == ours.other_allele else b)
    assert store.samples.ids == other.samples.ids


@given(calls, st.sampled_from(["bed", "sample-major", "vcf", "csv"]))
def test_any_calls_come_back(tmp_path_factory, x, kind):
    folder = tmp_path_factory.mktemp("calls")
    if kind == "csv":
        frame(x).to_csv(path := folder / "c.csv", index=False, na_rep="NA")
    else:
        path = (
            write_vcf(folder / "c.vcf", x)
            if kind == "vcf"
            else write_bed(folder / "c", x, x[0] * 0, sample_major=kind != "bed")
        )
    assert_array_equal(read_store(folder, path)[1], x)


@pytest.mark.parametrize("name", ["cohort.pgen", "cohort.vcf.gz", "cohort.bcf", "cohort.ped.gz", "cohort.raw.gz"])
def test_what_plink_and_bcftools_write_equals_the_bed(tmp_path, name):
    assert_same_calls(read_store(tmp_path, REFERENCE / "cohort.bed"), read_store(tmp_path, REFERENCE / name))


@pytest.mark.parametrize("name", ["sites.vcf", "sites.bcf", "sites.pgen"])
def test_multiallelic_haploid_and_half_missing_calls_and_repeated_ids(tmp_path, name):
    store, x = read_store(tmp_path, REFERENCE / name)
    assert_array_equal(x, [[1, 1, 0, NAN], [0, 1, 2, NAN], [0, 2, NAN, 1], [0, 1, 2, NAN], [2, 0, 1, 0]])
    assert store.names(range(5)) == ["rs1:1:10:A:C", "rs1:1:10:A:T", "1:20:G:A", "rs2:1:30:T:G", "rs2:1:40:T:TA"]


def test_a_glob_of_chromosomes_in_natural_order_and_any_sample_order(tmp_path):
    x, y = genotypes(1, 21, 30)
    order, bim = np.random.default_rng(0).permutation(21), variants(30)
    write_bed(tmp_path / "chr2", x[:10], y, bim[:10])
    write_bed(tmp_path / "chr10", x[10:20, order], y[order], bim[10:20], ids=[f"s{i}" for i in order])
    write_bed(tmp_path / "chrX", x[20:], y, bim[20:])
    store, read = read_store(tmp_path, *predictor_files([f"{tmp_path}/chr*"]))
    assert_array_equal(read, x)
    assert store.names(range(30)) == bim["id"].tolist()


@pytest.mark.parametrize("kind", ["bed", "dosages"])
def test_samples_that_a_later_file_lacks_get_missing_calls(tmp_path, caplog, kind):
    x, y = genotypes(1, 21, 30)
    bim = variants(30)
    first = write_bed(tmp_path / "chr1", x[:20], y, bim[:20])
    if kind == "bed":
        later = write_bed(tmp_path / "chrX", x[20:, :1:-1], y[2:], bim[20:], ids=[f"s{i}" for i in range(20, 1, -1)])
        x[20:, :2] = NAN
    else:
        x[20:] /= 4
        later = write_ds(tmp_path / "x.vcf", x[20:, :19], bim[20:])
        x[20:, 19:] = NAN
    assert_array_equal(read_store(tmp_path, first, later)[1], x)
    assert "lacks 2 of the samples of" in caplog.text
    with pytest.raises(CatsisError, match=r"hold different samples.*Put the file that has all samples first"):
        read_store(tmp_path, later, first)


def test_the_table_of_variants_has_typed_positions(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("snp,chr,cM,a,b\n007,01,0,0,1\nNA,X,3.5,1,2\nc,NA,NA,1,2\n")
    store = read_store(tmp_path, path, samples="columns")[0]
    table = store.variants()
    assert table[["predictor", "chrom", "bp"]].to_numpy().tolist() == [["007", "01", 0], ["NA", "X", 0], ["c", "NA", 0]]
    assert_array_equal(table["pos"], [0, 3.5, NAN])
    assert [each["pos"] for each in store.describe(np.arange(3))] == [None] * 3
    write_scores(tmp_path / "s.tsv", store, np.arange(2), {"p": np.array([1 / 3, NAN]), "exact": np.arange(2) > 0}, 1)
    assert (tmp_path / "s.tsv").read_text().replace("\t", " ").splitlines() == [
        "predictor chrom pos effect_allele other_allele pos_unit p exact",
        "007 01 0.0 NA NA cM 0.333333333333 false",
        "NA X 3.5 NA NA cM NA true",
    ]


@pytest.mark.parametrize(
    ("name", "heading", "last", "message"),
    [
        ("map.csv", "depth", 30, "'depth' may hold positions. If so, head that column pos"),
    ],
)
def test_doubtful_positions_stop_the_run(tmp_path, name, heading, last, message):
    (tmp_path / "t.csv").write_text("id,m,n\na,0,1\nb,2,1\n")
    (tmp_path / name).write_text(f"marker,chr,{heading}\nm,1,2\nn,1,{last}\n")
    with pytest.raises(CatsisError, match=message):
        read_store(tmp_path, tmp_path / "t.csv", map=str(tmp_path / name))


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("cohort.bed", lambda raw: raw[:-7], r"expected 2283 bytes .* found 2276. The file is truncated"),
        ("cohort.bed", lambda raw: b"chr1\t1\t2\n", "not a PLINK .bed"),
        ("cohort.bim", None, r"cohort\.bim: no such file \(it must lie beside cohort\.bed"),
        ("cohort.bim", lambda raw: raw.replace(b"\t300\t", b"\t"), r"cohort\.bim, line 3: 5 fields"),
        ("cohort.fam", lambda raw: raw.replace(b"s9 s9", b"s8 s8"), r"lines 9, 10: duplicate samples \('s8'\)"),
        ("cohort.pgen", lambda raw: raw[:-90], "may be truncated"),
        ("cohort.vcf.gz", lambda raw: raw[:-28], "cut off"),
        ("cohort.vcf.gz", lambda raw: gzip.compress(gzip.decompress(raw))[:-300], "cut off"),
        ("cohort.vcf.gz", lambda raw: gzip.decompress(raw)[:-41], "line 67: 140 calls for 150 samples"),
        ("cohort.vcf.gz", lambda raw: gzip.decompress(raw).replace(b"1/1", b"1/2"), r"line 8: sample 's\d+' has '1/2'"),
        ("cohort.bcf", lambda raw: raw[:-200], "cut off"),
        ("cohort.ped.gz", lambda raw: raw[:-30], "cut off"),
        ("cohort.ped.gz", lambda raw: gzip.decompress(raw)[:-5], "line 150: 124 fields"),
    ],
)
def test_damaged_files_are_refused(tmp_path, name, damage, message):
    shutil.copytree(REFERENCE, tmp_path, dirs_exist_ok=True)
    path = tmp_path / name
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    with pytest.raises(CatsisError, match=message):
        read_store(tmp_path, path.with_suffix(".bed") if path.suffix in (".bim", ".fam") else path)
    assert not list(tmp_path.glob("*/*store"))


@pytest.mark.parametrize(
    ("name", "start", "filler", "message"),
    [
        ("a.csv", b"id,x\n", b"0", "longer than the limit"),
        ("a.vcf", b"##", b"0", "longer than"),
        ("a.csv", b"id,x\n", b"\n", "blank lines"),
    ],
)
def test_limits(tmp_path, monkeypatch, name, start, filler, message):
    monkeypatch.setattr(text, "MAX_LINE", 1000)
    monkeypatch.setattr("catsis.io.formats.vcf.MAX_LINE", 1000)
    (tmp_path / name).write_bytes(start + filler * 3_000_000)
    with pytest.raises(CatsisError, match=message):
        read_store(tmp_path, tmp_path / name)


def test_a_gzip_bomb_is_refused(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0" * (1 << 24)) * 64)
    with pytest.raises(CatsisError, match="limit"):
        read_store(tmp_path, tmp_path / "a.csv.gz")


@given(st.lists(st.floats(0, 1e300) | st.just(NAN) | st.integers(0, 10**9).map(float), min_size=60, max_size=60))
def test_the_score_table_keeps_twelve_digits(tmp_path_factory, values):
    folder = tmp_path_factory.mktemp("scores")
    write_scores(
        folder / "t.tsv", read_store(folder, REFERENCE / "cohort.bed")[0], np.arange(60), {"v": np.array(values)}, 1
    )
    rows = [line.split("\t") for line in (folder / "t.tsv").read_text().splitlines()[1:]]
    assert [row[0] for row in rows] == [f"rs{j}" for j in range(60)]
    np.testing.assert_allclose([float(row[-1].replace("NA", "nan")) for row in rows], values, rtol=1e-11, atol=1e-322)


def test_text_stays_text_in_our_tables(tmp_path):
    names = ["=cmd|' /C calc'!A0", "+1", "-x", "@SUM(A1)", "'=a", 'say "hi"', "007", "NA", "$(touch x)"]
    write_table(tmp_path / "t.tsv", {"predictor": names, "=h": range(9)})
    raw = pd.read_csv(tmp_path / "t.tsv", sep="\t", dtype=str, keep_default_na=False)
    assert not any(cell[0] in "=+-@" for cell in [*raw.columns, *raw["predictor"]])
    assert read_result(tmp_path / "t.tsv")["predictor"].tolist() == names
    pd.DataFrame([range(9), range(1, 10)], columns=names).rename_axis("id").to_csv(tmp_path / "in.csv")
    assert read_store(tmp_path, tmp_path / "in.csv")[0].names(range(9)) == names


@pytest.mark.parametrize(
    ("bed", "other"),
    [
        ("regenie/example.bed", "regenie/example.pgen"),
        ("bedmatrix_raw/example.bed", "bedmatrix_raw/example.raw"),
        ("bglr_ped/sample.bed", "bglr_ped/sample.ped"),
        ("snpstats/sample.bed", "snpstats/sample.ped.gz"),
    ],
)
def test_other_projects_pairs_agree(data, tmp_path, bed, other):
    assert_same_calls(*(read_store(tmp_path, data / "formats" / name) for name in (bed, other)))


def test_other_projects_beds(data, tmp_path):
    read = {path.stem: read_store(tmp_path, path)[1] for path in (data / "formats").glob("*/*.bed")}
    assert_array_equal(read["some_missing"].T, np.load(data / "formats/plink_bed_sample_files/some_missing.val.npy"))
    assert read["example_3chr"].shape == (500, 500)
    assert read["smallmode0"].shape == (
        len((data / "formats/plink_bed_sample_files/smallmode0.bim").read_text().splitlines()),
        4,
    )


def test_the_vcf_specifications_files_equal_htslib(data, tmp_path):
    paths, refused = sorted((data / "formats/vcf_hts_specs").glob("*/passed/*.vcf")), 0
    for path in paths:
        reader, expected = cyvcf2.VCF(str(path)), []
        for record in reader if reader.samples else ():
            called = [call[:-1] for call in record.genotypes] if "GT" in record.FORMAT else [[-1]] * len(reader.samples)
            for alt in range(1, max(len(record.ALT), 1) + 1):
                expected.append(
                    [NAN if -1 in call else call.count(alt) * (2 if len(call) == 1 else 1) for call in called]
                )
        if path.name == "passed_ploidy_000.vcf":  # a diploid's call beside a triploid counts as its share of three
            expected = np.multiply(expected, [1, 1.5]).tolist()
        if expected:
            assert_array_equal(read_store(tmp_path, path)[1], expected, err_msg=str(path))
        else:
            refused += 1
            with pytest.raises(CatsisError, match="no genotypes" if reader.samples else "no samples"):
                read_store(tmp_path, path)
    assert len(paths) == 75
    assert 28 <= refused < 75


@pytest.mark.parametrize(
    ("shortened", "reason"), [("psam", "149 samples, and it holds 150"), ("pvar", "59 variants, and it holds 60")]
)
def test_a_pgen_with_the_wrong_lists_is_refused_in_words(tmp_path, shortened, reason):
    for ending in ("pgen", "pvar", "psam"):
        lines = (REFERENCE / f"cohort.{ending}").read_bytes().splitlines(keepends=True)
        (tmp_path / f"c.{ending}").write_bytes(b"".join(lines[:-1] if ending == shortened else lines))
    with pytest.raises(CatsisError, match=rf"\(they list {reason}\)"):
        read_store(tmp_path, tmp_path / "c.pgen")
