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
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.coded_columns import is_text_coded
from catsis.settings.questions import Question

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


def answered(tmp_path, path, answer=0, guess=True, **tables):
    """Read a table that a run stops at, with the setting of one of its answers."""
    with pytest.raises(Question) as caught:
        read_store(tmp_path, path, **tables)
    assert guess is None or caught.value.has_guess == guess
    _, key, value = caught.value.answers[answer]
    return read_store(tmp_path, path, **tables | {key.partition(".")[2]: value})


def names(store):
    return store.names(range(store.predictors))


def counted(store, scores, allele):
    """Return the scores as counts of that allele."""
    other = [label.other_allele == allele for label in store.labels(range(store.predictors))]
    return np.where(np.array(other)[:, None], 2 - scores, scores)


def as_trained(tmp_path, store, table, **tables):
    trained = store.describe(np.arange(store.predictors))
    new = convert(
        [save(tmp_path, table, "new.csv")], tmp_path / "new", ReadRequest(TableOptions(**tables), trained=trained)
    )
    return new, Cohort.whole(Matrix.of_store(new)).scores(np.arange(new.predictors))


def frame_scores(table, new=None):
    coder = Coder.learn(table)
    return coder.scores(table if new is None else new, np.arange(len(coder.columns)))


@pytest.mark.parametrize("code", ["-1", "-1.0", "9", "5", "99", "999", "-9", "7", "255", "-2"])
@pytest.mark.parametrize("calls", [X, np.minimum(X, 1)], ids=["0/1/2", "0/1"])
def test_a_code_among_calls_is_asked_about(tmp_path, calls, code):
    path = save(tmp_path, spelt(calls, "012", code))
    is_usual = float(code) in (9, 5, 99, 999) or (float(code) == -1 and np.nanmax(calls) == 2)  # not beside 0 and 1
    _, scores = read_store(tmp_path, path) if code == "-9" else answered(tmp_path, path, guess=is_usual)
    assert_array_equal(scores, calls)


def test_codes_hold_only_among_calls(tmp_path):
    table = pd.DataFrame({code: spelt(X, "012", code)["m6"] for code in ("-1", "9", "NA")}).add_prefix("as")
    table["age"] = np.arange(60) + 5
    assert_array_equal(read(tmp_path, table, call_codes=[-1, 9])[1], [X[6], X[6], X[6], table["age"]])


@pytest.mark.parametrize("prefix", ["", "snp"])
@pytest.mark.parametrize("copies", [3, 4, 6])
def test_a_rare_copy_number_is_never_guessed_to_be_missing(tmp_path, copies, prefix):
    path = save(tmp_path, spelt(X, "012", str(copies)).add_prefix(prefix))
    with pytest.raises(Question, match=f"'{copies}' is among calls") as caught:
        read_store(tmp_path, path, ploidy=0)
    assert not caught.value.has_guess
    assert_array_equal(read_store(tmp_path, path, ploidy=0, not_missing=[str(copies)])[1], np.nan_to_num(X, nan=copies))


def test_codes_among_dosages_and_among_centred_calls(tmp_path):
    dosages = np.where(np.isnan(X), np.nan, RNG(0).uniform(0, 2, X.shape).round(3))
    assert_array_equal(
        answered(tmp_path, save(tmp_path, pd.DataFrame(dosages.T).add_prefix("m").fillna(-1)))[1], dosages
    )
    assert_array_equal(read(tmp_path, spelt(X, ["-1", "0", "1"], "-9"))[1], X - 1)


def test_ratings_are_not_taken_for_a_tetraploids_calls(tmp_path):
    path = save(tmp_path, pd.DataFrame(RNG(0).integers(0, 5, (60, 12))).add_prefix("m"))
    assert answered(tmp_path, path)[0].contents.allele_scale == (4, 0, 4)
    assert answered(tmp_path, path, answer=1)[0].contents.allele_scale is None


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
    assert_array_equal(read(tmp_path, table, ploidy=0)[1], values)
    assert_array_equal(frame_scores(table), values)
    assert not caplog.text


def test_a_code_in_doubt_stops_until_it_is_settled(tmp_path):
    values = RNG(0).integers(-1, 3, (5, 60))
    table = pd.DataFrame(values.T).add_prefix("m")
    with pytest.raises(
        CatsisError, match=r"line \d+, column 'm0': '-1' .*tables\.call_codes: \[-1\].*tables\.not_missing"
    ):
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
    expected = [f"last={level}" for level in sorted(set(levels.split()))]
    assert names(read(tmp_path, table)[0])[12:] == (expected[1:] if len(expected) == 2 else expected)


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
    with pytest.raises(CatsisError, match="line 2, column 'm4': 'Failed' is not a genotype such as"):
        read(tmp_path, table)


def test_two_letters_without_a_heterozygote_are_indicators_unless_declared(tmp_path):
    table = spelt(FULL, "ATT")
    assert names(read(tmp_path, table)[0])[:2] == ["m0=T", "m1=T"]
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
    store, scores = answered(tmp_path, save(tmp_path, table.assign(NUM_FOUND=PRESENT.sum(axis=0).astype(int))))
    assert_array_equal(scores, PRESENT)
    assert_array_equal(as_trained(tmp_path, store, table[7:8])[1], PRESENT[:, 7:8])
    assert_array_equal(frame_scores(table), PRESENT)
    assert "for absent" in caplog.text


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
    table = presence_table("coverage", ".").assign(age=range(20, 80))
    assert_array_equal(answered(tmp_path, save(tmp_path, table))[1], [*PRESENT, range(20, 80)])
    table = table.assign(age=["", *range(20, 79)])
    with pytest.raises(CatsisError, match=r"line 2, column 'age': a blank cell .*tables\.kinds"):
        answered(tmp_path, save(tmp_path, table))


def test_a_model_remembers_the_codes(tmp_path):
    store, _ = read(tmp_path, spelt(X, "012", "9").assign(complete=FULL[0]), call_codes=[9])
    assert not any(map(is_text_coded, store.contents.codings.values()))  # the maf and hwe filters still apply
    one = pd.DataFrame([[9] * 13], columns=names(store))
    assert np.isnan(as_trained(tmp_path, store, one)[1]).all()
    numeric = pd.DataFrame(np.nan_to_num(X.T, nan=9))
    assert_array_equal(frame_scores(numeric), X)
    assert np.isnan(frame_scores(numeric, numeric[:1] * 0 + 9)).all()


def test_a_code_that_training_lacked_is_asked_about(tmp_path):
    store, _ = read(tmp_path, spelt(X, "012"))
    with pytest.raises(CatsisError, match=r"tables\.call_codes: \[-1\]"):
        as_trained(tmp_path, store, spelt(X, "012", "-1"))
    assert_array_equal(as_trained(tmp_path, store, spelt(X, "012", "-1"), call_codes=[-1])[1], X)


def test_a_score_in_training_stays_a_score(tmp_path):
    table = spelt(X, "012", "9")
    store, scores = read(tmp_path, table, not_missing=["9"])
    assert_array_equal(as_trained(tmp_path, store, table)[1], scores)


def test_full_width_letters_match_and_near_duplicates_stop(tmp_path, caplog):
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "current")
    table = pd.DataFrame({"smoker": ["current", wide, "current", "never"], "blood": ["A+", "A-", "<5", ">5"]})
    store, scores = read(tmp_path, table)
    assert names(store)[:2] == ["smoker=never", "blood=<5"]
    assert scores[0].tolist() == [0, 0, 0, 1]
    assert not caplog.text
    table.loc[0, "smoker"] = "current."
    with pytest.raises(CatsisError, match=r"column 'smoker': the levels 'current', 'current\.' differ only"):
        read(tmp_path, table)
    assert read(tmp_path, table, similar_levels="same")[1][0].tolist() == [0, 0, 0, 1]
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
    samples = "columns" if layout == "turned" else "rows"
    if summary in ("total", "several", "count") and layout != "no IDs":
        assert_array_equal(read_store(tmp_path, path, samples=samples)[1], X)
        assert "of totals, means or counts" in caplog.text
    elif "unlabelled" in summary and layout != "no IDs":  # a row without an ID is no sample
        assert_array_equal(read_store(tmp_path, path, samples=samples)[1], X)
    else:
        assert_array_equal(answered(tmp_path, path, samples=samples)[1], X)


@pytest.mark.parametrize("name", ["Median", "Max", "Min", "N", "Mean Green"])
@pytest.mark.parametrize("row", [0, 59])
def test_a_line_that_is_named_like_a_summary_stays(tmp_path, caplog, name, row):
    ids = [*IDS[:row], name, *IDS[row + 1 :]]
    pd.DataFrame(FULL.T, ids).add_prefix("m").to_csv(tmp_path / "t.csv", index_label="id")
    pd.DataFrame({"y": RNG(0).normal(10, 1, 60).round(2)}, ids).to_csv(tmp_path / "p.csv", index_label="id")
    assert ingest(tmp_path, tmp_path / "t.csv", phenotypes=str(tmp_path / "p.csv"), copies="keep")[1].cohort.n == 60
    assert not caplog.text


def test_samples_are_not_taken_for_totals(tmp_path):
    for seed in range(40):
        rng = RNG(seed)
        shape = (rng.integers(3, 30), rng.integers(1, 4))
        values = rng.binomial(2, rng.uniform(0.05, 0.5), shape) if seed % 2 else rng.normal(1, 1, shape).round(1)
        assert read(tmp_path, pd.DataFrame(values).add_prefix("m"))[0].samples.ids == IDS[: len(values)]


def test_a_subtotal_among_the_samples_is_asked_about(tmp_path):
    pd.DataFrame(X.T, [*IDS[:30], "Subtotal", *IDS[31:]]).add_prefix("m").to_csv(tmp_path / "t.csv")
    with pytest.raises(CatsisError, match="line 32: 'Subtotal' looks like a total"):
        read_store(tmp_path, tmp_path / "t.csv")
    assert_array_equal(answered(tmp_path, tmp_path / "t.csv", guess=False)[1], np.delete(X, 30, axis=1))
    assert_array_equal(answered(tmp_path, tmp_path / "t.csv", answer=1, guess=False)[1], X)


def test_columns_of_totals_are_no_predictors(tmp_path, caplog):
    body = pd.DataFrame(X.T).add_prefix("m")
    table = body.assign(Total=body.sum(axis=1), Mean=body.mean(axis=1).round(3))
    assert_array_equal(read(tmp_path, table)[1], X)
    assert "left out 'Mean'" in caplog.text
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
