"""From a trial's records to the lines' values and their errors."""

import field_trials
import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, genotypes, ingest, write_bed
from numpy.testing import assert_allclose

from catsis import CatsisError
from catsis.cohort.noise import Noise
from catsis.cohort.trials import fit, reml

TRIAL = pd.read_csv(REFERENCE / "trial.tsv", sep="\t")
NUMBER = TRIAL["line"].str[1:].astype(int)
DESIGN = {"environment": ["site", "year"], "blocks": ["rep", "block"]}


def enrolled(folder, table=TRIAL, samples=40, tables=None, **cohort):
    write_bed(folder / "c", *genotypes(2, samples, 5))
    table.to_csv(folder / "trial.csv", index=False, na_rep="NA")
    settings = {"response": "yield", "replicates": "mean", **DESIGN} | cohort
    store, roster = ingest(folder, folder / "c.bed", tables, phenotypes=str(folder / "trial.csv"), **settings)
    names = np.array(store.samples.ids)[roster.cohort.samples]
    return pd.DataFrame(dict(roster.trial.value_columns()), names), roster


def test_the_variances_are_lme4s(tmp_path):
    trial = enrolled(tmp_path)[1].trial
    theirs = pd.read_csv(REFERENCE / "trial_variances.tsv", sep="\t", index_col="term")["variance"]
    ours = list(trial.notes()["variances"].values())[:-1]
    assert_allclose(ours, theirs[["line", "env.line", "env.rep", "env.rep.block"]], rtol=2e-3)
    environments = trial.environment_table()
    names = [name.replace(" ", "") for name in environments["environment"]]
    assert_allclose(environments["noise_sd"] ** 2, theirs[names], rtol=2e-3)


@pytest.mark.parametrize("genotyped", [40, 25])
def test_the_values_are_lme4s(tmp_path, genotyped):
    ours, _ = enrolled(tmp_path, samples=genotyped)
    theirs = pd.read_csv(REFERENCE / "trial_values.tsv", sep="\t", index_col="line").loc[ours.index]
    assert_allclose(ours["value"] - ours["value"].mean(), theirs["value"] - theirs["value"].mean(), atol=1e-3)
    assert_allclose(ours["se"], theirs["se"], rtol=0.06)  # theirs are around the mean, which is itself uncertain
    assert ours["records"].tolist() == TRIAL.groupby("line")["yield"].count()[ours.index].tolist()


def test_values_are_on_the_records_own_level(tmp_path):
    ours, _ = enrolled(tmp_path)
    assert np.average(ours["value"], weights=ours["records"]) == pytest.approx(TRIAL["yield"].mean())


def test_without_a_design_a_value_is_the_mean(tmp_path):
    ours, _ = enrolled(tmp_path, TRIAL[["line", "yield"]], environment=[], blocks=[])
    assert_allclose(ours["value"], TRIAL.groupby("line")["yield"].mean()[ours.index], atol=1e-4)


def test_probes_move_the_variances_little(tmp_path, monkeypatch):
    exact = enrolled(tmp_path)[1].trial.notes()["variances"]
    monkeypatch.setattr(reml, "PROBED_CELLS", 0)
    probed = enrolled(tmp_path)[1].trial.notes()["variances"]
    assert probed != exact
    assert_allclose(list(probed.values()), list(exact.values()), rtol=0.1)


def _plain_covariance(trial_fit):
    """Of the lines' fixed effects around their mean, by dense algebra."""
    layout = trial_fit.layout
    same = [term[:, None] == term for term in (layout.cells, *layout.blocks)]
    noise = trial_fit.noise
    covariance = np.diag(noise) + np.tensordot(trial_fit.variances[1 : layout.first_noise], same, 1)
    design = np.hstack([pd.get_dummies(layout.lines), pd.get_dummies(layout.environments, drop_first=True)]) * 1.0
    lines = layout.lines.max() + 1
    return np.linalg.inv(design.T @ np.linalg.solve(covariance, design))[:lines, :lines]


def test_the_errors_are_those_of_dense_algebra(tmp_path, monkeypatch):
    monkeypatch.setattr(fit, "WEAKEST", 1e-12)
    trial_fit = enrolled(tmp_path)[1].trial.found.fit
    plain = _plain_covariance(trial_fit)
    errors = trial_fit.errors(np.arange(len(plain)))
    centring = np.eye(len(plain)) - 1 / len(plain)
    ours = np.diag(errors.variances) + errors.shared.T @ errors.shared
    assert_allclose(centring @ ours @ centring, centring @ plain @ centring, atol=1e-5)


def test_what_is_unforeseen_is_independent_of_the_training_errors():
    rng = np.random.default_rng(0)
    is_training = np.arange(30) < 20
    variances = rng.uniform(0.5, 2, 30)
    shared = rng.normal(size=(3, 30))
    shared -= np.average(shared[:, is_training], 1, 1 / variances[is_training])[:, None]
    covariance = np.diag(variances) + shared.T @ shared
    assert_allclose(Noise(variances, shared).unforeseen(covariance[is_training], is_training), 0, atol=1e-10)


def test_plots_alone_do_not_remove_the_interaction(tmp_path):
    rng = np.random.default_rng(0)
    cells = [(line, site) for line in range(40) for site in (range(4) if line < 30 else [line % 4])]
    merit = rng.normal(0, 2, (40, 1)) + rng.normal(size=(40, 4))
    rows = [
        (f"s{line}", site, merit[line, site] + rng.normal())
        for line, site in cells
        for _ in range(2 + 6 * (line >= 30))
    ]
    ours, _ = enrolled(tmp_path, pd.DataFrame(rows, columns=["line", "site", "yield"]), environment="site", blocks=[])
    assert set(ours["records"]) == {8}
    assert ours["se"]["s35"] > 1.5 * ours["se"]["s5"]


def test_a_poor_trial_counts_for_less(tmp_path):
    rng = np.random.default_rng(0)
    merit = rng.normal(size=40)
    records = 100 + merit + rng.normal(size=(3, 40)) * [[0.4], [0.4], [4]]
    table = pd.DataFrame({"line": [f"s{i}" for i in range(40)] * 3, "site": np.repeat(list("ABC"), 40)})
    ours, _ = enrolled(tmp_path, table.assign(**{"yield": records.ravel()}), environment="site", blocks=[])
    assert np.corrcoef(ours["value"], merit)[0, 1] > 0.93 > 0.75 > np.corrcoef(records.mean(axis=0), merit)[0, 1]


def test_sets_without_a_common_line_get_one_mean_and_an_unknown_difference(tmp_path):
    is_early = NUMBER < 20
    table = TRIAL.assign(site=TRIAL["site"] + is_early.astype(str), **{"yield": TRIAL["yield"] + 30 * is_early})
    ours, roster = enrolled(tmp_path, table)
    is_early = np.array([int(name[1:]) < 20 for name in ours.index])
    assert ours["value"][is_early].mean() == pytest.approx(ours["value"][~is_early].mean(), abs=1e-3)
    assert abs(np.corrcoef(roster.cohort.noise.shared[0], is_early)[0, 1]) > 0.999
    assert set(roster.trial.environment_table()["set"]) == {1, 2}


def test_records_without_an_id_are_no_line(tmp_path, caplog):
    fillers = TRIAL[:40].assign(line=["NA", ""] * 20, **{"yield": 90.0 + np.arange(40)})
    assert_allclose(enrolled(tmp_path, pd.concat([TRIAL, fillers]))[0], enrolled(tmp_path)[0])
    assert "left out 40 record(s) without an ID" in caplog.text


@pytest.mark.parametrize("slip", [10, 1.5, 0.1])
def test_a_single_outlier_is_listed_and_moves_no_value(tmp_path, slip):
    row = 7
    wild = TRIAL.assign(**{"yield": TRIAL["yield"].mask(TRIAL.index == row, TRIAL["yield"] * slip)})
    ours, roster = enrolled(tmp_path, wild)
    assert roster.trial.outlier_table()["line"] == [row + 2]
    assert_allclose(ours["value"], enrolled(tmp_path, TRIAL.drop(row))[0]["value"], atol=0.01)


def test_a_line_far_from_the_others_is_no_outlier(tmp_path):
    _, roster = enrolled(tmp_path, TRIAL.assign(**{"yield": TRIAL["yield"] + 15 * (NUMBER == 15)}))
    assert roster.trial.notes()["outliers"] == 0


def test_lost_plots_that_are_written_as_zero_stop_the_run(tmp_path):
    is_lost = TRIAL.index % 20 == 3
    table = TRIAL.assign(**{"yield": (TRIAL["yield"] - 29).mask(is_lost, 0)})
    with pytest.raises(CatsisError, match=r"holds 0, .* 15 record\(s\), on line\(s\) 5, 25.* tables.missing"):
        enrolled(tmp_path, table)
    ours, _ = enrolled(tmp_path, table, tables={"files": {"trial.csv": {"missing": [0]}}})
    assert_allclose(ours, enrolled(tmp_path, table[~is_lost])[0])


def test_a_score_may_be_zero(tmp_path):
    scores = ((TRIAL["yield"] - 42) / 2).round().clip(0, 9)
    assert (
        enrolled(tmp_path, TRIAL.assign(**{"yield": scores}), trait="quantitative")[0]["records"].sum()
        == scores.count()
    )


@pytest.mark.parametrize("factor", [1000, 15, 0.001])
def test_a_trial_in_other_units_stops_the_run(tmp_path, factor):
    is_odd = (TRIAL["site"] == "E") & (TRIAL["year"] == 2021)
    table = TRIAL.assign(**{"yield": TRIAL["yield"].mask(is_odd, TRIAL["yield"] * factor)})
    with pytest.raises(CatsisError, match=r"line\(s\) 14\d, .* records of 'E 2021' .* cohort.other_units"):
        enrolled(tmp_path, table)
    assert enrolled(tmp_path, table, other_units="rescale")[0]["value"].corr(enrolled(tmp_path)[0]["value"]) > 0.99


@pytest.mark.parametrize(("left_out", "key"), [("year", "environment"), ("site", "environment"), ("rep", "blocks")])
def test_a_column_that_explains_the_records_must_be_named(tmp_path, left_out, key):
    shifted = TRIAL.assign(**{"yield": TRIAL["yield"] + 3 * TRIAL["rep"] + 3 * (TRIAL["year"] % 2)}).drop(
        columns="block"
    )
    named = {"environment": ["site", "year"], "blocks": ["rep"]}
    named[key].remove(left_out)
    with pytest.raises(CatsisError, match=f"the column '{left_out}' explains [^.]*\\. If [^.]*, set cohort.{key}"):
        enrolled(tmp_path, shifted, **named)
    assert len(enrolled(tmp_path, shifted, ignore=left_out, **named)[0]) == 40


def test_other_traits_and_families_are_no_part_of_the_design(tmp_path):
    others = {"score": (TRIAL["yield"] / 2).round(), "family": NUMBER // 10, "colour": np.where(NUMBER < 20, "a", "b")}
    assert_allclose(enrolled(tmp_path, TRIAL.assign(**others))[0], enrolled(tmp_path)[0])


def test_a_trial_shows_where_only_the_checks_repeat(tmp_path):
    x, table, _ = field_trials.simulated(np.random.default_rng(0), field_trials.own_trial, 0, 200, 20)
    cohort = field_trials.write(tmp_path, x, table.rename(columns={"trial": "Versuch"}))
    with pytest.raises(CatsisError, match=r"the column 'Versuch' explains [^.]*\. If [^.]*, set cohort.environment"):
        ingest(tmp_path, **cohort)


def test_a_covariate_may_be_given_in_any_one_record(tmp_path):
    table = TRIAL.assign(height=(NUMBER % 7).mask(TRIAL["line"].duplicated("last")))
    ours, roster = enrolled(tmp_path, table, covariates="height")
    assert roster.cohort.covariates[0].tolist() == [int(name[1:]) % 7 for name in ours.index]


def test_a_binary_trait_keeps_its_classes(tmp_path):
    ours, roster = enrolled(tmp_path, TRIAL.assign(ill=NUMBER % 3 == 0), response="ill")
    assert (roster.cohort.trait.name, roster.cohort.noise) == ("binary", None)
    assert ours["value"].tolist() == [int(name[1:]) % 3 == 0 for name in ours.index]


@pytest.mark.parametrize(
    ("cohort", "message"),
    [
        ({"replicates": None, "environment": [], "blocks": []}, "in long form. .* set cohort.replicates: mean"),
        ({"environment": ["sight"]}, "no column 'sight' beside the trait .* Did you mean 'site'"),
        ({"blocks": ["blok"]}, r"no column 'blok' beside the trait \(cohort.blocks\)"),
        ({"environment": ["plot"]}, "Leave out any column that numbers single plots"),
        ({"environment": ["place"]}, "'St Paul', 'St. Paul' differ only in punctuation"),
        ({"covariates": ["year"]}, r"the sample 's\d+' has .* name it in cohort.environment"),
        ({"response": "high"}, "one outcome in one record and another in the next"),
    ],
)
def test_what_cannot_be_a_samples_value_is_refused(tmp_path, cohort, message):
    table = TRIAL.assign(high=(TRIAL["yield"] > 47) * 1, plot=TRIAL.index)
    if cohort.get("environment") == ["place"]:
        table["place"] = TRIAL["site"].map({"N": "St Paul", "E": "St. Paul", "S": "Ames"})
    with pytest.raises(CatsisError, match=message):
        enrolled(tmp_path, table, **cohort)


@pytest.mark.parametrize("restarts", [True, False])
def test_rows_and_columns_lie_within_a_replicate_only_where_their_numbers_restart(tmp_path, restarts):
    plot = TRIAL.groupby(["site", "year"]).cumcount()
    table = TRIAL.assign(row=plot // 6 % (4 if restarts else 8), col=plot % 6).drop(columns="block")
    blocks = enrolled(tmp_path, table, blocks=["rep", "row", "col"])[1].trial.found.records.blocks
    assert [blocks[name].max() + 1 for name in ("row", "col")] == [48, 72 if restarts else 36]


def test_traits_under_unknown_headings_are_not_averaged(tmp_path):
    parts = [
        TRIAL.assign(Merkmal=name, Wert=TRIAL["yield"] * scale) for name, scale in (("Ertrag", 1), ("Protein", 0.6))
    ]
    with pytest.raises(CatsisError, match=r"'Merkmal' explains [^.]*\. If [^.]*, set cohort.by"):
        enrolled(tmp_path, pd.concat(parts).drop(columns="yield"), response="Wert")


def test_a_year_under_an_unknown_heading_is_an_environment(tmp_path):
    table = TRIAL.assign(**{"yield": TRIAL["yield"] + 5 * (TRIAL["year"] % 2)}).rename(columns={"year": "vuosi"})
    with pytest.raises(CatsisError, match=r"'vuosi' explains [^.]*\. If [^.]*, set cohort.environment"):
        enrolled(tmp_path, table, environment=["site"])
