"""Sites that failed their FILTER, and calls that are missing for a reason: on Y, or after a merge."""

from pathlib import Path

import cyvcf2
import numpy as np
import pytest
from doubts import IDS, ILL, RNG, N, X, enrolled, scores
from helpers import REFERENCE, read_store, variants, write_bed, write_vcf
from numpy.testing import assert_array_equal

from catsis.cohort.cohort import Cohort
from catsis.cohort.filters import failing_predictors
from catsis.cohort.genotypes.matrix import Matrix
from catsis.errors import CatsisError
from catsis.io.formats.convert import convert
from catsis.io.store.source import ReadRequest
from catsis.io.tables.cell_values import TableOptions
from catsis.settings.cohort import FilterSettings


def as_bcf(path):
    reader = cyvcf2.VCF(path)
    writer = cyvcf2.Writer("c.bcf", reader, mode="wb")
    for record in reader:
        writer.write_record(record)
    writer.close()
    return "c.bcf"


def filtered_vcf(filters):
    lines = Path(write_vcf("c.vcf", X)).read_text().splitlines(keepends=True)
    declared = [f'##FILTER=<ID={name},Description="">\n' for name in ("LowQual", "GENOTYPED")]
    pairs = zip(lines[-len(X) :], np.resize(filters, len(X)), strict=True)
    records = [line.replace("\t.\t.\t.\tGT", f"\t.\t{own}\t.\tGT") for line, own in pairs]
    Path("c.vcf").write_text("".join([lines[0], *declared, *lines[1 : -len(X)], *records]))
    return "c.vcf"


@pytest.mark.parametrize("form", [str, as_bcf])
def test_sites_that_failed_their_filter_are_dropped(form):
    path = form(filtered_vcf(["PASS", "LowQual", ".", "GENOTYPED", "GENOTYPED;LowQual"]))
    failed = np.resize([False, True, False, False, True], len(X))
    roster = enrolled(path)
    assert_array_equal(scores(roster), X[~failed])
    assert [(each.reason, len(each.which)) for each in roster.dropped] == [("filters.failed_sites", 16)]
    assert_array_equal(scores(enrolled(path, filters={"failed_sites": "keep"})), X)
    assert convert([Path(path)], Path("new"), ReadRequest(trained=[])).predictors == len(X)


def test_a_file_of_failed_sites_names_the_setting():
    with pytest.raises(CatsisError, match=r"every record failed.*failed_sites: keep"):
        enrolled(filtered_vcf(["LowQual"]))


def test_a_pvars_filter_holds_for_each_alt():
    for ending in ("pgen", "psam"):
        Path(f"c.{ending}").write_bytes((REFERENCE / f"sites.{ending}").read_bytes())
    lines = [line for line in (REFERENCE / "sites.pvar").read_text().splitlines() if not line.startswith("##")]
    header, *sites = [line.split("\t")[:5] for line in lines]
    alts = [site[4].count(",") + 1 for site in sites]
    rows = [[*site, "q10" if count > 1 else "PASS"] for site, count in zip(sites, alts, strict=True)]
    Path("c.pvar").write_text("".join("\t".join(row) + "\n" for row in [[*header, "FILTER"], *rows]))
    store, _ = read_store(".", "c.pgen")
    failed = np.searchsorted(store.contents.failed, np.arange(store.predictors), side="right") % 2
    assert failed.any()
    assert_array_equal(failed, np.repeat(alts, alts) > 1)


@pytest.mark.parametrize("form", ["bed", "vcf"])
def test_y_counts_in_males_only(form, caplog):
    x = X.copy()
    x[30:] = 2 * (x[30:] > 0)
    x[30:, 60:] = np.nan
    x[39, :10] = np.nan
    x[30:34, 59] = np.nan
    bim = variants(40).assign(chrom=["1"] * 30 + ["Y"] * 10)
    path = write_vcf("c.vcf", x, bim) if form == "vcf" else write_bed("c", x, ILL, bim)
    Path("c.fam").write_text("".join(f"{name} {name} 0 0 {1 + (i >= 60)} -9\n" for i, name in enumerate(IDS)))
    roster = enrolled(path, filters={"sample_missing": 0.05})
    assert [each.which.tolist() for each in roster.dropped] == [[59]]
    (dropped,) = failing_predictors(roster.cohort, FilterSettings(predictor_missing=0.1), 1)
    assert dropped.which.tolist() == [39]
    assert "Much of the data is missing" not in caplog.text


@pytest.mark.parametrize("form", [str, as_bcf])
def test_a_merge_without_reference_calls_is_asked_about(form):
    merged = np.where(X == 0, np.nan, X)
    path = form(write_vcf("c.vcf", merged))
    with pytest.raises(CatsisError, match=r"tables\.missing_calls: reference"):
        enrolled(path)
    filled, unknown = (enrolled(path, tables={"missing_calls": answer}) for answer in ("reference", "missing"))
    assert_array_equal(scores(filled), X)
    assert_array_equal(scores(unknown), merged)


def test_a_merge_shows_in_a_bed_too_but_not_in_a_backcross_or_one_sample():
    merged = np.where(X == 0, np.nan, X)
    merged[::2] = 2 - merged[::2]
    with pytest.raises(CatsisError, match="no call is homozygous reference"):
        enrolled(write_bed("c", merged, ILL))
    with pytest.raises(CatsisError, match="does not say which allele is the reference"):
        enrolled("c.bed", tables={"missing_calls": "reference"})
    backcross = RNG(7).choice([0, 1, np.nan], X.shape)
    assert enrolled(write_bed("c", backcross, ILL)).cohort.n == N
    assert read_store(".", write_vcf("one.vcf", merged[:, :1]))[0].predictors == len(X)


def test_a_model_of_merged_calls_fills_only_new_files_that_are_merged_too():
    request = ReadRequest(TableOptions(missing_calls="reference"), trained=[])
    gapped = np.where(RNG(0).random(X.shape) < 0.1, np.nan, X)
    merged = write_vcf("m.vcf", np.where(X == 0, np.nan, X))
    for path, expected in [(merged, X), (write_vcf("c.vcf", gapped), gapped), (write_bed("c", gapped, ILL), gapped)]:
        store = convert([Path(path)], Path(f"{path}.store"), request)
        assert_array_equal(Cohort.whole(Matrix.of_store(store)).scores(np.arange(len(X))), expected)
