"""Tables as people save them."""

import gzip

import numpy as np
import pandas as pd
import pytest
from helpers import ingest, read_store
from numpy.testing import assert_array_equal

from catsis.errors import CatsisError
from catsis.io.tables import word_grid
from catsis.io.tables.cell_values import TableOptions
from catsis.paper import round1

NAN = np.nan
CLEAN = "id,dose,snp,café,n\n007,0.5,AG,red,0\n7,NA,GG,blue,1\nb,12.25,GG,red,NA\nc,-3,NA,NA,2\n"
NAMES = ["dose", "snp", "café=red", "n"]
SCORES = [[0.5, NAN, 12.25, -3], [1, 0, 0, NAN], [1, 0, 1, NAN], [0, 1, NAN, 2]]
SAVED = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "declared delimiter": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "title": ("My study\n\n" + CLEAN).encode(),
    "title with quotes": ('Yields of 2024,"north" field only\n' + CLEAN).encode(),
    "padded title": ("Exported on Monday,,,,\n,,,,\n" + CLEAN).encode(),
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n").encode(),
    "empty columns": CLEAN.replace("\n", ",,\n").encode(),
    "stray spaces": CLEAN.replace(",", " ,\xa0").encode(),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()).encode(),
    "letter case": CLEAN.replace("id", "ID")
    .replace("b,12.25,GG,red", "b,12.25,gg,Red")
    .replace("AG,red", "a/g,red")
    .encode(),
    "R's row names": CLEAN.removeprefix("id,").encode(),
    "pandas' index": CLEAN.removeprefix("id").encode(),
    **{
        f"missing as {word!r}": CLEAN.replace("NA", word).encode()
        for word in ["", "n/a", "NaN", "#N/A", ".", "-", "NULL"]
    },
}


def column(tmp_path, cells, **tables):
    (tmp_path / "t.csv").write_text("id;x\n" + "".join(f"s{i};{cell}\n" for i, cell in enumerate(cells)))
    store, scores = read_store(tmp_path, tmp_path / "t.csv", **tables)
    return dict(zip(store.names(range(len(scores))), np.nan_to_num(scores, nan=-1).tolist(), strict=True))


def assert_clean(store, scores):
    assert ([name.lower() for name in store.names(range(store.predictors))], store.samples.ids) == (
        NAMES,
        ["007", "7", "b", "c"],
    )
    assert_array_equal(scores, SCORES)


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_clean_result(tmp_path, way):
    (tmp_path / "t.csv").write_bytes(SAVED[way])
    assert_clean(*read_store(tmp_path, tmp_path / "t.csv"))


@pytest.mark.parametrize("chunk", [6, 1 << 20])
def test_workbooks_parquet_and_samples_in_columns(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(word_grid, "CHUNK_CELLS", chunk)
    (tmp_path / "t.csv").write_text(CLEAN)
    table = pd.read_csv(tmp_path / "t.csv", dtype={"id": str})
    table.to_excel(tmp_path / "t.xlsx", index=False, startrow=2, startcol=1)
    table.set_index("id").rename_axis(None).to_parquet(tmp_path / "t.parquet")
    table.set_index("id").T.to_csv(tmp_path / "turned.tsv", sep="\t")
    assert_clean(*read_store(tmp_path, tmp_path / "t.xlsx"))
    assert_clean(*read_store(tmp_path, tmp_path / "t.parquet"))
    assert_clean(*read_store(tmp_path, tmp_path / "turned.tsv", samples="columns"))


def test_a_sheet_of_notes_is_passed_over_but_a_second_table_is_not(tmp_path):
    (tmp_path / "t.csv").write_text(CLEAN)
    table = pd.read_csv(tmp_path / "t.csv", dtype={"id": str})
    for name, first in (("notes", pd.DataFrame({"Read me": ["Exported on Monday"]})), ("two", table)):
        with pd.ExcelWriter(tmp_path / f"{name}.xlsx") as book:
            first.to_excel(book, sheet_name="first", index=False)
            table.to_excel(book, sheet_name="data", index=False)
    assert_clean(*read_store(tmp_path, tmp_path / "notes.xlsx"))
    with pytest.raises(CatsisError, match=r"several sheets .*tables\.sheet"):
        read_store(tmp_path, tmp_path / "two.xlsx")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le"])
def test_a_code_page_must_be_named(tmp_path, encoding):
    (tmp_path / "t.csv").write_bytes(CLEAN.encode(encoding))
    with pytest.raises(CatsisError, match=rf"t\.csv, line 1: .*tables\.encoding: {encoding}"):
        read_store(tmp_path, tmp_path / "t.csv")
    assert_clean(*read_store(tmp_path, tmp_path / "t.csv", encoding=encoding))


@pytest.mark.parametrize(
    ("cells", "tables", "expected"),
    [
        ("A/G G/G 00 A|A G/G", {}, {"x": [1, 0, -1, 2, 0]}),
        ("AA Aa aa aa", {}, {"x": [2, 1, 0, 0]}),
        ("0/0 0/1 1/1 ./.", {}, {"x": [0, 1, 2, -1]}),
        ("AA AC AT AA", {}, {"x:A:T": [0, 0, 1, 0], "x:A:C": [0, 1, 0, 0]}),
        ("NY CA CA", {}, {"x=NY": [1, 0, 0]}),
        ("AG GG", {"kinds": {"x": "indicators"}}, {"x=AG": [1, 0], "x=GG": [0, 1]}),
        ("1 3", {"kinds": {"*": "indicators"}}, {"x=1": [1, 0], "x=3": [0, 1]}),
        ("none Mild severe NA", {"levels": {"none": 0, "mild": 1, "severe": 5}}, {"x": [0, 1, 5, -1]}),
        ("1 2 3", {"column_levels": {"X": {"1": 0, "2": 0, "3": 1}}}, {"x": [0, 0, 1]}),
        ("none mild", {}, {"x=none": [1, 0]}),
        ("TRUE false", {}, {"x": [1, 0]}),
        ("0 2 -9 None", {}, {"x": [0, 2, -1, -1]}),
        ("0 -9", {"not_missing": ["-9"]}, {"x": [0, -9]}),
        ("EU NA", {"not_missing": ["NA"]}, {"x=NA": [0, 1]}),
        ("1 99", {"missing": ["99"]}, {"x": [1, -1]}),
        ("1,234 2", {"decimal": ","}, {"x": [1.234, 2]}),
    ],
)
def test_how_a_column_is_scored(tmp_path, cells, tables, expected):
    assert column(tmp_path, cells.split(), **tables) == expected


@pytest.mark.parametrize(
    "cells", [["1'200", "3'400.5"], ["1,200", "3,400.5"], ["1.200", "3.400,5"], ["1 200", "3 400,5"]]
)
def test_thousands_separators_are_read_where_the_column_shows_them(tmp_path, cells):
    assert column(tmp_path, cells) == column(tmp_path, ["1200", "3400.5"])


@pytest.mark.parametrize(
    ("cells", "tables", "message"),
    [
        ("1 2 1O 3", {}, "line 4, column 'x': '1O' is not a number"),
        ("1,234 2", {}, "decimal mark or a thousands separator"),
        ("1.234 2", {}, "decimal mark or a thousands separator"),
        ("1,5 2.5", {}, "tables.decimal"),
        ("red #REF!", {}, "a spreadsheet's error"),
        ("1 inf", {}, "'inf' is not a number"),
        ("AA AG GG fail", {}, "line 5, column 'x': 'fail' is not a genotype"),
        ("low high hihg", {"levels": {"low": 0, "high": 1}}, "'hihg' is none of the ordered levels"),
        (" ".join(f"name{i}" for i in range(50)), {}, "look like labels"),
        ("1 2;3 4", {}, "line 3: 3 cells, but the header on line 1 has 2"),
        ("1 2", {"ignore": ["xx"]}, "no column 'xx' .* Did you mean 'x'"),
    ],
)
def test_doubt_is_an_error(tmp_path, cells, tables, message):
    with pytest.raises(CatsisError, match=message):
        column(tmp_path, cells.split(), **tables)


def top_names(store, roster, count):
    return store.names(round1.rank(roster.cohort, round1.scan(roster.cohort, "cat-sis")).top.index[:count])


def test_hapmap_letters_score_as_the_bed_does(data, tmp_path):
    folder, scores = data / "cohorts/hapmap_ceu_yri", []
    for name, settings in (("hapmap_ceu_yri.bed", {}), ("hapmap_letters.csv.gz", {"response": "group", "case": "YRI"})):
        store, roster = ingest(tmp_path, folder / name, **settings)
        scores.append(
            pd.Series(round1.scan(roster.cohort, "cat-sis")[round1.SCORE], store.names(roster.cohort.predictors))
        )
    assert len(scores[1]) >= 9305
    np.testing.assert_allclose(scores[1][scores[0].index], scores[0], atol=1e-12)


def test_the_splice_donor_site_ranks_first(data, tmp_path):
    found = ingest(tmp_path, data / "cohorts/splice_donor/splice_donor.csv", response="donor")
    assert top_names(*found, 4) == ["pos32=T", "pos31=G", "pos35=G", "pos30=G"]


def test_one_files_settings_never_reach_another():
    files = {"a.csv": {"header_line": 3, "missing": ["x"]}, "b.csv": {"sheet": "B"}}
    of_a = TableOptions(missing=["y"], files=files).for_file("a.csv").for_file("a.csv")
    of_b = of_a.for_file("b.csv")
    assert (of_a.header_line, of_a.missing, of_a.sheet) == (3, ["y", "x"], None)
    assert (of_b.header_line, of_b.missing, of_b.sheet) == (None, ["y"], "B")
