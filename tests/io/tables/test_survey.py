"""Each column is judged with the rest of its table, and a new table is coded as the training one was."""

import logging

import numpy as np
import pandas as pd
import pytest
from helpers import genotypes, ingest, read_store, write_bed
from numpy.testing import assert_array_equal

from catsis.cohort import missingness
from catsis.cohort.cohort import Cohort
from catsis.cohort.frames import Coder
from catsis.cohort.genotypes.matrix import Matrix
from catsis.errors import CatsisError
from catsis.io.formats.convert import convert
from catsis.io.store.source import ReadRequest
from catsis.io.tables.coded_columns import is_text_coded

X, Y = genotypes(3, 60, 12, missing=0.06)
FULL = genotypes(3, 60, 12, missing=0)[0]
PRESENT = (FULL > 0).astype(float)
IDS = [f"s{i}" for i in range(60)]
RNG = np.random.default_rng


def spelt(x, words, missing="NA"):
    cells = [[missing if np.isnan(value) else words[int(value)] for value in row] for row in x]
    return pd.DataFrame({f"m{j}": row for j, row in enumerate(cells)})


def save(tmp_path, table, name="t.csv"):
    table.set_axis(IDS[: len(table)]).to_csv(tmp_path / name, index_label="id")
    return tmp_path / name


def read(tmp_path, table, **tables):
    return read_store(tmp_path, save(tmp_path, table), **tables)


def names(store):
    return store.names(range(store.predictors))


def counted(store, scores, allele):
    """Return the scores as counts of that allele."""
    other = [label.other_allele == allele for label in store.labels(range(store.predictors))]
    return np.where(np.array(other)[:, None], 2 - scores, scores)


def as_trained(tmp_path, store, table):
    trained = store.describe(np.arange(store.predictors))
    new = convert([save(tmp_path, table, "new.csv")], tmp_path / "new", ReadRequest(trained=trained))
    return new, Cohort.whole(Matrix.of_store(new)).scores(np.arange(new.predictors))


def frame_scores(table, new=None):
    coder = Coder.learn(table)
    return coder.scores(table if new is None else new, np.arange(len(coder.columns)))


@pytest.mark.parametrize("code", ["-1", "-1.0", "9", "5", "99", "999", "-9", "7", "255", "-2"])
@pytest.mark.parametrize("calls", [X, np.minimum(X, 1)], ids=["0/1/2", "0/1"])
def test_a_code_among_calls_is_missing_or_named(tmp_path, caplog, calls, code):
    if float(code) == -1 and np.nanmax(calls) == 1:  # -1, 0 and 1 is a coding too
        with pytest.raises(CatsisError, match=r"tables\.missing .*tables\.not_missing"):
            read(tmp_path, spelt(calls, "012", code))
        _, scores = read(tmp_path, spelt(calls, "012", code), missing=["-1"])
    else:
        _, scores = read(tmp_path, spelt(calls, "012", code))
        assert "tables.not_missing" in caplog.text
    assert_array_equal(scores, calls)


def test_each_column_may_have_its_own_code(tmp_path):
    table = pd.DataFrame({code: spelt(X, "012", code)["m6"] for code in ("-1", "9", "NA")}).add_prefix("as")
    table["age"] = RNG(0).integers(20, 90, 60)
    assert_array_equal(read(tmp_path, table)[1][:3], [X[6]] * 3)


def test_three_is_a_code_only_among_snps(tmp_path):
    table = spelt(X, "012", "3")
    with pytest.raises(CatsisError, match="'3' among calls"):
        read(tmp_path, table)
    assert_array_equal(read(tmp_path, table, not_missing=["3"])[1], np.nan_to_num(X, nan=3))
    assert_array_equal(read(tmp_path, table.add_prefix("rs1"))[1], X)


def test_codes_among_dosages_and_among_centred_calls(tmp_path):
    dosages = np.where(np.isnan(X), np.nan, RNG(0).uniform(0, 2, X.shape).round(3))
    assert_array_equal(read(tmp_path, pd.DataFrame(dosages.T).add_prefix("m").fillna(-1))[1], dosages)
    assert_array_equal(read(tmp_path, spelt(X, ["-1", "0", "1"], "-9"))[1], X - 1)


@pytest.mark.parametrize(
    "values",
    [
        FULL - 1,
        1 - FULL,
        RNG(0).integers(1, 10, (12, 60)),
        RNG(0).integers(0, 4, (12, 60)),
        RNG(0).integers(-2, 3, (12, 60)),
        RNG(0).geometric(0.4, (300, 60)) * (RNG(1).random((300, 60)) < 0.1),
        RNG(0).choice([0.5, 1, 5, 9], (12, 60)),
        np.where(np.isnan(X), np.nan, RNG(0).uniform(85, 99, X.shape).round(1)),
    ],
    ids=["-1/0/1", "1/0/-1", "ratings", "0 to 3", "-2 to 2", "sparse counts", "doses", "percentages"],
)
def test_other_numbers_stay_as_they_are(tmp_path, caplog, values):
    table = pd.DataFrame(values.T).add_prefix("m")
    assert_array_equal(read(tmp_path, table)[1], values)
    assert_array_equal(frame_scores(table), values)
    assert not caplog.text


def test_a_code_in_doubt_stops_until_it_is_settled(tmp_path):
    values = RNG(0).integers(-1, 3, (5, 60))
    table = pd.DataFrame(values.T).add_prefix("m")
    with pytest.raises(CatsisError, match=r"line \d+, column 'm0': '-1' .*tables\.missing .*tables\.not_missing"):
        read(tmp_path, table)
    assert_array_equal(read(tmp_path, table, not_missing=["-1"])[1], values)
    assert_array_equal(read(tmp_path, table * 1.0, missing=["-1"])[1], np.where(values < 0, np.nan, values))


@pytest.mark.parametrize("stray", ["Failed", "XX", "CT.", "3", "C"])
@pytest.mark.parametrize("calls", [["CC"], ["CC", "CT"], ["C/C", "C/T", "T/T"]])
def test_a_stray_word_among_genotypes_stops(tmp_path, calls, stray):
    table = spelt(X, ["AA", "AG", "GG"])
    table["last"] = np.resize(calls, 60).astype(object)
    table.loc[3, "last"] = stray
    with pytest.raises(CatsisError, match=rf"line 5, column 'last': '{stray}' is not a genotype.*tables\.missing"):
        read(tmp_path, table)
    with pytest.raises(CatsisError, match="is not a genotype"):
        Coder.learn(table)
    store, scores = read(tmp_path, table, missing=[stray])
    assert names(store)[12:] == ["last"]
    assert np.flatnonzero(np.isnan(scores[12])).tolist() == [3]


@pytest.mark.parametrize("words", [["AA", "AG", "GG"], "ARG"])
@pytest.mark.parametrize("levels", ["CA CA NY", "Y N", "M F", "A B AB O", "II II III", "S R", "A B C"])
def test_categories_beside_genotypes_stay_categories(tmp_path, words, levels):
    table = spelt(X, words).assign(last=np.resize(levels.split(), 60))
    assert names(read(tmp_path, table)[0])[12:] == [f"last={level}" for level in sorted(set(levels.split()))]


@pytest.mark.parametrize(
    ("words", "missing", "allele", "expected"),
    [
        ("ARG", "N", "G", X),
        ("cyt", "n", "T", X),
        ("AMC", "-", "C", X),
        (["A", "A/G", "G"], "-", "G", X),
        ("AHB", "-", "B", X),
        ("AHB", "U", "B", X),
        ("AHH", "NA", "B", np.minimum(X, 1)),
        ("ATT", "N", "T", 2 * np.minimum(X, 1)),
    ],
)
def test_one_letter_calls(tmp_path, words, missing, allele, expected):
    table = spelt(X, words, missing)
    store, scores = read(tmp_path, table)
    assert names(store) == list(table)
    assert_array_equal(counted(store, scores, allele), expected)
    assert_array_equal(frame_scores(table), scores)
    assert_array_equal(frame_scores(table[:40], table), frame_scores(table[:40], table.map(str.swapcase)))
    assert_array_equal(counted(*as_trained(tmp_path, store, table[:9]), allele), expected[:, :9])


def test_a_frequent_stray_word_stops_in_a_lone_column(tmp_path):
    with pytest.raises(CatsisError, match="'no result' is not a genotype"):
        read(tmp_path, pd.DataFrame({"rs1": ["AG", "GG", "no result"] * 20}))


def test_a_stray_word_among_letters_stops(tmp_path):
    table = spelt(X, "ARG", "N")
    table.loc[0, "m4"] = "Failed"
    with pytest.raises(CatsisError, match="line 2, column 'm4': 'Failed' is not a genotype such as A, R or G"):
        read(tmp_path, table)


def test_two_letters_without_a_heterozygote_are_indicators_unless_declared(tmp_path):
    table = spelt(FULL, "ATT")
    assert names(read(tmp_path, table)[0])[:2] == ["m0=A", "m0=T"]
    assert_array_equal(counted(*read(tmp_path, table, kinds={"*": "genotype"}), "T"), 2 * PRESENT)


def test_n_is_missing_in_dna_but_not_in_a_protein(tmp_path):
    dna = pd.DataFrame(RNG(0).choice(list("ACGT"), (60, 6))).add_prefix("p")
    dna.iloc[0, :2] = ["N", "R"]
    store, scores = read(tmp_path, dna)
    assert names(store)[:9] == ["p0=A", "p0=C", "p0=G", "p0=T", "p1=A", "p1=C", "p1=G", "p1=R", "p1=T"]
    assert_array_equal(np.argwhere(np.isnan(scores)), [[row, 0] for row in range(4)])
    assert np.isnan(as_trained(tmp_path, store, dna[:1].map(lambda _: "N"))[1]).all()
    assert "p0=N" in names(read(tmp_path, dna, not_missing=["N"])[0])
    protein = pd.DataFrame({f"p{j}": np.resize(list(each), 60) for j, each in enumerate(["ATN", "LI", "DEN", "KR"])})
    assert "p0=N" in names(read(tmp_path, protein)[0])


FILLINGS = {
    "coverage": lambda j, i: ["100.00", "99.80", "100;99.5", "100.00", "61.20"][(i + j) % 5],
    "gene": lambda j, i: f"gene{j}",
    "alleles": lambda j, i: f"gene{j}_{i % 3}",
    "locus tags": lambda j, i: f"ISO{i}_{j:05}",
    "tick": lambda j, i: "x",
    "one": lambda j, i: "1",
}


def presence_table(filling, blank):
    cells = [
        [FILLINGS[filling](j, i) if value else blank for i, value in enumerate(row)] for j, row in enumerate(PRESENT)
    ]
    return pd.DataFrame({f"gene{j}": row for j, row in enumerate(cells)})


@pytest.mark.parametrize("blank", ["", ".", "-"])
@pytest.mark.parametrize("filling", FILLINGS)
def test_a_filled_cell_means_present(tmp_path, caplog, filling, blank):
    table = presence_table(filling, blank)
    store, scores = read(tmp_path, table.assign(NUM_FOUND=PRESENT.sum(axis=0).astype(int)))
    assert_array_equal(scores, PRESENT)
    assert "for absent" in caplog.text
    assert_array_equal(as_trained(tmp_path, store, table[7:8])[1], PRESENT[:, 7:8])
    assert_array_equal(frame_scores(table), PRESENT)


def test_presence_can_be_declared_or_denied(tmp_path, caplog):
    table = spelt(FULL, ["", "TEM", "SHV"])
    ingest(tmp_path, save(tmp_path, table.assign(y=Y)), response="y")
    assert "Much of the data is missing" in caplog.text
    assert '{"*": presence}' in caplog.text
    for blank in ("", "NA", "0"):
        store, _ = ingest(
            tmp_path, save(tmp_path, table.replace("", blank).assign(y=Y)), {"kinds": {"*": "presence"}}, response="y"
        )
        assert_array_equal(Cohort.whole(Matrix.of_store(store)).scores(np.arange(12)), PRESENT)
    ones = read(tmp_path, presence_table("one", "."), kinds={"*": "number"})[1]
    assert_array_equal(np.isnan(ones), PRESENT == 0)


def test_another_column_with_blanks_in_a_presence_table_stops(tmp_path):
    table = presence_table("coverage", ".").assign(age=["", *range(20, 79)])
    with pytest.raises(CatsisError, match=r"line 2, column 'age': a blank cell .*tables\.kinds"):
        read(tmp_path, table)


def test_a_model_remembers_the_codes(tmp_path):
    store, _ = read(tmp_path, spelt(X, "012", "9").assign(complete=FULL[0]))
    assert not any(map(is_text_coded, store.contents.codings.values()))  # the maf and hwe filters still apply
    one = pd.DataFrame([[9] * 13], columns=names(store))
    assert np.isnan(as_trained(tmp_path, store, one)[1]).all()
    numeric = pd.DataFrame(np.nan_to_num(X.T, nan=9))
    assert_array_equal(frame_scores(numeric), X)
    assert np.isnan(frame_scores(numeric, numeric[:1] * 0 + 9)).all()


def test_a_new_table_may_have_a_code_that_training_lacked(tmp_path):
    store, _ = read(tmp_path, spelt(X, "012"))
    assert_array_equal(as_trained(tmp_path, store, spelt(X, "012", "-1"))[1], X)


def test_a_score_in_training_stays_a_score(tmp_path):
    table = spelt(X, "012", "9")
    store, scores = read(tmp_path, table, not_missing=["9"])
    assert_array_equal(as_trained(tmp_path, store, table)[1], scores)


def test_full_width_letters_match_and_near_duplicates_stop(tmp_path, caplog):
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "current")
    table = pd.DataFrame({"smoker": ["current", wide, "current", "never"], "blood": ["A+", "A-", "<5", ">5"]})
    store, scores = read(tmp_path, table)
    assert names(store)[:2] == ["smoker=current", "smoker=never"]
    assert scores[0].tolist() == [1, 1, 1, 0]
    assert not caplog.text
    table.loc[0, "smoker"] = "current."
    with pytest.raises(CatsisError, match=r"column 'smoker': the levels 'current', 'current\.' differ only"):
        read(tmp_path, table)
    assert read(tmp_path, table, similar_levels="same")[1][0].tolist() == [1, 1, 1, 0]
    assert read(tmp_path, table, similar_levels="different")[1][0].tolist() == [0, 1, 1, 0]


SUMMARIES = {
    "total": {"Total": "sum"},
    "several": {"Sum:": "sum", "Mean": "mean", "SD": "std", "N": "count", "Max": "max"},
    "count": {"n": "count"},
    "unlabelled sum": {"": "sum"},
    "unlabelled mean": {"": "mean"},
    "another language": {"Yhteensä": "sum"},
}


@pytest.mark.parametrize("layout", ["below", "above", "turned", "workbook", "no IDs"])
@pytest.mark.parametrize("summary", SUMMARIES)
def test_rows_of_totals_are_no_samples(tmp_path, caplog, summary, layout):
    body = pd.DataFrame(X.T, IDS).add_prefix("m")
    extra = pd.DataFrame({label: body.agg(how).round(2) for label, how in SUMMARIES[summary].items()}).T
    table = pd.concat([extra[::-1], body] if layout == "above" else [body, extra]).rename_axis("id")
    path = tmp_path / ("t.xlsx" if layout == "workbook" else "t.csv")
    if layout == "workbook":
        table.to_excel(path)
    elif layout == "no IDs":
        pd.concat([body, extra[:2]]).to_csv(path, index=False)
    else:
        (table.T if layout == "turned" else table).to_csv(path)
    assert_array_equal(read_store(tmp_path, path, samples="columns" if layout == "turned" else "rows")[1], X)
    assert "of totals, means or counts" in caplog.text


def test_samples_are_not_taken_for_totals(tmp_path, caplog):
    for seed in range(60):
        rng = RNG(seed)
        values = rng.binomial(2, rng.uniform(0.05, 0.5), (rng.integers(3, 9), rng.integers(1, 4)))
        ids = ["Min", *IDS[2 : len(values)], "Max"]
        pd.DataFrame(values, ids).add_prefix("m").to_csv(tmp_path / "t.csv", index_label="id")
        assert read_store(tmp_path, tmp_path / "t.csv")[0].samples.ids == ids
    assert not caplog.text


def test_a_subtotal_among_the_samples_stops(tmp_path):
    pd.DataFrame(X.T, [*IDS[:30], "Subtotal", *IDS[31:]]).add_prefix("m").to_csv(tmp_path / "t.csv")
    with pytest.raises(CatsisError, match="line 32: 'Subtotal' looks like a total"):
        read_store(tmp_path, tmp_path / "t.csv")


def test_columns_of_totals_are_no_predictors(tmp_path, caplog):
    body = pd.DataFrame(X.T).add_prefix("m")
    table = body.assign(Total=body.sum(axis=1), Mean=body.mean(axis=1).round(3))
    assert_array_equal(read(tmp_path, table)[1], X)
    assert "left out 'Total', 'Mean'" in caplog.text
    assert names(read(tmp_path, table, kinds={"Total": "number"})[0])[12:] == ["Total"]
    assert names(read(tmp_path, body.assign(burden=body.sum(axis=1), n=FULL[0]))[0])[12:] == ["burden", "n"]
    assert names(read(tmp_path, body.assign(burden=body.sum(axis=1)))[0])[12:] == ["burden"]
    assert "'burden' is the total" in caplog.text


def test_the_share_of_missing_calls_is_always_told(tmp_path, caplog, monkeypatch):
    caplog.set_level(logging.INFO)
    ingest(tmp_path, write_bed(tmp_path / "c", X, Y))
    assert f"Missing calls: {np.isnan(X).mean():.2%}." in caplog.text
    assert not [record for record in caplog.records if record.levelno > logging.INFO]
    monkeypatch.setattr(missingness, "MOST_PREDICTORS", 4)
    holed = np.where(np.arange(60) < 20, np.nan, X)
    ingest(tmp_path, write_bed(tmp_path / "c", holed, Y))
    assert caplog.records[-1].levelno == logging.WARNING
    assert f"{np.isnan(holed[::3]).mean():.2%}, in 4 evenly spaced predictors of 12" in caplog.text
