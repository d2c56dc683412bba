"""A breeder's trial, from its records to a prediction for every line."""

import pandas as pd
import pytest
import yaml
from helpers import REFERENCE, command, configure, genotypes, result, write_bed
from numpy.testing import assert_allclose

pytestmark = pytest.mark.xdist_group("trial")


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """Ten of the 50 lines were never grown."""
    folder = tmp_path_factory.mktemp("trial")
    write_bed(folder / "c", *genotypes(2, 50, 60))
    records = pd.read_csv(REFERENCE / "trial.tsv", sep="\t")
    records.assign(height=records["line"].str[1:].astype(int) % 7).to_csv(folder / "records.csv")
    command("init", "c.bed", "--phenotypes", "records.csv", "--response", "yield", cwd=folder)
    found = yaml.safe_load((folder / "study.yaml").read_text())["cohort"]
    assert (found["replicates"], found["environment"]) == ("mean", ["site", "year"])
    cohort = found | {"covariates": ["height"], "components": 1}
    configure(
        folder,
        {},
        cohort=cohort,
        screen={"strategy": "single"},
        fit={"alphas": [0.5]},
        evaluate={"folds": 2},
        mixed={"enabled": True},
    )
    command("run", "study.yaml", cwd=folder)
    return folder


def test_the_samples_values_are_written_and_reported(trial):
    values = result(trial, "ingest/sample_values.tsv")
    assert list(values) == ["sample", "value", "records"]
    assert_allclose(values["value"], result(trial, "select/design.tsv")["response"])
    assert f"{values['records'].sum()} records" in (trial / "results/report.html").read_text()


def test_every_line_has_the_prediction_that_predict_gives(trial):
    command("predict", "results", "c.bed", "--phenotypes", "records.csv", "--out", "results/again.tsv", cwd=trial)
    table = result(trial, "predictions.tsv")
    pd.testing.assert_frame_equal(table.drop(columns=["role", "heldout"]), result(trial, "again.tsv"))
    measured = table["sample"].isin(result(trial, "ingest/sample_values.tsv")["sample"])
    assert table["role"].tolist() == ["trained" if each else "new" for each in measured]
    assert (~measured).sum() >= 10
    assert table["heldout"][measured].tolist() == result(trial, "evaluate/predictions.tsv")["mixed"].tolist()
    assert table["heldout"][~measured].isna().all()
