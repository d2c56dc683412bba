"""One cohort in every text format, saved in random ways, gives one store or an error that names the cause."""

import bz2
import gzip
import lzma
import random
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from helpers import genotypes, ingest, read_store, variants
from layouts import COUNTS, HAPMAP, ONE_LETTER, ROARY, TWO_LETTERS, final_report, ids, spelt

from catsis import CatsisError
from catsis.io.tables.genes import read_genes

X = genotypes(11, 24, 14, missing=0.04)[0]
SITES = list(variants(len(X)).assign(pos=1_000_000 + 12_345 * np.arange(len(X))).itertuples())
NAMES = [f"l\N{LATIN SMALL LETTER I WITH ACUTE}nea{i}" for i in range(X.shape[1])]
HEIGHT = np.random.default_rng(11).normal(1500, 200, len(NAMES)).round(1) + 0.25
ALLELES = {0: "G G", 1: "A G", 2: "A A", None: "0 0"}
TRIES = 12
PACKERS = {
    "": bytes,
    ".gz": gzip.compress,
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
    ".zst": lambda raw: pa.compress(raw, "zstd", asbytes=True),
}


@dataclass
class Sheet:
    name: str
    rows: list
    is_table: bool = True
    """It has a header, and so may have been through R or a spreadsheet."""
    may_number_rows: bool = True


@dataclass
class Files:
    sheets: list
    scores: np.ndarray = field(default_factory=X.copy)
    tables: dict = field(default_factory=dict)
    has_positions: bool = True


class Big(float):
    """A number that a spreadsheet may show with thousands separators."""


def by_variant(header, describe, words, names=NAMES):
    return [[*header, *names], *([*describe(site), *spelt(row, words)] for site, row in zip(SITES, X, strict=True))]


def by_sample(header, describe, words):
    return [header, *([*describe(name), *spelt(row, words)] for name, row in zip(NAMES, X.T, strict=True))]


def pedigree(name):
    return [name, name, 0, 0, 0, -9]


def split(rows):
    return [" ".join(map(str, row)).split() for row in rows]


MARKERS = [site.id for site in SITES]
MAP = Sheet("map.csv", [["marker", "chr", "pos"], *([site.id, site.chrom, Big(site.pos)] for site in SITES)])
PLINK_MAP = [[site.chrom, site.id, 0, site.pos] for site in SITES]


def table(words):
    return Files([Sheet("g.csv", by_sample(["id", *MARKERS], lambda name: [name], words)), MAP], tables={"map": 1})


def turned():
    rows = by_variant(["marker", "chr", "pos"], lambda site: [site.id, site.chrom, Big(site.pos)], COUNTS)
    return Files([Sheet("g.txt", rows)])


def hapmap(words):
    rows = by_variant(HAPMAP.split(), lambda site: [site.id, "G/A", site.chrom, Big(site.pos), "+", *["NA"] * 6], words)
    return Files([Sheet("g.hmp.txt", rows)])


def traw():
    header = ["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT"]
    return Files(
        [Sheet("g.traw", by_variant(header, lambda site: [site.chrom, site.id, 0, site.pos, "A", "G"], COUNTS))]
    )


def raw():
    header = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE", *(f"{name}_A" for name in MARKERS)]
    return Files([Sheet("g.raw", by_sample(header, pedigree, COUNTS)), MAP], tables={"map": 1})


def ped():
    rows = split(by_sample([], pedigree, ALLELES)[1:])
    return Files([Sheet("g.ped", rows, is_table=False), Sheet("g.map", PLINK_MAP, is_table=False)])


def tped():
    rows = split(by_variant([], lambda site: [site.chrom, site.id, 0, site.pos], ALLELES)[1:])
    return Files([Sheet("g.tped", rows, is_table=False), Sheet("g.tfam", list(map(pedigree, NAMES)), is_table=False)])


def gen():
    words = {0: "1 0 0", 1: "0 1 0", 2: "0 0 1", None: "0 0 0"}
    rows = split(by_variant([], lambda site: [site.chrom, site.id, site.id, site.pos, "G", "A"], words)[1:])
    samples = [["ID_1", "ID_2", "missing"], [0, 0, 0], *([name, name, 0] for name in NAMES)]
    return Files([Sheet("g.gen", rows, is_table=False), Sheet("g.sample", samples)])


def illumina():
    names = dict(zip(ids(X), NAMES, strict=True))
    rows = [[names.get(cell, cell) for cell in row] for row in final_report(X)]
    return Files([Sheet("g.txt", rows, may_number_rows=False)], has_positions=False)


def rtab():
    return Files([Sheet("g.Rtab", by_variant(["Gene"], lambda site: [site.id], COUNTS))], has_positions=False)


def roary():
    words = {0: "", 1: "tag_1", 2: "tag_2", None: ""}
    rows = by_variant(ROARY[:3], lambda site: [site.id, "", "a protein, putative"], words)
    return Files([Sheet("g.csv", rows)], scores=(X > 0) * 1.0, has_positions=False)


def cross(rotated):
    rows = by_sample(["id", *MARKERS], lambda name: [name], {0: "A", 1: "H", 2: "B", None: "-"})
    rows[1:1] = [["", *(site.chrom for site in SITES)], ["", *(site.pos for site in SITES)]]
    return Files([Sheet("g.csv", list(zip(*rows, strict=True)) if rotated else rows, may_number_rows=not rotated)])


def dart():
    header = ["AlleleID", "SNP", "CallRate", "Chrom_v1", "ChromPos_v1"]
    words = {0: "0", 1: "2", 2: "1", None: "-"}
    rows = by_variant(header, lambda site: [site.id, "7:G>A", 0.9, site.chrom, site.pos], words)
    return Files([Sheet("g.csv", [["*"] * len(header) + ["plate"] * len(NAMES), *rows], may_number_rows=False)])


FORMATS = {
    "numbers": lambda: table(COUNTS),
    "letters": lambda: table(TWO_LETTERS),
    "turned": turned,
    "hapmap": lambda: hapmap(TWO_LETTERS),
    "hapmap of one letter": lambda: hapmap(ONE_LETTER),
    "hapmap of numbers": lambda: hapmap(COUNTS),
    "csv of R/qtl": lambda: cross(rotated=False),
    "csvr of R/qtl": lambda: cross(rotated=True),
    **{each.__name__: each for each in (traw, raw, ped, tped, gen, illumina, rtab, roary, dart)},
}


def cell_text(cell, delimiter, quotes, marks):
    if isinstance(cell, Big):
        cell = f"{cell:,.12g}".translate(str.maketrans(dict(zip(",.", marks, strict=True))))
    needs_quotes = delimiter in str(cell) or (delimiter == " " and cell == "")
    return f'"{cell}"' if needs_quotes or quotes == "all" or (quotes == "text" and isinstance(cell, str)) else str(cell)


def save(folder, sheet, chance):
    """Return the path, and whether it is in a code page."""
    rows = [list(row) for row in sheet.rows]
    delimiter = chance.choice("\t,; " if sheet.is_table else "\t ")
    quotes = chance.choice(["none", "text", "all"]) if sheet.is_table else "none"
    marks = chance.choice([("", "."), (",", "."), ("", ","), (".", ","), ("'", ".")])
    if sheet.is_table and sheet.may_number_rows and chance.random() < 0.4:
        heading = chance.choice([[""], ["Unnamed: 0"], []])
        rows = [[*heading, *rows[0]], *([number, *row] for number, row in enumerate(rows[1:], 1))]
    lines = [delimiter.join(cell_text(cell, delimiter, quotes, marks) for cell in row) for row in rows]
    if sheet.is_table and chance.random() < 0.4:
        lines[:0] = chance.choice([["Field trial"], ["# saved by a program", ""], ["Table S1", "Second season"]])
    ending = chance.choice(["\n", "\r\n", "\r"])
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    packing = chance.choice(list(PACKERS))
    path = folder / (sheet.name + packing)
    path.write_bytes(PACKERS[packing]((ending.join(lines) + ending * chance.randint(1, 3)).encode(encoding)))
    return path, encoding == "cp1252" and not "".join(lines).isascii()


def assert_same_up_to_the_allele(scores, expected):
    for ours, theirs in zip(scores, expected, strict=True):
        assert np.array_equal(ours, theirs, equal_nan=True) or np.array_equal(ours, 2 - theirs, equal_nan=True)


@pytest.mark.parametrize("name", FORMATS)
def test_every_way_of_saving_gives_the_same_cohort(tmp_path, name):
    phenotypes = Sheet("p.txt", [["line", "height"], *zip(NAMES, map(Big, HEIGHT), strict=True)])
    for seed in range(TRIES):
        folder = Path(tempfile.mkdtemp(dir=tmp_path, prefix=f"{seed}-"))
        chance = random.Random(f"{name} {seed}")
        files = FORMATS[name]()
        paths, legacy = zip(*(save(folder, sheet, chance) for sheet in [*files.sheets, phenotypes]), strict=True)
        tables = {key: str(paths[place]) for key, place in files.tables.items()}
        cohort = {"phenotypes": str(paths[-1]), "response": "height"}
        if any(legacy):
            with pytest.raises(CatsisError, match=r"tables\.encoding"):
                ingest(folder, paths[0], tables, **cohort)
            tables["encoding"] = "cp1252"
        store, roster = ingest(folder, paths[0], tables, **cohort)
        labels = store.labels(range(store.predictors))
        assert store.samples.ids == NAMES, folder
        assert [label.predictor for label in labels] == MARKERS, folder
        assert roster.cohort.y.tolist() == pytest.approx(HEIGHT), folder
        assert_same_up_to_the_allele(roster.cohort.scores(roster.cohort.predictors), files.scores)
        if files.has_positions:
            assert [label[1:3] for label in labels] == [(str(site.chrom), str(site.pos)) for site in SITES], folder


@pytest.mark.parametrize(
    "header", ["seqnames start end gene_name", "Chromosome Gene.start..bp. Gene.end..bp. Symbol", "chr from to gene"]
)
def test_every_way_of_saving_gives_the_same_genes(tmp_path, header):
    genes = [("1", site.pos, site.pos + 900, f"g\N{LATIN SMALL LETTER E WITH GRAVE}ne{site.Index}") for site in SITES]
    sheet = Sheet(
        "genes.txt", [header.split(), *([chrom, Big(start), Big(end), name] for chrom, start, end, name in genes)]
    )
    for seed in range(TRIES):
        path, _ = save(Path(tempfile.mkdtemp(dir=tmp_path)), sheet, random.Random(f"{header} {seed}"))
        assert [gene[:4] for gene in read_genes(path).genes] == genes, path


@pytest.mark.parametrize("packing", [packing for packing in PACKERS if packing])
def test_compressed_text_that_was_cut_off_is_refused(tmp_path, packing):
    text = "".join(",".join(map(str, row)) + "\n" for row in table(COUNTS).sheets[0].rows)
    path = tmp_path / f"g.csv{packing}"
    path.write_bytes(PACKERS[packing](text.encode())[:-20])
    with pytest.raises(CatsisError, match="cut off or damaged"):
        ingest(tmp_path, path)


def in_two_streams(folder, packing, between=b"", damage=lambda packed: packed):
    lines = [",".join(map(str, row)).encode() + b"\n" for row in table(COUNTS).sheets[0].rows]
    first, second = (PACKERS[packing](b"".join(part)) for part in (lines[:12], lines[12:]))
    (folder / f"g.csv{packing}").write_bytes(first + between + damage(second))
    return read_store(folder, folder / f"g.csv{packing}")[0].samples.ids


@pytest.mark.parametrize("packing", [packing for packing in PACKERS if packing])
@pytest.mark.parametrize("place", [0, 4])
def test_a_damaged_second_stream_is_refused(tmp_path, packing, place):
    assert in_two_streams(tmp_path, packing) == NAMES
    with pytest.raises(CatsisError, match="cut off or damaged"):
        in_two_streams(tmp_path, packing, damage=lambda packed: packed[:place] + b"\xff" * 9 + packed[place + 9 :])


def test_xz_streams_may_be_padded(tmp_path):
    assert in_two_streams(tmp_path, ".xz", between=bytes(8)) == NAMES


def test_zstd_with_a_long_window(tmp_path):
    text = b"id,m\na,0\nb,2\n"
    header = b"\x28\xb5\x2f\xfd\x00" + bytes([(31 - 10) << 3])  # as of zstd --long=31 (RFC 8878, section 3.1.1)
    (tmp_path / "g.csv.zst").write_bytes(header + (len(text) << 3 | 1).to_bytes(3, "little") + text)
    assert read_store(tmp_path, tmp_path / "g.csv.zst")[1].tolist() == [[0, 2]]


def test_endless_short_rows_are_refused_at_once(tmp_path):
    (tmp_path / "g.csv.zst").write_bytes(PACKERS[".zst"](b"id,a,b\n" + b"s1,1.5,2.5\n" * 5_000_000))
    start = time.process_time()
    with pytest.raises(CatsisError, match="decompresses past the limit"):
        read_store(tmp_path, tmp_path / "g.csv.zst")
    assert time.process_time() - start < 5
