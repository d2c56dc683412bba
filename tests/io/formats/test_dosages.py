"""Each format's dosages, against PLINK 2, htslib and sums by hand."""

import gzip
import shutil
import struct

import cyvcf2
import numpy as np
import pandas as pd
import pytest
from bgen import BgenReader, BgenWriter
from helpers import REFERENCE, genotypes, ingest, read_store, variants, write_bed
from imputed import STEP, STORED, dosages, read, vcf, write_ds
from numpy.testing import assert_allclose, assert_array_equal

from catsis.errors import CatsisError
from catsis.io.formats.dosage_probe import has_dosages

NAN = np.nan
TRUTH = pd.read_csv(STORED / "ds.vcf.gz", sep="\t", comment="#", header=None, na_values=".").iloc[:, 9:].to_numpy()
TOLERANCES = {
    "ds.vcf.gz": 1e-6,
    "c.pgen": 1e-6,
    "v11.bgen": STEP,
    "v12.bgen": 1 / 255,
    "c.gen.gz": 2e-4,
    "gt_ds.vcf.gz": 2e-4,
    "gt_gp.vcf.gz": 2e-4,
    "gt_ds.bcf": 2e-4,
    "gt_gp.bcf": 2e-4,
}


def as_bcf(path):
    reader = cyvcf2.VCF(str(path))
    writer = cyvcf2.Writer(str(path.with_suffix(".bcf")), reader, mode="wb")
    for record in reader:
        writer.write_record(record)
    writer.close()
    return path.with_suffix(".bcf")


@pytest.mark.parametrize("name", TOLERANCES)
def test_each_format_gives_the_dosages_in_two_bytes(tmp_path, name):
    store, x = read(tmp_path, STORED / name, calls="dosage" if name.startswith("gt") else "auto")
    assert_allclose(x, TRUTH, atol=TOLERANCES[name])
    assert tuple(store.labels([1])[0]) == ("rs1", "1", "200", "A", "G")
    assert store.samples.ids == [f"s{i}" for i in range(80)]
    sizes = [path.stat().st_size for path in store.folder.glob("*.bin") if path.name != "offsets.bin"]
    assert sum(sizes) == 2 * x.size
    assert has_dosages(STORED / name)


def test_a_bgen_counts_its_second_allele(tmp_path):
    store, x = read(tmp_path, STORED / "v13.bgen")
    assert_allclose(x, 2 - TRUTH, atol=STEP)
    assert store.labels([0])[0].effect_allele == "G"


@pytest.mark.parametrize("name", ["cohort.pgen", "sites.pgen", "cohort.vcf.gz", "cohort.bcf", "cohort.bed", "no.bgen"])
def test_files_without_dosages(name):
    assert not has_dosages(REFERENCE / name)


@pytest.mark.parametrize("name", ["ds.vcf.gz", "c.pgen", "v11.bgen"])
def test_hard_calls_are_plinks_and_the_loss_is_told(tmp_path, caplog, name):
    expected = read(tmp_path, STORED / "hard.bed")[1]
    store, x = read(tmp_path, STORED / name, calls="hard")
    assert_array_equal(x, expected)
    assert store.dosages is None
    lost = np.isnan(expected).sum() - np.isnan(TRUTH).sum()
    assert f"loses {lost:,} of {np.isfinite(TRUTH).sum():,} genotypes" in caplog.text


def test_a_raw_s_dosages_become_hard_calls_too(tmp_path, caplog):
    path = tmp_path / "c.raw"
    rows = [f"0 s{i} 0 0 0 -9 {dosage}\n" for i, dosage in enumerate([0.05, 0.5, 1.95, "NA"])]
    path.write_text("".join(["FID IID PAT MAT SEX PHENOTYPE m_A\n", *rows]))
    assert_array_equal(read(tmp_path, path)[1], [[0.05, 0.5, 1.95, NAN]])
    assert_array_equal(read(tmp_path, path, calls="hard")[1], [[0, NAN, 2, NAN]])
    assert "loses 1 of 3 genotypes" in caplog.text


@pytest.mark.parametrize("name", ["gt_ds.vcf.gz", "gt_gp.bcf"])
def test_auto_takes_the_gt(tmp_path, name):
    assert_array_equal(read(tmp_path, STORED / name)[1], read(tmp_path, STORED / "hard.bed")[1])


@pytest.mark.parametrize("convert", [lambda path: path, as_bcf], ids=["vcf", "bcf"])
@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ("G DS 0 .25 1e-1 2.001 . -0 +1.5E0", [[0, 0.25, 0.1, 2, NAN, 0, 1.5]]),
        ("G GT:DP:DS 0/1:3:0.75 1/1 0|1:4:. ./.:1:0.5 ./.", [[0.75, 2, 1, 0.5, NAN]]),
        ("G GT:DS 0:0.125 1:1 1 0/1:0.75 .:0.5", [[0.25, 2, 2, 0.75, 1]]),
        ("G GT:DS 0/0:0.125 .:0.5", [[0.125, 0.5]]),
        ("G GP:DS 1,0,0:0.5", [[0.5]]),
        ("G GP 0,0.5,0.5 0,0,0 .,.,. 0.25,0.25,0 0.75,0.25", [[1.5, NAN, NAN, 0.5, 0.5]]),
        ("G,T GT:DS 1/2:0.75,1.25 2:0,0.75 0/2:.", [[0.75, 0, 0], [1.25, 1.5, 1]]),
        ("G,T GP 0,0.5,0,0,0.25,0.25 0.5,0,0.5", [[0.75, 0], [0.75, 1]]),
        ("G GT:HDS 0|1:0.125,0.75 1:0.75 1|1:.,. 0|0", [[0.875, 1.5, 2, 0]]),
        ("G GT 0/1 0/1/1/1", [[2, 3]]),
    ],
)
def test_records(tmp_path, convert, record, expected):
    n = len(expected[0])
    path = convert(vcf(tmp_path / "c.vcf", f"1 5 a A {record}", "1 9 b A G DS" + " 0.5" * n))
    assert_allclose(read(tmp_path, path, calls="dosage")[1], [*expected, [0.5] * n], atol=STEP / 2)


@pytest.mark.parametrize("convert", [lambda path: path, as_bcf], ids=["vcf", "bcf"])
@pytest.mark.parametrize(
    ("record", "reason"),
    [
        ("DS 0 2.5", "outside 0 to 2"),
        ("DS 0 -1", "outside 0 to 2"),
        ("DS 0 0.5,0.5", "does not fit the site's alleles"),
        ("GT:DS 0:0 1:2", "haploid call with a dosage above 1"),
        ("GT:DS 0/0:0 0/1/1/1:2.9", "polyploid"),
        ("HDS 0,0 1.5,0.25", "in HDS, to 1"),
        ("GP 1,0,0 0,30,60", "Phred"),
    ],
)
def test_bad_records_are_refused(tmp_path, convert, record, reason):
    path = convert(vcf(tmp_path / "c.vcf", f"1 5 a A G {record}"))
    with pytest.raises(CatsisError, match=f"(line 9|at 1:5): sample 's1' has .*{reason}"):
        read(tmp_path, path, calls="dosage")


@pytest.mark.parametrize(
    ("calls", "reason"), [("0 0.5x", "no number"), ("0 NA", "no number"), ("0", "cut off"), ("0 0 0", "3 calls for 2")]
)
def test_bad_text_is_refused(tmp_path, calls, reason):
    with pytest.raises(CatsisError, match=f"line 10: .*{reason}"):
        read(tmp_path, vcf(tmp_path / "c.vcf", "1 1 a A G DS 0 1", f"1 5 b A G DS {calls}"))


def test_doubts_are_warned_of(tmp_path, caplog):
    path = vcf(tmp_path / "c.vcf", "1 1 a A G DS 0.5 0.25")
    path.write_text(path.read_text()[:-2])
    read(tmp_path, path)
    assert "line 9: has no line end" in caplog.text
    with pytest.raises(CatsisError, match=r"1 record\(s\) have dosages but no GT.*calls: dosage.*calls: hard"):
        read(tmp_path, vcf(tmp_path / "c.vcf", "1 1 a A G GT 0/1", "1 2 b A G DS 0.5"))


@pytest.mark.parametrize("convert", [lambda path: path, as_bcf], ids=["vcf", "bcf"])
def test_dosages_on_x_without_a_gt_must_show_or_be_given_their_scale(tmp_path, convert):
    records = ["X 100000 par A G DS 1.5 0 0", "X 9000000 a A G DS 0.5 1.5 ."]
    path = convert(vcf(tmp_path / "c.vcf", *records))
    with pytest.raises(CatsisError, match=r"1 sample\(s\) never pass 1 there \('s0'\).*cohort.ploidy: 2"):
        read(tmp_path, path)
    assert_array_equal(read_store(tmp_path, path, ploidy=2)[1][1], [0.5, 1.5, NAN])
    path = convert(vcf(tmp_path / "c.vcf", *records, "X 9000001 b A G DS 1.25 0 ."))
    assert_array_equal(read(tmp_path, path)[1][1], [0.5, 1.5, NAN])


def write_bgen(path, *records, ids=("a", "b", "c"), **options):
    with BgenWriter(path, 3, samples=ids, **options) as writer:
        for pos, (alleles, probabilities, more) in enumerate(records, 1):
            writer.add_variant("v", f"rs{pos}", "1", pos, list(alleles), np.array(probabilities), bit_depth=16, **more)
    return path


def test_phased_haploid_multiallelic_and_polyploid_bgen_records(tmp_path):
    mixed = {"ploidy": np.array([1, 2, 2], np.uint8)}
    path = write_bgen(
        tmp_path / "c.bgen",
        ("AG", [[0.75, 0.25, NAN], [0.25, 0.5, 0.25], [NAN] * 3], mixed),
        ("AG", [[0.75, 0.25, 0, 1], [1, 0, 0.5, 0.5], [NAN] * 4], {"phased": True}),
        ("AG", [[0.75, 0.25, NAN, NAN], [1, 0, 0.5, 0.5], [0, 1, 0, 1]], {"phased": True, **mixed}),
        ("AGT", [[0, 0.5, 0, 0, 0.25, 0.25], [0, 0, 1, 0, 0, 0], [0, 0, 0, 1, 0, 0]], {}),
        ("AG", [[0, 0, 0, 0.5, 0.5], [1, 0, 0, 0, 0], [NAN] * 5], {"ploidy": 4}),
    )
    path.with_suffix(".bgen.bgi").write_text("not an index")
    store, x = read(tmp_path, path)
    expected = [[0.5, 1, NAN], [1.25, 0.5, NAN], [0.5, 0.5, 2], [0.75, 2, 0], [0.75, 0, 1], [3.5, 0, NAN]]
    assert_allclose(x, expected, atol=2 * STEP)
    assert store.further_alleles == {4}


def test_a_bgen_of_several_ploidies_counts_shares_as_a_vcf_does(tmp_path):
    calls = [[0, 1, 0, NAN, NAN], [0, 1, 0, 0, 0], [0, 0, 1, NAN, NAN]]
    path = write_bgen(tmp_path / "c.bgen", ("AG", calls, {"ploidy": np.array([2, 4, 2], np.uint8)}))
    for each in (path, vcf(tmp_path / "c.vcf", "1 1 a A G GT 0/1 0/0/0/1 1/1")):
        store, x = read(tmp_path, each)
        assert_array_equal(x, [[2, 1, 4]])
        assert (store.contents.allele_scale, store.samples.columns["ploidy"]) == ((4, 0, 4), ["2", "4", "2"])


@pytest.mark.parametrize(("second", "header", "row"), [("fam0", "id", "S{0}"), ("x{}", "id", "x{0}")])
def test_a_sample_files_id_is_the_second_column_unless_only_the_first_is_unique(tmp_path, second, header, row):
    (tmp_path / "c.gen").write_text("1 a 5 A G" + " 1 0 0 0 1 0" * 10 + "\n")
    samples = "".join(f"S{i} {second.format(i)} 0\n" for i in range(20))
    (tmp_path / "c.sample").write_text(f"ID_1 ID_2 missing\n0 0 0\n{samples}")
    (tmp_path / "p.csv").write_text(f"{header},y\n" + "".join(f"{row.format(i)},{i}.5\n" for i in range(19, -1, -1)))
    _, roster = ingest(tmp_path, tmp_path / "c.gen", phenotypes=str(tmp_path / "p.csv"), response="y")
    assert_array_equal(roster.cohort.y, np.arange(20) + 0.5)


def test_a_bgens_samples(tmp_path):
    record = ("AG", np.eye(3), {})
    with pytest.raises(CatsisError, match=r"holds no sample IDs.*c\.sample"):
        read(tmp_path, write_bgen(tmp_path / "c.bgen", record, ids=None))
    path = write_bgen(tmp_path / "c.bgen", record)
    sample = path.with_suffix(".sample")
    sample.write_text("ID_1 ID_2 missing sex ill\n0 0 0 D B\nf x 0 1 0\nf y 0 2 1\ng z 0 2 NA\n")
    samples = read(tmp_path, path)[0].samples
    assert samples.pairs() == [("f", "x"), ("f", "y"), ("g", "z")]
    assert samples.columns == {"sex": ["1", "2", "2"], "ill": ["0", "1", "NA"]}
    for text, reason in [("0\nb\na\nc", "another order"), ("0\na\nb", "lists 2 samples"), ("a\nb\nc", "types")]:
        sample.write_text(f"ID\n{text}\n")
        with pytest.raises(CatsisError, match=reason):
            read(tmp_path, path)


@pytest.mark.parametrize("name", ["v11.bgen", "v12.bgen", "v13.bgen", "c.pgen", "c.gen.gz", "gt_ds.bcf"])
def test_a_cut_off_file_is_refused(tmp_path, name):
    path = shutil.copytree(STORED, tmp_path / "copy") / name
    whole = path.read_bytes()
    for size in (0, 10, 30, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(CatsisError, match=name):
            read(tmp_path, path, calls="dosage")


def test_a_bgens_declared_sizes_are_checked(tmp_path):
    whole = (STORED / "v12.bgen").read_bytes()
    alleles = whole.index(b"\x01\x00\x00\x00G\x01\x00\x00\x00A")
    places = {0: "variant 1 of", 4: "header", 8: "variant 25", 12: "header", 24: "header"}
    places |= dict.fromkeys([alleles, alleles + 10, alleles + 14], "variant 1 of")
    for at, place in places.items():
        (tmp_path / "c.bgen").write_bytes(whole[:at] + struct.pack("<I", 4_000_000_000) + whole[at + 4 :])
        with pytest.raises(CatsisError, match=f"c.bgen, (the )?{place}"):
            read(tmp_path, tmp_path / "c.bgen")
    for damaged, reason in [
        (whole + whole, "bytes follow"),
        (whole[:-20] + bytes(20), "variant 24 of 24: damaged"),
        (whole[: alleles + 14] + struct.pack("<I", 900_000_000) + whole[alleles + 18 :], "declares 900,000,000 bytes"),
    ]:
        (tmp_path / "c.bgen").write_bytes(damaged)
        with pytest.raises(CatsisError, match=reason):
            read(tmp_path, tmp_path / "c.bgen")


def test_gen_layouts_and_faults(tmp_path):
    path = tmp_path / "c.gen"
    path.with_suffix(".sample").write_text("ID\n0\na\nb\n")
    for start, chrom, name in [
        ("7 v rs1", "7", "rs1"),
        ("7 rs1", "7", "rs1"),
        ("--- rs1", "0", "rs1"),
        ("v .", "0", "v"),
    ]:
        path.write_text(f"{start} 5 A G 0 0.25 0.25\t0 0 0 \r\n")
        store, x = read(tmp_path, path)
        assert_array_equal(x, [[1.5, NAN]])
        assert tuple(store.labels([0])[0]) == (name, chrom, "5", "G", "A")
    for rest, reason in [("1 0 0 1", "cut off"), ("1 0 0 1 1 0", "sample 'b' has '1 1 0'"), ("x 0 0 1 0 0", "'a' has")]:
        path.write_text(f"7 rs1 5 A G 1 0 0 1 0 0\n7 rs2 6 A G {rest}\n")
        with pytest.raises(CatsisError, match=f"line 2: .*{reason}"):
            read(tmp_path, path)


def test_hard_calls_among_dosages_stay_exact(tmp_path):
    """Beds before and after the dosages, each in another order of samples, and a variant to leave out."""
    hard, y = genotypes(1, 30, 20)
    soft = dosages(2, 30, 10)[0]
    bim = variants(30)
    bim.loc[3, "pos"] = -1
    ids = [f"s{i}" for i in range(30)]
    first = write_bed(tmp_path / "a", hard[:10, ::-1], y, bim[:10], ids[::-1])
    last = write_bed(tmp_path / "c", hard[10:, ::-1], y, bim[20:], ids[::-1])
    middle = write_ds(tmp_path / "b.vcf", soft, bim[10:20])
    expected = np.delete(np.vstack([hard[:10], soft, hard[10:]]), 3, axis=0)
    assert_array_equal(read(tmp_path, first, middle, last)[1], expected[:, ::-1])
    store, x = read(tmp_path, write_ds(tmp_path / "d.vcf", hard))
    assert_array_equal(x, hard)
    assert store.dosages is None


def test_only_hard_calls_of_males_are_taken_for_errors(tmp_path):
    path = tmp_path / "c.gen"
    path.with_suffix(".sample").write_text("ID sex\n0 D\na 1\nb 2\n")
    path.write_text("X a 9000000 A G 0 1 0 0 1 0\nX b 9000001 A G 0.5 0 0.5 0.5 0.5 0\n")
    assert_array_equal(read(tmp_path, path)[1], [[NAN, 1], [1, 0.5]])


def test_other_projects_dosages(data, tmp_path):
    folder = data / "formats"
    for path in folder.glob("*/example*.bgen"):
        link = tmp_path / path.name
        link.symlink_to(path)
        with BgenReader(link) as reader:
            expected = [variant.probabilities @ [0, 1, 2] for variant in reader]
            if not reader.header.has_sample_ids:
                link.with_suffix(".sample").symlink_to(next(path.parent.glob("example*.sample")))
        assert_allclose(read(tmp_path, link)[1], expected, atol=2e-4, err_msg=path.name)
    gen, bgen = (read(tmp_path, folder / "bgen" / name)[1] for name in ("example.gen.gz", "example.16bits.zstd.bgen"))
    assert_allclose(gen, bgen, atol=2e-4)
    assert_array_equal(*(read(tmp_path, folder / "bgen" / name)[1] for name in ("complex.bgen", "complex.vcf")))
    haplotypes = np.loadtxt(folder / "bgen/haplotypes.haps", usecols=range(6, 14))
    assert_array_equal(read(tmp_path, folder / "bgen/haplotypes.bgen")[1], haplotypes[:, ::2] + haplotypes[:, 1::2])
    saige = folder / "saige_ds/dosage_10markers.vcf.gz"
    rows = [line.split()[9:] for line in gzip.decompress(saige.read_bytes()).splitlines() if line[:1] != b"#"]
    assert_array_equal(read(tmp_path, saige)[1], np.array(rows, float))
