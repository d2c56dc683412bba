"""Allele frequencies, and the scan in the GWAS Catalog's format."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, read_store
from numpy.testing import assert_allclose
from scipy import stats

from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.io.store.contents import StoreContents
from catsis.io.tables.samples import Samples
from catsis.results import summary_statistics
from catsis.results.frequencies import frequencies


def frequencies_of(scratch, path, **tables):
    store, _ = read_store(scratch, path, **tables)
    found = frequencies(Cohort.whole(Matrix.of_store(store)), store)
    return pd.Series(found, store.names(range(store.predictors)))


def test_frequencies_equal_plinks(tmp_path):
    plink = pd.read_csv(REFERENCE / "cohort.frq", sep=r"\s+")
    found = frequencies_of(tmp_path, REFERENCE / "cohort.bed")
    assert_allclose(np.minimum(found, 1 - found), np.minimum(plink["MAF"], 1 - plink["MAF"]), atol=1e-4)


def test_only_what_counts_alleles_or_samples_has_a_frequency(tmp_path):
    path = tmp_path / "c.csv"
    path.write_text(
        "id,snp,rare,colour,size,age\na,2,1,red,low,31\nb,1,0,red,high,45\nc,0,0,red,mid,52\nd,0,0,blue,low,7\n"
    )
    found = frequencies_of(tmp_path, path, levels={"low": 0, "mid": 1, "high": 2})
    assert found.dropna().to_dict() == {"snp": 3 / 8, "rare": 1 / 8, "colour=red": 3 / 4}
    path.write_text("id,m1,m2\n" + "".join(f"a{k},1,0\nb{k},1,1\nc{k},0,0\nd{k},1,0\n" for k in range(10)))
    assert frequencies_of(tmp_path, path).tolist() == [0.75, 0.25]


@pytest.mark.parametrize(("autosomes", "chromosomes"), [(None, ["1", "23", "25", "23"]), (29, ["1", "X", "MT", "X"])])
def test_the_catalogs_format_holds_the_rows_that_it_can(tmp_path, monkeypatch, autosomes, chromosomes):
    monkeypatch.setattr(summary_statistics, "ROWS_AT_ONCE", 3)
    rows = """predictor chrom pos effect_allele other_allele effect se neg_log10_p
        rs1 chr1 10 A G 0.5 0.25 1.341986
        v2 chrX 20 at A 8 0.5 2
        unplaced 0 30 A G 1 1 1
        no_alleles 1 40 NA NA 1 1 1
        rs5 chrM 50 C T 1 0.02 544.6
        untested 1 60 A G NA NA NA
        symbolic 1 70 <DEL> G 1 1 1
        no_position 1 NA A G 1 1 1
        v9 XY 90 A G 0 1 0
        v10 scaffold_7 5 A G 0 1 0"""
    scan = pd.read_csv(io.StringIO(rows), sep=r"\s+", dtype={"chrom": str})
    scan = scan.fillna({"effect_allele": "NA", "other_allele": "NA"}).assign(bp=scan["pos"].fillna(0).astype(int))
    contents = StoreContents(Samples("", []), [], autosomes=autosomes)
    path = tmp_path / "ssf.tsv.gz"
    assert summary_statistics.write_ssf(path, scan, np.arange(10) / 10, np.arange(10), contents) == 5
    ssf = pd.read_csv(path, sep="\t", dtype={"chromosome": str}, keep_default_na=False)
    assert ssf["chromosome"].tolist() == [*chromosomes, "scaffold_7"]
    assert ssf["rsid"].tolist() == ["rs1", "#NA", "rs5", "#NA", "#NA"]
    assert ssf["effect_allele"].tolist() == ["A", "AT", "C", "A", "A"]
    assert ssf["n"].tolist() == (10 * ssf["effect_allele_frequency"]).round().tolist() == [0, 1, 4, 8, 9]
    assert_allclose(ssf["standard_error"][:3], [0.25, 8 / stats.norm.isf(0.005), 0.02], rtol=1e-3)
    assert ssf["p_value"][2] > 0
