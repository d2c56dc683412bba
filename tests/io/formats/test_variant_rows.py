"""HapMap, tped, traw, Illumina's final report and the tables of a pangenome."""

import gzip
import re
from functools import partial

import layouts
import numpy as np
import pytest
from helpers import REFERENCE, genotypes, read_store, variants
from layouts import HAPMAP, final_report, write_hapmap, write_roary, write_rows, write_rtab
from numpy.testing import assert_array_equal

from catsis.cohort.cohort import Cohort
from catsis.cohort.filters import failing_predictors
from catsis.cohort.genotypes.matrix import Matrix
from catsis.errors import CatsisError
from catsis.io.formats import illumina, variant_rows
from catsis.io.formats.registry import file_format
from catsis.settings.cohort import FilterSettings

NAN = np.nan
X, _ = genotypes(3, 23, 30, missing=0.1)
PRESENT = (X > 0).astype(float)
WRITERS = {
    "two.hmp.txt": write_hapmap,
    "one.txt": partial(write_hapmap, words=layouts.ONE_LETTER),
    "spaces.hmp": partial(write_hapmap, delimiter=" "),
    "unlisted.csv": partial(write_hapmap, alleles="NA", delimiter=","),
    "stale.tsv": partial(write_hapmap, alleles="C/T", words={0: "G/G", 1: "a/g", 2: "A/A", None: "NA"}),
    "c.tped": layouts.write_tped,
    "c.traw": layouts.write_traw,
    "by_sample.txt": layouts.write_final_report,
    "by_snp.csv": lambda path, x: write_rows(path, final_report(x, by_sample=False), ","),
    "bare.txt": lambda path, x: write_rows(path, final_report(x)[5:]),
}
GENE_WRITERS = {"g.Rtab": write_rtab, "roary.csv": write_roary, "panaroo.csv": partial(write_roary, describing=3)}


def counts_of(allele, store, x):
    labels = store.labels(range(len(x)))
    assert all(label[3:] in (("A", "G"), ("G", "A"), ("NA", "G")) for label in labels)
    return np.array([2 - row if label.other_allele == allele else row for label, row in zip(labels, x, strict=True)])


def hapmap_of(folder, *rows, **tables):
    header = [*HAPMAP.split(), *(f"s{i}" for i in range(len(rows[0].split()) - 1))]
    lines = [[f"m{j}", row.split()[0], 1, j + 1, "+", *["NA"] * 6, *row.split()[1:]] for j, row in enumerate(rows)]
    return read_store(folder, write_rows(folder / "c.hmp.txt", [header, *lines]), **tables)


@pytest.fixture
def _small_blocks(monkeypatch):
    monkeypatch.setattr(variant_rows, "MOST_ROWS", 7)
    monkeypatch.setattr(illumina, "BATCH", 11)


@pytest.mark.usefixtures("_small_blocks")
@pytest.mark.parametrize("name", WRITERS)
def test_the_calls_and_positions_come_back(tmp_path, name):
    store, x = read_store(tmp_path, WRITERS[name](tmp_path / name, X))
    assert_array_equal(counts_of("A", store, x), X)
    assert store.samples.ids == layouts.ids(X)
    expected = variants(len(X))[["id", "chrom", "pos"]].astype(str).to_numpy().tolist()
    assert [list(label[:3]) for label in store.labels(range(len(X)))] == expected


@pytest.mark.usefixtures("_small_blocks")
@pytest.mark.parametrize("name", GENE_WRITERS)
def test_presence_comes_back(tmp_path, name):
    store, x = read_store(tmp_path, GENE_WRITERS[name](tmp_path / name, PRESENT), ignore=["rs0"])
    assert_array_equal(x, PRESENT[1:])
    assert (store.samples.ids, store.names([0])) == (layouts.ids(X), ["rs1"])


@pytest.mark.parametrize("name", ["cohort.tped.gz", "cohort.traw.gz"])
def test_what_plink_writes_equals_the_bed(tmp_path, name):
    bed, expected = read_store(tmp_path, REFERENCE / "cohort.bed")
    store, x = read_store(tmp_path, REFERENCE / name)
    assert store.samples.pairs() == bed.samples.pairs()
    for row, (ours, theirs) in enumerate(zip(store.labels(range(len(x))), bed.labels(range(len(x))), strict=True)):
        assert ours[:3] == theirs[:3]
        assert_array_equal(2 - x[row] if ours.other_allele == theirs.effect_allele else x[row], expected[row])


def test_the_header_tells_the_format_of_a_text_file(tmp_path):
    expected = {"one.txt": "hapmap", "by_snp.csv": "illumina", "bare.txt": "illumina", "panaroo.csv": "roary"}
    for name, kind in expected.items():
        path = (WRITERS | GENE_WRITERS)[name](tmp_path / name, PRESENT)
        zipped = tmp_path / f"{name}.gz"
        zipped.write_bytes(gzip.compress(path.read_text().encode("utf-16")))
        assert (file_format(path).name, file_format(zipped).name) == (kind, kind)
    matrix = write_rows(tmp_path / "matrix.txt", [*final_report(X)[:5], ["", "s0", "s1"], ["rs1", "AA", "AG"]])
    assert file_format(matrix).name == "table"


def test_hapmap_s_dashes_third_alleles_and_half_calls(tmp_path):
    store, x = hapmap_of(
        tmp_path, "A/G AA -- AN GG", "A/- AA -- A- NN", "+/- + - 0 N", "A/C/T AC TT CT AA", "C/T C C C C"
    )
    assert_array_equal(x, [[0, NAN, NAN, 2], [0, 2, 1, NAN], [0, 2, 1, NAN], [1, 0, 1, 0], [0, 2, 1, 0], [0, 0, 0, 0]])
    assert [label.effect_allele for label in store.labels(range(6))] == ["G", "-", "-", "C", "T", "T"]
    assert store.further_alleles == {4}


@pytest.mark.parametrize(
    ("name", "first", "second", "message"),
    [
        ("c.hmp", 2, 3, "column 3 is headed 'pos', where chrom belongs"),
        ("c.hmp", 0, 2, "column 1 is headed 'chrom', where rs# belongs"),
        ("c.hmp.txt", 2, 3, "column 3 is headed 'pos', where chrom belongs"),
        ("c.hmp.txt", 1, 4, "column 2 is headed 'strand', where alleles belongs"),
        ("c.hmp.txt", 0, -1, "column 1 is headed 's22', where rs# belongs"),
        ("c.hmp.txt", 10, -1, "column 11 is headed 's22', where QCcode belongs"),
        ("c.traw", 0, 1, "column 1 is headed 'SNP', where CHR belongs"),
    ],
)
def test_columns_in_another_order_stop_with_the_right_one(tmp_path, name, first, second, message):
    path = WRITERS.get(name, write_hapmap)(tmp_path / name, X)
    rows = [line.split("\t") for line in path.read_text().splitlines()]
    for row in rows:
        row[first], row[second] = row[second], row[first]
    with pytest.raises(CatsisError, match=f"{name}, line 1: {message}. Put these columns first, in this order: "):
        read_store(tmp_path, write_rows(path, rows))


def test_hapmap_s_columns_may_have_other_names(tmp_path):
    path = write_hapmap(tmp_path / "c.hmp", X)
    expected = read_store(tmp_path, path)[0].labels(range(len(X)))
    path.write_text(path.read_text().replace("rs#\talleles\tchrom\tpos", "SNP\talleles\tLG\twhere"))
    assert read_store(tmp_path, path)[0].labels(range(len(X))) == expected


def test_hapmap_heeds_further_spellings_of_missing(tmp_path):
    assert_array_equal(hapmap_of(tmp_path, "A/G AA ZZ AG", missing=["ZZ"])[1], [[0, NAN, 1]])


def test_a_tped_with_long_alleles_and_joined_calls(tmp_path):
    path = layouts.write_tped(tmp_path / "c.tped", X[:, :3])
    path.write_text("1 a 0 5 AT AT A AT 0 0\n1 b 0 6 AG GG 00\n1 c 0 -7 A A A A A C\n")
    store, x = read_store(tmp_path, path)
    assert_array_equal(x, [[0, 1, NAN], [1, 0, NAN]])
    assert [label[3:] for label in store.labels(range(2))] == [("A", "AT"), ("A", "G")]


def test_a_traw_keeps_its_dosages(tmp_path):
    path = layouts.write_traw(tmp_path / "c.traw", X[:1, :3])
    path.write_text(path.read_text() + "1\tb\t0\t9\tA\tG\t0.25\tNA\t1.5\n")
    store, x = read_store(tmp_path, path)
    np.testing.assert_allclose(x, [X[0, :3], [0.25, NAN, 1.5]], atol=1e-4)
    assert store.contents.dosages


def test_an_rtab_as_r_writes_it(tmp_path):
    path = write_rows(tmp_path / "g.Rtab", [['"a"', '"b"'], ['"g1"', 1, "NA"], ['"g 2"', 0, 3]], " ")
    store, x = read_store(tmp_path, path)
    assert_array_equal(x, [[1, NAN], [0, 3]])
    assert (store.samples.ids, store.names([1])) == (["a", "b"], ["g 2"])


@pytest.mark.parametrize("name", [*WRITERS, *GENE_WRITERS])
def test_a_file_cut_off_within_a_line_stops_with_the_line(tmp_path, name):
    path = (WRITERS | GENE_WRITERS)[name](tmp_path / name, X if name in WRITERS else PRESENT)
    lines = path.read_text().splitlines(keepends=True)
    for kept in (2, len(lines[19]) // 2):
        path.write_text("".join(lines[:19]) + lines[19][:kept])
        with pytest.raises(CatsisError, match=rf"{name}, line 20\b"):
            read_store(tmp_path, path)


@pytest.mark.parametrize("name", [*WRITERS, *GENE_WRITERS])
def test_a_cut_off_gzip_stops(tmp_path, name):
    path = (WRITERS | GENE_WRITERS)[name](tmp_path / name, X if name in WRITERS else PRESENT)
    zipped = tmp_path / f"{name}.gz"
    zipped.write_bytes(gzip.compress(path.read_bytes())[:-30])
    with pytest.raises(CatsisError, match=f"{name}.gz: the compressed data is cut off or damaged"):
        read_store(tmp_path, zipped)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("two.hmp.txt", "GG$", "G%"),
        ("two.hmp.txt", "GG$", "G"),
        ("one.txt", "G$", "Z"),
        ("c.tped", "G$", "%"),
        ("c.traw", "0$", "3"),
        ("g.Rtab", "0$", "x"),
    ],
)
def test_a_corrupt_call_stops_with_its_line_and_sample(tmp_path, name, good, bad):
    path = (WRITERS | GENE_WRITERS)[name](tmp_path / name, np.zeros((4, 5)))
    lines = path.read_text().splitlines()
    lines[2] = re.sub(good, bad, lines[2])
    path.write_text("\n".join(lines))
    with pytest.raises(CatsisError, match=f"line 3, sample '(0_)?s4': '{bad}' is not"):
        read_store(tmp_path, path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:-1], "line 695: no row for sample 's22' and SNP 'rs29'"),
        (lambda rows: rows[:-30], "says Num Samples 23, but it holds 22"),
        (lambda rows: rows[:16], "says Num SNPs 30, but it holds 10"),
        (lambda rows: rows[:6], "no rows of data"),
        (lambda rows: [*rows, rows[7]], "line 697: a second row for sample 's0' and SNP 'rs1'"),
        (lambda rows: [*rows[:9], ["rs3", "s0", "Q", "A", 1, 1, 1]], "line 10: 'Q' is not an allele"),
        (lambda rows: [*rows[:6], *([f"m{i}", f"s{i}", "A", "A", 1, 1, 1] for i in range(999))], "lack most SNPs"),
        (lambda rows: [rows[0], ["File ", "1 of 2"], *rows[1:]], "1 of the report's 2 files. Join them"),
    ],
)
def test_an_incomplete_final_report_stops(tmp_path, change, message):
    with pytest.raises(CatsisError, match=message):
        read_store(tmp_path, write_rows(tmp_path / "r.txt", change(final_report(X))))


@pytest.mark.usefixtures("_small_blocks")
def test_the_joined_parts_of_a_final_report(tmp_path):
    rows = final_report(X)
    parts = [[rows[0], ["File ", f"{part} of 2"], *rows[1:6]] for part in (1, 2)]
    path = write_rows(tmp_path / "r.txt", [*parts[0], *rows[6:306], *parts[1], *rows[306:]])
    assert_array_equal(counts_of("A", *read_store(tmp_path, path)), X)


def test_a_final_report_is_read_on_the_best_strand_that_it_has(tmp_path):
    header = [
        "Sample ID",
        "SNP Name",
        *(f"Allele{k} - {strand}" for strand in ("AB", "Forward", "Plus") for k in (1, 2)),
    ]
    path = write_rows(tmp_path / "r.txt", [header, ["a", "m", *"ABTC--"], ["b", "m", *"BBCC--"]])
    snp_map = write_rows(tmp_path / "SNP_Map.txt", [["Index", "Name", "Chromosome", "Position"], [1, "m", "X", 55]])
    store, x = read_store(tmp_path, path, map=str(snp_map))
    assert store.labels([0]) == [("m", "X", "55", "T", "C")]
    assert_array_equal(x, [[1, 0]])


@pytest.mark.parametrize("name", ["two.hmp.txt", *GENE_WRITERS])
def test_a_row_of_totals_is_left_out(tmp_path, caplog, name):
    path = (WRITERS | GENE_WRITERS)[name](tmp_path / name, PRESENT)
    path.write_text(path.read_text().replace("rs29", "Total"))
    assert read_store(tmp_path, path)[0].predictors == 29
    assert "line 31: left out 'Total'" in caplog.text


@pytest.mark.parametrize("name", GENE_WRITERS)
def test_a_gene_is_filtered_by_its_share_of_the_samples_and_has_no_equilibrium(tmp_path, name):
    carriers = np.array([1, 3, 20, 37, 39])
    present = (np.arange(40) < carriers[:, None]).astype(float)
    snps = layouts.write_traw(tmp_path / "snps.traw", present)
    genes = GENE_WRITERS[name](tmp_path / name, present)
    cohort = Cohort.whole(Matrix.of_store(read_store(tmp_path, snps, genes)[0]), np.zeros(40, bool))

    def dropped(**limits):
        (found,) = failing_predictors(cohort, FilterSettings(**limits), 1)
        return found.which.tolist()

    assert dropped(maf=0.05) == [0, 1, 5, 9]
    assert dropped(hwe=1e-6) == [3, 4]


def test_an_rtab_without_its_genes_names_stops(tmp_path):
    path = write_rows(tmp_path / "g.Rtab", [["a", "b", "c"], [1, 0, 1], [0, 0, 1], [1, 1, 0]], "\t")
    with pytest.raises(CatsisError, match="first column has only 0 and 1"):
        read_store(tmp_path, path)
