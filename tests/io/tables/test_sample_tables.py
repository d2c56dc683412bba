"""Tables of phenotypes: rewritten IDs, rows of totals, and PLINK's conventions."""

import numpy as np
import pandas as pd
import pytest
from helpers import genotypes, ingest, write_bed
from numpy.testing import assert_array_equal

from catsis.cohort.keep_lists import listed_samples
from catsis.errors import CatsisError
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.joining import match_samples
from catsis.io.tables.sample_files import read_pedigree
from catsis.io.tables.sample_tables import read_sample_table
from catsis.io.tables.samples import Samples

X, Y = genotypes(1, 24, 8)
IDS = [f"s{i}" for i in range(24)]
PCS = np.random.default_rng(0).normal(size=(3, 24)).round(4)


def write(path, *columns, header=()):
    rows = [*([header] if header else []), *zip(*columns, strict=True)]
    path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    return str(path)


@pytest.mark.parametrize("others_match", [True, False])
@pytest.mark.parametrize(
    ("own", "rewritten", "difference"),
    [
        ("080", "80", "leading zeros"),
        ("80", "0080", "leading zeros"),
        ("17", "17.0", "the way that a number"),
        ("100000", "1e+05", "the way that a number"),
        ("123456789012", "1.23457E+11", "the way that a number"),
        ("33-16", "X33.16", "punctuation, or the X"),
        ("B-73", "B.73", "punctuation"),
        ("Mo17", "MO17", "letter case"),
    ],
)
def test_rewritten_ids_stop_the_join(tmp_path, own, rewritten, difference, others_match):
    bed = write_bed(tmp_path / "c", X, Y, ids=[own, *IDS[1:]])
    ids = [rewritten, *(IDS[1:] if others_match else [f"t{iid}" for iid in IDS[1:]])]
    with pytest.raises(CatsisError, match=f"1 unmatched .* only by {difference}") as caught:
        ingest(tmp_path, bed, phenotypes=write(tmp_path / "p.txt", ids, Y, header=["IID", "t"]))
    assert f"{rewritten!r} and {own!r}" in str(caught.value)


def test_rewritten_families_and_list_entries_stop_too(tmp_path):
    families = ["007", *IDS[1:]]
    bed = write_bed(tmp_path / "c", X, Y, families=families)
    table = write(tmp_path / "p.txt", ["7", *IDS[1:]], IDS, Y, header=["FID", "IID", "t"])
    with pytest.raises(CatsisError, match=r"leading zeros \('7' and '007'\)"):
        ingest(tmp_path, bed, phenotypes=table)
    with pytest.raises(CatsisError, match=r"out\.txt: .* letter case \('S3' and 's3'\)"):
        ingest(tmp_path, bed, filters={"remove_samples": write(tmp_path / "out.txt", ["s2", "S3"])})


def test_an_id_that_matches_is_never_taken_for_a_rewritten_one(tmp_path):
    bed = write_bed(tmp_path / "c", X, Y, ids=["007", "7", *IDS[2:]])
    table = write(tmp_path / "p.txt", ["other", "7", *IDS[2:]], Y, header=["IID", "t"])
    assert_array_equal(ingest(tmp_path, bed, phenotypes=table)[1].cohort.y, Y[1:])


@pytest.mark.parametrize("label", ["Total", "Mean", ""])
def test_a_row_of_totals_is_no_phenotype(tmp_path, label):
    body = pd.DataFrame({"t": Y, "age": np.arange(24) + 30}, IDS)
    last = body.agg(["mean" if label == "Mean" else "sum"]).set_axis([label])
    pd.concat([body, last]).to_csv(tmp_path / "p.csv", index_label="IID")
    bed = write_bed(tmp_path / "c", X, Y * 0)
    roster = ingest(tmp_path, bed, phenotypes=str(tmp_path / "p.csv"), covariates=["age"])[1]
    assert_array_equal(roster.cohort.y, Y)


@pytest.mark.parametrize("stranger_first", [False, True])
@pytest.mark.parametrize(
    ("families", "ids"), [(["0"] * 24, IDS), (IDS, IDS), ([str(i // 2) for i in range(24)], ["1", "2"] * 12)]
)
def test_plinks_phenotypes_need_no_header(tmp_path, families, ids, stranger_first):
    bed = write_bed(tmp_path / "c", X, Y * 0 - 10, ids=ids, families=families)
    rows = list(zip(families, ids, [0, *(Y[1:] + 1).astype(int)], strict=True))[::-1]
    if stranger_first:
        rows.insert(0, ("far", "away", 2))
    roster = ingest(tmp_path, bed, phenotypes=write(tmp_path / "c.pheno", *zip(*rows, strict=True)))[1]
    assert roster.response["column"] == "PHENO1"
    assert_array_equal(roster.cohort.y, Y[1:])


@pytest.mark.parametrize("header", [(), ("#FID", "IID", "PC1", "PC2", "PC3")], ids=["PLINK 1.9", "PLINK 2"])
def test_an_eigenvec_leaves_the_trait_to_the_fam(tmp_path, header):
    table = write(tmp_path / "c.eigenvec", IDS, IDS, *PCS, header=header)
    roster = ingest(tmp_path, write_bed(tmp_path / "c", X, Y), phenotypes=table, covariates=["PC1", "PC2"])[1]
    assert_array_equal(roster.cohort.y, Y)
    assert_array_equal(roster.cohort.covariates, PCS[:2])
    traits = write(tmp_path / "c.pheno", IDS, IDS, 2 - Y.astype(int))
    roster = ingest(tmp_path, tmp_path / "c.bed", phenotypes=[table, traits], covariates=["PC3"])[1]
    assert_array_equal(roster.cohort.y, 1 - Y)


def test_a_header_of_years_is_a_header(tmp_path):
    table = write(tmp_path / "p.txt", range(1, 25), Y.astype(int), 1 - Y.astype(int), header=["line", 2019, 2020])
    bed = write_bed(tmp_path / "c", X, Y, ids=[str(i) for i in range(1, 25)])
    assert_array_equal(ingest(tmp_path, bed, phenotypes=table, response="2020")[1].cohort.y, 1 - Y)


def test_sid_tells_samples_apart(tmp_path):
    write(tmp_path / "c.psam", "aacd", "1211", "1122", header=["#IID", "SID", "SEX"])
    samples = read_pedigree(tmp_path / "c.psam", TableOptions())
    assert samples.ids == ["a_1", "a_2", "c", "d"]

    def rows(*columns, header):
        write(tmp_path / "p.txt", *columns, header=header)
        return match_samples(samples, read_sample_table(tmp_path / "p.txt", TableOptions(), samples))

    assert rows("caa", "121", "010", header=["#IID", "SID", "t"]) == [2, 1, 0, None]
    assert rows("ca", "12", "01", header=["#IID", "SID", "t"]) == [None, 1, 0, None]
    assert rows("da", "01", header=["#IID", "t"]) == [1, 1, None, 0]
    for entry, listed in [("a", [0, 1]), ("a 2", [1]), ("a_1", [0])]:
        (tmp_path / "keep").write_text(entry)
        assert np.flatnonzero(listed_samples(tmp_path / "keep", samples, TableOptions(), True)).tolist() == listed


def test_doubtful_covariates_stop_until_they_are_settled(tmp_path):
    ages = [999, *range(30, 53)]
    table = write(tmp_path / "p.txt", IDS, ages, ["Oslo", "Oslo.", "Rome"] * 8, header=["IID", "age", "site"])

    def read(**tables):
        bed = write_bed(tmp_path / "c", X, Y)
        return ingest(tmp_path, bed, tables, phenotypes=table, covariates=["age", "site"])[1]

    with pytest.raises(CatsisError, match="column 'age': holds 999, which would lie apart"):
        read()
    with pytest.raises(CatsisError, match=r"column 'site': the levels 'Oslo', 'Oslo\.' differ only in punctuation"):
        read(missing=[999])
    assert read(missing=[999], similar_levels="same").cohort.covariates.shape == (2, 23)
    assert read(not_missing=[999], similar_levels="different").cohort.covariates.shape == (3, 24)


def test_rotated_phenotypes_may_have_their_ids_in_any_row(tmp_path):
    (tmp_path / "p.csv").write_text("height,1.5,2.5,3.5\nid,a,b,c\nsex,m,f,f\n")
    table = read_sample_table(tmp_path / "p.csv", TableOptions(), Samples("g.csv", ["c", "a", "b"]))
    assert (table.ids, table.columns) == (["a", "b", "c"], {"height": ["1.5", "2.5", "3.5"], "sex": ["m", "f", "f"]})
