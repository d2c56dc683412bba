"""Phenotypes, covariates, joins, filters and principal components."""

import numpy as np
import pandas as pd
import pytest
import twins
from helpers import REFERENCE, cohort_of, genotypes, ingest, write_bed, write_vcf
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA

from catsis.cohort.components import principal_components
from catsis.cohort.filters import failing_predictors, sample_missingness
from catsis.cohort.genotypes.kernels import hardy_weinberg
from catsis.cohort.prepare import prepare
from catsis.errors import CatsisError
from catsis.settings.cohort import CohortSettings, FilterSettings

X, Y = genotypes(1, 24, 8)
IDS = [f"s{i}" for i in range(24)]
NONE = np.empty(0, int)


def joined(tmp_path, columns, ids=IDS, filters=None, **cohort):
    """Ingest the bed with a shuffled table of phenotypes."""
    pd.DataFrame({"IID": ids, **columns}).sample(frac=1, random_state=0).to_csv(tmp_path / "p.csv", index=False)
    bed = write_bed(tmp_path / "c", X, Y * 0 - 10)
    return ingest(tmp_path, bed, filters=filters, phenotypes=str(tmp_path / "p.csv"), **cohort)[1]


def dropped(roster):
    return {each.reason: each.which.tolist() for each in roster.dropped}


@pytest.mark.parametrize(
    ("control", "case", "settings"),
    [
        (0, 1, {}),
        (1, 2, {}),
        ("1.0", "2.0", {}),
        ("No", "YES", {}),
        ("control", "Case", {}),
        ("FALSE", "true", {}),
        ("CEU", "YRI", {"case": "yri"}),
        (1, 0, {"case": 0}),
        ("yes", "no", {"case": "no"}),
        ("a", "b", {"control": "a"}),
    ],
)
def test_codings_of_the_response(tmp_path, control, case, settings):
    trait = ["NA", -9, *(case if value else control for value in Y[2:])]
    roster = joined(tmp_path, {"trait": trait}, **settings)
    assert_array_equal(roster.cohort.y, Y[2:])
    assert dropped(roster) == {"no response": [0, 1]}


def test_zero_is_missing_in_a_fam_and_ambiguous_elsewhere(tmp_path):
    coded = np.where(np.arange(24) < 3, 0, Y + 1)
    assert_array_equal(ingest(tmp_path, write_bed(tmp_path / "f", X, coded - 1))[1].cohort.y, Y[3:])
    with pytest.raises(CatsisError, match="0, 1 and 2 are ambiguous"):
        joined(tmp_path, {"trait": coded})
    assert_array_equal(joined(tmp_path, {"trait": coded}, case=2, control=1).cohort.y, Y[3:])
    with pytest.raises(CatsisError, match=r"set cohort\.case: 1"):
        ingest(tmp_path, write_bed(tmp_path / "f", X, Y - 1))
    assert_array_equal(ingest(tmp_path, tmp_path / "f.bed", case=1)[1].cohort.y, Y)


def test_ids_are_text_and_belong_to_families(tmp_path):
    ids, families = ["007", "7", "1", "1", *IDS[4:]], ["f", "f", "f", "g", *IDS[4:]]
    y = np.array([1, 0, 0, 1, *Y[4:]])
    table = pd.DataFrame({"#FID": families, "IID": ids, "trait": y})[::-1]
    table.to_csv(tmp_path / "p.txt", sep=" ", index=False)
    bed = write_bed(tmp_path / "c", X, y * 0, ids=ids, families=families)
    assert_array_equal(ingest(tmp_path, bed, phenotypes=str(tmp_path / "p.txt"))[1].cohort.y, y)
    table.drop(columns="#FID").drop_duplicates("IID").to_csv(tmp_path / "p.txt", index=False)
    with pytest.raises(CatsisError, match="'1' is in more than one family"):
        ingest(tmp_path, bed, phenotypes=str(tmp_path / "p.txt"))


def test_covariates_from_a_second_table(tmp_path):
    age, site = np.arange(24) * 1.5, np.arange(24) % 3 + 1
    table = pd.DataFrame({"id": IDS, "Age": [np.nan, *age[1:]], "site": site, "sex": ["F", "m", "M", "f"] * 6})[:-1]
    table[::-1].to_csv(tmp_path / "cov.csv", sep=";", decimal=",", index=False)
    pd.DataFrame({"id": IDS, "trait": Y}).to_csv(tmp_path / "p.csv", index=False)
    tables = [str(tmp_path / "p.csv"), str(tmp_path / "cov.csv")]
    _, roster = ingest(
        tmp_path,
        write_vcf(tmp_path / "c.vcf", X),
        phenotypes=tables,
        covariates=["age", "site", "sex"],
        categorical="site",
    )
    assert [term["name"].lower() for term in roster.terms] == ["age", "site=2", "site=3", "sex=m"]
    assert_array_equal(roster.cohort.covariates, np.array([age, site == 2, site == 3, [0, 1, 1, 0] * 6])[:, 1:-1])
    assert dropped(roster) == {"no value of covariate Age": [0, 23]}


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({"t": -9}, {}, "every phenotype is missing"),
        ({"t": 1}, {}, "only one class"),
        ({"t": np.arange(24) / 7}, {"trait": "binary"}, "a quantitative trait"),
        ({"t": Y, "u": Y}, {}, "which column is the trait"),
        ({"t": np.where(Y, "a", "b")}, {}, "cannot tell which value is a case"),
        ({"t": Y}, {"case": 3}, "no sample has the value '3'"),
        ({"t": np.arange(24) == 0}, {}, "1 case.* too few"),
        ({"t": Y}, {"ids": range(24)}, r"no sample IDs in common: the first has '\d+', .* the second has 's0', 's1'"),
        ({"t": Y}, {"ids": ["s1", *IDS[1:]]}, r"duplicate samples \('s1'\)"),
        ({"trait": Y}, {"response": "triat"}, "no column 'triat' .* Did you mean 'trait'"),
        ({"t": Y}, {"response": "t", "covariates": ["T"]}, "the covariate 'T' is the response"),
        ({"t": Y, "u": 5 - Y}, {"response": "t", "covariates": ["u"]}, "'u' is the response in another form"),
        (
            {"t": Y, "u": Y + np.arange(24) / 50},
            {"response": "t", "covariates": ["u"]},
            "'u' is the response in another",
        ),
    ],
)
def test_refusals(tmp_path, columns, settings, message):
    with pytest.raises(CatsisError, match=message):
        joined(tmp_path, columns, **settings)


def test_a_table_without_a_header_is_refused(tmp_path):
    (tmp_path / "p.txt").write_text("".join(f"{iid} {value}\n" for iid, value in zip(IDS, Y, strict=True)))
    with pytest.raises(CatsisError, match="Add a header"):
        ingest(tmp_path, write_bed(tmp_path / "c", X, Y), phenotypes=str(tmp_path / "p.txt"))


def test_keep_and_remove_lists(tmp_path):
    lists = {
        "keep_samples": "#FID IID\n" + "".join(f"{i} {i}\n" for i in IDS[2:]),
        "remove_samples": "s5\r\nnobody\r\n",
    }
    lists |= {"keep_predictors": "rs0\nrs1\nrs2\n", "remove_predictors": "rs1\n"}
    for name, text in lists.items():
        (tmp_path / name).write_text(text)
    roster = joined(tmp_path, {"t": Y}, filters={name: str(tmp_path / name) for name in lists})
    assert roster.cohort.predictors.tolist() == [0, 2]
    assert list(dropped(roster).values()) == [[0, 1], [5], [3, 4, 5, 6, 7], [1]]


def test_filters_equal_plink(tmp_path):
    cohort = ingest(tmp_path, REFERENCE / "cohort.bed")[1].cohort
    hwe, frq, lmiss, imiss = (
        pd.read_csv(REFERENCE / f"cohort.{end}", sep=r"\s+") for end in ("hwe", "frq", "lmiss", "imiss")
    )
    hwe = hwe[hwe["TEST"] == "UNAFF"]
    assert_allclose(hardy_weinberg(hwe["GENO"].str.split("/", expand=True).to_numpy(int)), hwe["P"], rtol=6e-4)
    assert_allclose(sample_missingness(cohort, 1), imiss["F_MISS"], rtol=6e-4)
    fails = {
        "maf": np.minimum(frq["MAF"], 1 - frq["MAF"]) < 0.2,
        "mac": (np.minimum(frq["MAF"], 1 - frq["MAF"]) * frq["NCHROBS"]).round() < 60,
        "hwe": hwe["P"] < 0.2,
        "predictor_missing": lmiss["F_MISS"] > 0.04,
    }
    for key, limit in (("maf", 0.2), ("mac", 60), ("hwe", 0.2), ("predictor_missing", 0.04)):
        (found,) = failing_predictors(cohort, FilterSettings(**{key: limit}), 1)
        assert found.which.tolist() == np.flatnonzero(fails[key]).tolist()


def test_components_equal_scikit_learn_and_project_other_samples():
    x, y = genotypes(2, 90, 300)
    cohort, training = cohort_of(x, y), np.arange(90) < 70
    components = principal_components(cohort.subset(training), 3, 1)
    r2 = np.corrcoef(twins.imputed(x[:, training])) ** 2
    kept = []
    for row in range(len(x)):
        if not (r2[row, kept] > 15 / 70).any():
            kept.append(row)
    assert components.predictors.tolist() == kept
    x = x[kept]
    filled = np.where(np.isnan(x), np.nanmean(x[:, training], axis=1)[:, None], x)
    standard = (
        (filled - filled[:, training].mean(axis=1)[:, None]) / twins.imputed(x[:, training]).std(axis=1)[:, None]
    ).T
    expected = PCA(3, svd_solver="full").fit(standard[training]).transform(standard).T
    found = components.project(cohort)
    assert_allclose(np.abs(found), np.abs(expected / expected[:, training].std(axis=1)[:, None]), atol=1e-8)


def test_a_covariate_that_is_constant_in_the_training_samples_is_left_out():
    covariates = np.array([np.arange(24) == 0, np.arange(24), 2 * np.arange(24)], float)
    terms = [{"name": name} for name in "abc"]
    prepared = prepare(cohort_of(X, Y, covariates), np.arange(24) > 0, terms, CohortSettings(), FilterSettings())
    assert prepared.terms == [{"name": "b"}]
