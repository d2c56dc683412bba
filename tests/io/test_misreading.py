"""Input that could be misread gives the right values, or stops and names the settings that answer."""

import logging
import shlex
from pathlib import Path

import cyvcf2
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import yaml
from helpers import REFERENCE, frame, genotypes, ingest, read_store, variants, write_bed, write_vcf
from numpy.testing import assert_allclose, assert_array_equal

from catsis.cli import main
from catsis.cohort.cohort import Cohort
from catsis.cohort.covariates import sign_of_labels
from catsis.cohort.filters import failing_predictors
from catsis.cohort.genotypes.matrix import Matrix
from catsis.config.load import resolve
from catsis.errors import CatsisError
from catsis.io.allele_scale import AlleleScale
from catsis.io.formats.convert import convert
from catsis.io.store.source import ReadRequest
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.genes import read_genes
from catsis.io.tables.missing_codes import stray_codes
from catsis.results.summary_statistics import write_ssf
from catsis.runner.plan import Plan
from catsis.settings.cohort import FilterSettings

N = 120
RNG = np.random.default_rng
X, ILL = genotypes(5, N, 40, missing=0)
IDS = [f"s{i}" for i in range(N)]
HEIGHT = (170 + 6 * X[7] + 5 * RNG(1).normal(size=N)).round(1)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def traits(name="p.csv", **columns):
    pd.DataFrame({"id": IDS, **columns}).to_csv(name, index=False)
    return name


def enrolled(predictors=None, y=HEIGHT, columns=None, **settings):
    phenotypes = traits(y=y, **(columns or {}))
    return ingest(".", predictors or write_bed("c", X, ILL), phenotypes=phenotypes, response="y", **settings)[1]


def init(words, status=0):
    with pytest.raises(SystemExit) as ending:
        main(shlex.split(words)[1:])
    assert ending.value.code == status


def offered(capsys, words):
    """Return the roster that each command gives, which `catsis init` offers when it stops."""
    init(f"catsis init {words} --force", status=1)
    rosters = []
    for line in capsys.readouterr().err.splitlines():
        if line.startswith("  catsis init") and "--responses" not in line:
            init(line)
            config = yaml.safe_load(Path("study.yaml").read_text())
            rosters.append(ingest(".", tables=config.get("tables"), **config["cohort"])[1])
    return rosters


def scores(roster):
    return roster.cohort.scores(roster.cohort.predictors)


def as_bcf(path):
    reader = cyvcf2.VCF(path)
    writer = cyvcf2.Writer("c.bcf", reader, mode="wb")
    for record in reader:
        writer.write_record(record)
    writer.close()
    return "c.bcf"


def test_999_among_heights_is_asked_about(capsys):
    write_bed("c", X, ILL)
    traits(y=[999] * 6 + list(HEIGHT[6:]))
    without, kept = offered(capsys, "c.bed --phenotypes p.csv")
    assert_array_equal(without.cohort.y, HEIGHT[6:])
    assert kept.cohort.n == N


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (HEIGHT, [999]),
        (HEIGHT, [0]),
        (HEIGHT, [-1, -3]),
        (HEIGHT, [888, 998, 999]),
        (HEIGHT, [999.9]),
        (HEIGHT, [99999]),
        (HEIGHT * 3, [999]),
        (HEIGHT - 170, [-99.9]),
        (RNG(0).integers(20, 86, 500), [99] * 4),
        (RNG(0).integers(500, 5000, 500), [999] * 12),
        (RNG(0).normal(size=500).round(3), [-1] * 12),
        (RNG(0).integers(1, 6, 500), [9] * 4),
        (RNG(0).integers(0, 2, 500), [-1] * 12),
    ],
)
def test_codes_are_told_from_the_other_values(values, codes):
    assert stray_codes(values, TableOptions()) == []
    assert stray_codes([*values, *codes], TableOptions()) == sorted(set(codes))
    assert stray_codes([*values, *codes], TableOptions(not_missing=list(map(str, codes)))) == []


def test_sound_measurements_hold_no_code():
    for seed in range(100):
        rng = RNG(seed)
        for values in (
            rng.normal(size=200).round(1),
            rng.normal(0, 8, 200).round(),
            rng.lognormal(size=200).round(2),
            rng.poisson(4, 200),
            rng.integers(0, 100, 200),
            rng.choice([1, 3, 5, 7, 9], 200),
            rng.exponential(5, 200).round(1) * (rng.random(200) < 0.5),
        ):
            assert stray_codes(values, TableOptions()) == [], seed


@pytest.mark.parametrize("code", ["9", "-1", "unknown"])
def test_a_code_is_not_counted_among_the_controls(code):
    status = [code] * 5 + [f"{value:g}" for value in ILL[5:]]
    with pytest.raises(CatsisError, match=f"holds {code}, which would count among the controls"):
        enrolled(y=status, case=1)
    assert_array_equal(enrolled(y=status, case=1, control=0).cohort.y, ILL[5:])
    assert enrolled(y=status, case=1, tables={"not_missing": [code]}).cohort.n == N


def test_a_misspelt_case_is_not_counted_among_the_controls():
    status = ["ill", "ill.", "well"] * (N // 3)
    with pytest.raises(CatsisError, match=r"'ill\.' would count among the controls"):
        enrolled(y=status, case="ill")
    assert enrolled(y=status, case=["ill", "ill."]).cohort.y.sum() == 80


@pytest.mark.parametrize(("frequencies", "lost"), [((0.3, 0.7), 0.1), ((0.7, 0.98), 0.05), ((0.1, 0.9), 0.3)])
def test_minus_one_among_0_and_1_is_asked_about(capsys, frequencies, lost):
    rng = RNG(2)
    calls = (rng.random((100, N)) < rng.uniform(*frequencies, (100, 1))).astype(float)
    calls[rng.random(calls.shape) < lost] = np.nan
    frame(np.nan_to_num(calls, nan=-1)).to_csv("g.csv", index=False)
    traits(y=HEIGHT)
    without, kept = offered(capsys, "g.csv --phenotypes p.csv")
    assert_array_equal(scores(without), calls)
    assert_array_equal(scores(kept), np.nan_to_num(calls, nan=-1))


@pytest.mark.parametrize("frequencies", [(0.01, 0.15), (0.05, 0.5), (0.05, 0.95), (0.5, 0.5)])
@pytest.mark.parametrize("inbred", [0, 0.95])
def test_centred_genotypes_are_not_asked_about(frequencies, inbred):
    rng = RNG(3)
    first, second = rng.random((2, 200, N)) < rng.uniform(*frequencies, (200, 1))
    centred = 1.0 - first - np.where(rng.random(first.shape) < inbred, first, second)
    frame(centred).to_csv("g.csv", index=False)
    assert_array_equal(read_store(".", "g.csv")[1], centred)


@pytest.mark.parametrize("name", ["centre", "v12"])
@pytest.mark.parametrize("count", [6, 20])
def test_centres_are_not_fitted_as_a_slope_unasked(name, count):
    centre = np.arange(N) % count
    y = HEIGHT + 15 * RNG(4).normal(size=count)[centre]
    given = {"y": y, "columns": {name: 11001 + centre}, "covariates": [name]}
    with pytest.raises(CatsisError, match=rf"column '{name}'.*cohort\.categorical.*cohort\.continuous"):
        enrolled(**given)
    assert_array_equal(enrolled(**given, categorical=[name]).cohort.covariates, np.eye(count)[centre].T[1:])
    assert_array_equal(enrolled(**given, continuous=[name]).cohort.covariates, [11001 + centre])


def test_the_test_for_lack_of_fit_equals_statsmodels():
    verdicts = []
    for seed in range(40):
        rng = RNG(seed)
        level = rng.integers(0, 5, N)
        y = level + 0.45 * (level % 2) * (seed % 4) + rng.normal(size=N)
        slope = sm.OLS(y, sm.add_constant(level)).fit()
        p = sm.OLS(y, np.eye(5)[level]).fit().compare_f_test(slope)[1]
        verdicts.append(sign_of_labels("v", 1.0 * level, 1.0 * level[None], y) is not None)
        assert verdicts[-1] == (p < 1e-3)
    assert 5 < sum(verdicts) < 35


def test_a_few_new_samples_raise_no_doubt():
    assert stray_codes([40, 41, 43, 77], TableOptions()) == []
    hybrids = RNG(0).choice([-1.0, 0, 1], X.shape, p=[0.05, 0.8, 0.15])
    frame(hybrids).to_csv("g.csv", index=False)
    request = ReadRequest(trained=[{"id": "rs3"}], trained_scale=AlleleScale(2, -1, 1))
    assert_array_equal(convert([Path("g.csv")], Path("new"), request).wide[1], hybrids[3:4])


def test_quantities_in_whole_numbers_are_slopes():
    age = RNG(5).integers(40, 70, N)
    children = RNG(6).integers(0, 5, N)
    y = HEIGHT + (age - 50) ** 2 / 10 + 3 * children
    roster = enrolled(y=y, columns={"age": age, "children": children}, covariates=["age", "children"])
    assert_array_equal(roster.cohort.covariates, [age, children])


def test_tassels_factor_line_makes_levels():
    block = np.arange(N) % 4
    Path("b.txt").write_text("<Factor>\n<Trait>\tblock\n" + "".join(f"s{i}\t{1 + k}\n" for i, k in enumerate(block)))
    phenotypes = [traits(y=HEIGHT), "b.txt"]
    _, roster = ingest(".", write_bed("c", X, ILL), phenotypes=phenotypes, response="y", covariates=["block"])
    assert_array_equal(roster.cohort.covariates, np.eye(4)[block].T[1:])


def test_none_stays_a_class(capsys):
    write_bed("c", X, ILL)
    traits(severity=["none", "none", "none", "mild", "moderate", "severe"] * 20)
    grades, classes, *rosters = offered(capsys, "c.bed --phenotypes p.csv --response severity")
    assert grades.response["classes"] == ["none", "mild", "moderate", "severe"]
    assert grades.cohort.n == classes.cohort.n == N
    counts = {each.response["case"][0]: (each.cohort.y.sum(), each.cohort.n) for each in rosters}
    assert counts == {"none": (60, N), "mild": (20, N), "moderate": (20, N), "severe": (20, N)}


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
    (dropped,) = failing_predictors(roster.cohort, FilterSettings(predictor_missing=0.1), np.empty(0, int), 1)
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


def test_a_9_in_one_new_sample_is_no_call():
    Path("g.csv").write_text("id,m1,m2\nnew,1,9\n")
    request = ReadRequest(trained=[{"id": "m2", "mean": 0.6}], trained_scale=AlleleScale(2, 0, 2))
    with pytest.raises(CatsisError, match="column 'm2': '9' is off the scale"):
        convert([Path("g.csv")], Path("new"), request)


def test_copies_of_genes_are_not_taken_for_a_diploids_calls(capsys):
    rng = RNG(8)
    copies = (rng.random(X.shape) < rng.uniform(0.2, 0.8, (len(X), 1))) * rng.choice([1, 2], X.shape, p=[0.99, 0.01])
    frame(copies).to_csv("g.csv", index=False)
    traits(y=HEIGHT)
    haploid, diploid = offered(capsys, "g.csv --phenotypes p.csv")
    single = np.flatnonzero(copies.max(axis=1) == 1)
    assert_allclose(haploid.cohort.frequencies(single), copies[single].mean(axis=1))
    assert_allclose(diploid.cohort.frequencies(single), copies[single].mean(axis=1) / 2)


def dart_report(heading):
    lines = [["MarkerName", "AlleleSequence", heading, "CallRate", "FreqHets", "RatioAvgCountRefAvgCountSnp", *IDS]]
    for j, calls in enumerate(X):
        lines.append([f"{j}|F|0--12:A>T", "TGCA", "", 1, 0.4, 1, *(calls < 2).astype(int)])
        lines.append([f"{j}|F|0-12:A>T-12:A>T", "TGCT", "12:A>T", 1, 0.4, 1, *(calls > 0).astype(int)])
    Path("d.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return "d.csv"


def test_darts_variant_column_stands_for_snp():
    store, read = read_store(".", dart_report("Variant"))
    assert_array_equal(read, X)
    assert {label[3:] for label in store.labels(range(len(X)))} == {("T", "A")}
    with pytest.raises(CatsisError, match="has a row for each allele"):
        read_store(".", dart_report("Polymorphism"))


def plan(header, build, name="genes.gff3", vcf_header=""):
    Path(name).write_text(f"##gff-version 3\n{header}\n1\tx\tgene\t10\t900\t.\t+\t.\tID=G1\n")
    text = Path(write_vcf("c.vcf", X)).read_text()
    Path("c.vcf").write_text(text.replace("##FORMAT", f"{vcf_header}##FORMAT"))
    cohort = {"predictors": "c.vcf", "phenotypes": traits(y=HEIGHT), "genes": name, "genome_build": build}
    Plan(resolve([{"cohort": cohort, "mixed": {"enabled": True}}], "test")).require_inputs()


@pytest.mark.parametrize(
    ("header", "name", "same", "other"),
    [
        ("#!genome-build GRCh38.p14", "g.gff3", "hg38", "GRCh37"),
        ("##sequence-region chr1 1 248956422", "g.gff3", "GRCh38", "hg19"),
        ("##description: annotation of the human genome (GRCh38), mapped to GRCh37", "g.gtf", "b37", "GRCh38"),
        ("#!genome-build TAIR TAIR10", "g.gff3", "TAIR10", "TAIR9"),
        ("#", "refGene.mm10.gff", "GRCm38", "GRCm39"),
    ],
)
def test_genes_of_another_build_stop_the_run(header, name, same, other):
    plan(header, same, name)
    plan(header, "NR", name)
    with pytest.raises(CatsisError, match=rf"its genes are on \S+, but the cohort is on {other}"):
        plan(header, other, name)


def test_a_vcf_states_its_build_unless_the_config_does():
    contig = "##contig=<ID=chr1,length=249250621>\n"
    with pytest.raises(CatsisError, match=r"on GRCh38, but the cohort is on GRCh37, by \S*c\.vcf"):
        plan("#!genome-build GRCh38", "NR", vcf_header=contig)
    plan("#!genome-build GRCh38", "GRCh38", vcf_header=contig)


def test_a_gene_may_be_typed_by_its_accession():
    rows = ["1 x gene 10 20 . + . ID=A", "1 x SO:0000704 50 90 . + . ID=B", "1 x SO:0000234 50 80 . + . ID=t;Parent=B"]
    Path("g.gff3").write_text("".join("\t".join(row.split()) + "\n" for row in rows))
    assert [gene[1:4] for gene in read_genes(Path("g.gff3")).genes] == [(10, 20, "A"), (50, 90, "B")]


def exported_chromosomes(names, position=5000, **cohort):
    bim = variants(len(names)).assign(chrom=names, pos=position)
    store, _ = ingest(".", write_vcf("c.vcf", X[: len(names)], bim), phenotypes=traits(y=HEIGHT), **cohort)
    scan = store.variants().assign(effect=1.0, se=1.0, neg_log10_p=0.5)
    ones = np.ones(len(names), int)
    write_ssf(Path("ssf.tsv.gz"), scan, ones / 2, ones, store.contents)
    return pd.read_csv("ssf.tsv.gz", sep="\t", dtype=str)["chromosome"].tolist()


def test_chromosome_25_stays_25_in_other_species():
    numbers = list(map(str, range(1, 27)))
    assert exported_chromosomes([*numbers[:25], "MT"]) == [*numbers[:25], "MT"]
    assert exported_chromosomes(numbers[:25], position=20_000_000) == numbers[:25]
    assert exported_chromosomes(numbers, position=900_000) == numbers
    assert exported_chromosomes(numbers, autosomes=26) == numbers
    assert exported_chromosomes(numbers)[-4:] == ["23", "24", "23", "25"]


def test_human_contigs_are_left_out_of_the_catalogs_format(caplog):
    caplog.set_level(logging.INFO)
    assert exported_chromosomes(["1", "2", "X", "GL000192.1", "6_cox_hap2"]) == ["1", "2", "23"]
    assert "left out 2 variant(s) on 'GL000192.1', '6_cox_hap2'" in caplog.text
    assert exported_chromosomes(["2L", "2R", "4"]) == ["2L", "2R", "4"]


def test_an_individuals_samples_stay_together():
    x = np.repeat(X[:, :60], 2, axis=1)
    write_bed("c", x, ILL)
    rows = "".join(f"i{k // 2}\t{k % 2 + 1}\t{value}\n" for k, value in enumerate(HEIGHT))
    Path("c.psam").write_text("#IID\tSID\ty\n" + rows)
    Path("c.bed").rename("c.pgen")
    groups = ingest(".", "c.pgen", copies="keep")[1].cohort.groups
    assert_array_equal(groups[::2], groups[1::2])
    assert len(set(groups)) == 60


def test_a_remove_list_that_removes_nothing_stops():
    Path("out.txt").write_text("nobody\n")
    with pytest.raises(CatsisError, match="none of its entries"):
        enrolled(filters={"remove_samples": "out.txt"})


def test_numbered_samples_in_the_header_are_not_taken_for_markers():
    calls = RNG(9).integers(0, 3, (300, N))
    pd.DataFrame(calls, range(1, 301), range(1, N + 1)).to_csv("g.csv", index_label="name")
    pd.DataFrame({"id": range(1, N + 1), "y": HEIGHT}).to_csv("p.csv", index=False)
    with pytest.raises(CatsisError, match="in both its header and its rows"):
        ingest(".", "g.csv", phenotypes="p.csv")
    assert_array_equal(scores(ingest(".", "g.csv", {"samples": "columns"}, phenotypes="p.csv")[1]), calls)


def test_two_columns_of_ids_are_asked_about():
    pd.DataFrame({"mate": ["x", *IDS[:0:-1]], "mouse": IDS, "y": HEIGHT}).to_csv("p.csv", index=False)
    given = {"phenotypes": "p.csv", "response": "y"}
    with pytest.raises(CatsisError, match="in both the first column and 'mouse'"):
        ingest(".", write_bed("c", X, ILL), **given)
    assert_array_equal(ingest(".", "c.bed", {"id": "mouse"}, **given)[1].cohort.y, HEIGHT)
