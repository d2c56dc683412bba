"""Where a table has its samples, their IDs and the variants' positions."""

import logging

import numpy as np
import pandas as pd
import pytest
from helpers import frame, genotypes, ingest, read_store, variants, write_bed
from layouts import COUNTS, ids, spelt, write_rows, write_turned
from numpy.testing import assert_array_equal

from catsis.config.load import resolve
from catsis.errors import CatsisError
from catsis.io.tables.variant_map import site_in_name
from catsis.runner.plan import Plan

X, Y = genotypes(8, 30, 24, missing=0.05)
SHUFFLED = np.random.default_rng(8).permutation(30)
SITES = variants(len(X))


def write_phenotypes(folder, names=None, row_names=False):
    table = pd.DataFrame({"Taxa": names or ids(X), "ill": Y.astype(int)}).iloc[SHUFFLED]
    table.set_axis(range(1, 31)).to_csv(folder / "p.csv", index=row_names)
    return str(folder / "p.csv")


def assert_joined(roster):
    assert_array_equal(roster.cohort.scores(roster.cohort.predictors), X)
    assert_array_equal(roster.cohort.y, Y)


def places(store):
    return [label[1:3] for label in store.labels(range(store.predictors))]


def expected_places():
    return [(str(site.chrom), str(site.pos)) for site in SITES.itertuples()]


def test_the_orientation_is_found_and_said(tmp_path, caplog):
    caplog.set_level(logging.INFO, "catsis")
    store, roster = ingest(tmp_path, write_turned(tmp_path / "t.tsv", X, COUNTS), phenotypes=write_phenotypes(tmp_path))
    assert_joined(roster)
    assert "has a column for each sample, as the IDs of" in caplog.text
    assert store.labels([0]) == [("rs0", "1", "100", "A", "G")]
    assert places(store) == expected_places()


@pytest.mark.parametrize(
    ("header", "cells", "name"),
    [
        (["CHROM", "POS"], lambda site: [site.chrom, site.pos], "1:100"),
        (["chr", "SNP", "cM", "bp", "A1", "A2"], lambda site: [site.chrom, site.id, 0.5, site.pos, "A", "G"], "rs0"),
        (["", "snp", "chr", "pos"], lambda site: [site.Index + 1, site.id, site.chrom, site.pos], "rs0"),
        (["id", "chr", "pos", "depth"], lambda site: [site.id, site.chrom, site.pos, 30.5 + site.Index], "rs0"),
    ],
)
def test_leading_columns_describe_the_variants(tmp_path, header, cells, name):
    rows = [[*cells(site), *spelt(row, COUNTS)] for site, row in zip(SITES.itertuples(), X, strict=True)]
    store, x = read_store(tmp_path, write_rows(tmp_path / "t.tsv", [[*header, *ids(X)], *rows]), samples="columns")
    assert_array_equal(x, X)
    assert store.labels([0]) == [(name, "1", "100", "NA", "NA")]


def test_ones_and_zeros_count_an_allele_only_where_they_are_surely_a_haploids(tmp_path):
    store, _ = read_store(tmp_path, write_turned(tmp_path / "t.tsv", np.minimum(X, 1), COUNTS), samples="columns")
    assert (store.labels([0]), store.contents.allele_scale) == ([("rs0", "1", "100", "A", "G")], (1, 0, 1))
    store, _ = read_store(tmp_path, write_turned(tmp_path / "t.tsv", np.eye(5, 30), COUNTS), samples="columns")
    assert (store.labels([0]), store.contents.allele_scale) == ([("rs0", "1", "100", "NA", "NA")], None)


@pytest.mark.parametrize(("described", "names"), [(["chr"], ["A1", "A2", "A3"]), ([], ["ref", "A1", "B1"])])
def test_samples_named_like_describing_columns_stay(tmp_path, described, names):
    path = write_rows(tmp_path / "t.tsv", [["snp", *described, *names], ["m", *[1] * len(described), 0, 1, 2]])
    assert read_store(tmp_path, path, samples="columns")[0].samples.ids == names


@pytest.mark.parametrize("chrom", ["2.0", "2E+00", "\N{FULLWIDTH DIGIT TWO}"])
def test_a_chromosome_that_a_spreadsheet_respelt(tmp_path, chrom):
    path = write_rows(tmp_path / "t.tsv", [["snp", "chr", "pos", "a", "b"], ["m", chrom, 5, 0, 1]])
    assert places(read_store(tmp_path, path, samples="columns")[0]) == [("2", "5")]


def test_a_row_of_totals_is_no_sample_of_a_cross(tmp_path):
    rows = [
        ["id", "y", "m1", "m2"],
        ["", "", 1, 1],
        ["", "", 0, 7.5],
        *([f"s{i}", i, "AHB"[i % 3], "HBA"[i % 3]] for i in range(9)),
    ]
    store, _ = read_store(tmp_path, write_rows(tmp_path / "t.tsv", [*rows, ["Total", 36, "", ""]]))
    assert store.samples.ids == [f"s{i}" for i in range(9)]
    assert places(store) == [("1", "0.0"), ("1", "7.5")]


def write_cross(path, calls, first=("1.5", "f")):
    above = [["weight", "sex", *SITES["id"]], ["", "", *SITES["chrom"]], ["", "", *SITES["pos"] / 8]]
    mice = [[2.5 + mouse, "m", *row] for mouse, row in enumerate(calls)]
    mice[0][:2] = first
    return write_rows(path, above + mice, ",")


@pytest.mark.parametrize("first", [("-", "f"), ("-", "-"), ("", ""), ("NA", "f")])
def test_a_mouse_without_a_phenotype_is_no_header(tmp_path, first):
    calls = np.array(list("AHB"))[np.nan_to_num(X.T).astype(int)]
    store, roster = ingest(tmp_path, write_cross(tmp_path / "c.csv", calls, first), response="weight")
    assert (len(store.samples.ids), store.predictors, roster.cohort.n) == (30, 24, 29)


@pytest.mark.parametrize("parents", ["CB", "AB", "BN", "SR"])
def test_a_dominant_marker_in_words_is_read_as_in_letters(tmp_path, parents):
    codes = np.nan_to_num(X.T, nan=3).astype(int)
    codes[:, 0] = np.where(codes[:, 0] == 0, 0, 3)
    codes[:, 1] = np.where(codes[:, 1] == 2, 2, 4)
    a, b = parents
    words = np.array([a + a, a + b, b + b, f"not {a}{a}", f"not {b}{b}"])
    store, scores = read_store(tmp_path, write_cross(tmp_path / "c.csv", words[codes]))
    counts_b = np.array([[label.effect_allele == b] for label in store.labels(range(24))])
    np.testing.assert_allclose(np.where(counts_b, scores, 2 - scores), np.array([0, 1, 2, 4 / 3, 2 / 3])[codes.T])


def test_positions_with_fractions_are_centimorgans_unless_the_unit_is_given(tmp_path, caplog):
    path = write_rows(tmp_path / "t.tsv", [["snp", "chr", "pos", "a", "b"], ["m", 2, 0, 0, 1], ["n", 2, 3.5, 1, 2]])
    assert places(read_store(tmp_path, path, samples="columns")[0]) == [("2", "0.0"), ("2", "3.5")]
    assert "took positions such as '3.5' to be in cM" in caplog.text
    assert places(read_store(tmp_path, path, samples="columns", position_unit="Mb")[0]) == [
        ("2", "0"),
        ("2", "3500000"),
    ]


@pytest.mark.parametrize("names", [ids(X), [str(number) for number in range(11, 41)]], ids=["text", "numbers"])
@pytest.mark.parametrize("numbered_phenotypes", [False, True])
@pytest.mark.parametrize("heading", [None, False], ids=["write.csv", "write.table"])
def test_ids_are_found_behind_row_names(tmp_path, names, numbered_phenotypes, heading):
    table = frame(X).assign(id=names).rename(columns={"id": "line"}).set_axis(range(1, 31))
    table.to_csv(tmp_path / "t.csv", index_label=heading, na_rep="NA")
    phenotypes = write_phenotypes(tmp_path, names, numbered_phenotypes)
    store, roster = ingest(tmp_path, tmp_path / "t.csv", phenotypes=phenotypes, response="ill")
    assert store.samples.ids == names
    assert_joined(roster)


def test_ids_are_found_in_a_later_column(tmp_path):
    table = frame(X).rename(columns={"id": "accession"})
    table.insert(0, "plot", range(101, 131))
    table.to_csv(tmp_path / "t.csv", index=False)
    assert_joined(ingest(tmp_path, tmp_path / "t.csv", phenotypes=write_phenotypes(tmp_path))[1])


def test_a_running_number_is_not_taken_for_the_ids(tmp_path):
    bed = write_bed(tmp_path / "c", X, Y, ids=[str(number) for number in range(1, 31)])
    pd.DataFrame({"Taxa": ids(X), "order": range(1, 31), "ill": Y}).to_csv(tmp_path / "p.csv", index=False)
    with pytest.raises(CatsisError, match="no sample IDs in common"):
        ingest(tmp_path, bed, phenotypes=str(tmp_path / "p.csv"), response="ill")


def test_ids_in_both_directions_are_asked_about(tmp_path):
    names = [str(number) for number in range(1, 31)]
    frame(X).assign(id=names).set_axis(["line", *names[:24]], axis=1).to_csv(tmp_path / "t.csv", index=False)
    phenotypes = write_phenotypes(tmp_path, names)
    with pytest.raises(CatsisError, match="in both its header and its rows"):
        ingest(tmp_path, tmp_path / "t.csv", phenotypes=phenotypes)
    as_rows = {"files": {"t.csv": {"samples": "rows"}}}
    assert_joined(ingest(tmp_path, tmp_path / "t.csv", as_rows, phenotypes=phenotypes)[1])


def test_a_header_that_r_has_rewritten_is_reported_as_such(tmp_path):
    names = [f"{number}-1" for number in range(30)]
    rows = [["snp", *(f"X{number}.1" for number in range(30))], *([f"m{j}", *spelt(X[j], COUNTS)] for j in range(9))]
    with pytest.raises(CatsisError, match="the X that R puts before a digit"):
        ingest(tmp_path, write_rows(tmp_path / "t.tsv", rows), phenotypes=write_phenotypes(tmp_path, names))


def test_a_table_in_long_form_is_not_told_to_drop_rows(tmp_path):
    frame(X).melt("id").to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(CatsisError, match=r"long form\..* Reshape predictors"):
        read_store(tmp_path, tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("name", "columns", "header"),
    [
        ("m.bim", ["chrom", "id", "cm", "pos", "a1", "a2"], False),
        ("m.map", ["chrom", "id", "pos"], False),
        ("m.txt", ["id", "chrom", "pos"], ["SNP", "Chromosome", "Position"]),
    ],
)
def test_a_map_gives_positions_by_name(tmp_path, caplog, name, columns, header):
    frame(X).to_csv(tmp_path / "t.csv", index=False)
    SITES[columns].iloc[:0:-1].to_csv(tmp_path / name, sep="\t", header=header, index=False)
    store, _ = read_store(tmp_path, tmp_path / "t.csv", map=str(tmp_path / name))
    assert places(store) == [("NA", "NA"), *expected_places()[1:]]
    assert "no position for 1 variant(s)" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "line 1: .* no header of a map"),
        ("snp,chr,pos\nrs1,1,5\nrs1,2,5\n", "'rs1' is listed twice"),
        ("snp,chr,pos\nrs1,1,far\n", "line 2: the position 'far'"),
    ],
)
def test_a_bad_map_stops(tmp_path, text, message):
    frame(X).to_csv(tmp_path / "t.csv", index=False)
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(CatsisError, match=message):
        read_store(tmp_path, tmp_path / "t.csv", map=str(tmp_path / "m.csv"))


def test_convert_watches_the_map_and_a_table_s_phenotypes():
    def watched(predictors):
        config = resolve(
            [{"cohort": {"predictors": predictors, "phenotypes": "p.csv"}, "tables": {"map": "m"}}], "test"
        )
        return list(map(str, Plan(config).files["convert"]))

    assert watched("t.csv") == ["t.csv", "p.csv", "m"]
    assert watched("c.hmp") == ["c.hmp", "m"]
    assert watched("c.vcf") == ["c.vcf"]


@pytest.mark.parametrize("name", ["rs123", "PZB00859.1", "Q1_2", "S1_2", "chr1", "scaffold_12_345", "chr1_5_6"])
def test_other_names_hold_no_position(name):
    assert site_in_name(name) is None


def test_two_levels_give_one_indicator(tmp_path):
    rows = [["id", "m", "site"], ["a", "B", "x"], ["b", "R", "y"], ["c", "NA", "z"]]
    path = write_rows(tmp_path / "t.tsv", rows)
    store, x = read_store(tmp_path, path)
    assert store.names(range(store.predictors)) == ["m=R", "site=x", "site=y", "site=z"]
    assert_array_equal(x[0], [0, 1, np.nan])


def test_a_total_below_the_variants_is_no_variant(tmp_path, caplog):
    rows = ["marker,chrom,pos,a,b,c", "m1,1,100,AA,AG,GG", "m2,2,300,CC,CT,CC", "Total,3,400,,,"]
    (tmp_path / "t.csv").write_text("\n".join(rows) + "\n")
    store, _ = read_store(tmp_path, tmp_path / "t.csv", samples="columns")
    assert store.names(range(store.predictors)) == ["m1", "m2"]
    assert "left out 'Total'" in caplog.text
