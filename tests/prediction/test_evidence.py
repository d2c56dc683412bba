"""`catsis predict` turns what its evidence decides, stops where that is in doubt, and leaves sound input alone."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import read_store
from numpy.testing import assert_allclose
from predicting import INTERCEPT, bed, model_of, predicted, vcf

from catsis.config.load import resolve
from catsis.errors import CatsisError
from catsis.io.writing.tsv import write_table
from catsis.models.model import Loaded, Term
from catsis.prediction.predict import PredictRequest, predict
from catsis.results.result_columns import label_columns
from catsis.traits import QUANTITATIVE

M = 120
RNG = np.random.default_rng(0)
FREQUENCIES = RNG.uniform(0.05, 0.5, M)
WEIGHTS = RNG.normal(size=M)
PALINDROME = np.arange(M) % 5 == 0
EVERY = np.ones(M, bool)
NONE = ~EVERY
HALF = RNG.random(M) < 0.5
COMPLEMENT = str.maketrans("ACGT", "TGCA")


def draw(n, frequencies=FREQUENCIES, drift=0.0):
    rng = np.random.default_rng(n)
    if drift:
        frequencies = rng.beta(frequencies * (1 / drift - 1), (1 - frequencies) * (1 / drift - 1))
    return rng.binomial(2, frequencies[:, None], (M, n))


def records(x, flipped=NONE, swapped=NONE):
    for j, row in enumerate(x):
        alleles = "A T" if PALINDROME[j] else "A G"
        alleles = alleles.translate(COMPLEMENT) if flipped[j] else alleles
        yield f"1 {j + 1}00 m{j} {alleles[::-1] if swapped[j] else alleles}", 2 - row if swapped[j] else row


def as_bed(path, x, flipped=NONE, swapped=NONE):
    return bed(path, *(" ".join([site, *map(str, row)]) for site, row in records(x, flipped, swapped)))


def as_calls(x, swapped=NONE):
    return [" ".join([site, *np.array(["0/0", "0/1", "1/1"])[row]]) for site, row in records(x, NONE, swapped)]


def as_table(path, x, turned=NONE, **columns):
    table = pd.DataFrame(np.where(turned[: len(x), None], 2 - x, x).T).add_prefix("m").rename("s{}".format)
    table.assign(**columns).to_csv(path, index_label="id")
    return path


def train(path, frequencies=FREQUENCIES, **changes):
    model = model_of(read_store(path.parent, path)[0], WEIGHTS[: len(frequencies)].tolist())
    predictors = [replace(each, mean=2 * p) for each, p in zip(model.predictors, frequencies, strict=True)]
    replace(model, predictors=predictors, **changes).save(path.with_name("model.json"))
    return path.with_name("model.json")


def in_folder(model, design=None, **settings):
    """Return the model's place in a results folder. `design` is the path of its training table."""
    folder = model.parent / "results"
    for name in ("fit/lasso", "select"):
        (folder / name).mkdir(parents=True)
    record = {"format_version": 1, "config": resolve([settings], "test").model_dump()}
    (folder / "run.json").write_text(json.dumps(record))
    if design:
        table = pd.read_csv(design).rename(columns={"id": "sample"})
        table.to_csv(folder / "select/design.tsv", sep="\t", index=False)
    return shutil.copy(model, folder / "fit/lasso")


def assert_right(model, new, x):
    assert_allclose(predicted(model, new)["log_odds"], INTERCEPT + WEIGHTS[: len(x)] @ x, atol=1e-9)


@pytest.fixture
def of_bed(tmp_path):
    return train(as_bed(tmp_path / "train.bed", draw(50)))


@pytest.fixture
def of_table(tmp_path):
    return train(as_table(tmp_path / "train.csv", draw(50)))


@pytest.mark.parametrize(("n", "drift"), [(1, 0), (4, 0.15), (150, 0), (150, 0.3)])
@pytest.mark.parametrize(
    ("flipped", "swapped"),
    [(NONE, NONE), (NONE, HALF), (NONE, EVERY), (EVERY, NONE), (EVERY, HALF), (HALF, NONE), (PALINDROME, NONE)],
    ids=["alike", "some swapped", "swapped", "flipped", "both", "some flipped", "palindromes flipped"],
)
def test_palindromes_are_put_on_trainings_strand(of_bed, tmp_path, flipped, swapped, n, drift):
    x = draw(n, drift=drift)
    assert_right(of_bed, as_bed(tmp_path / "new.bed", x, flipped, swapped), x)


def test_a_strand_that_nothing_decides_stops(of_bed, tmp_path, capsys):
    x = draw(100)
    new = as_bed(tmp_path / "new.bed", x, HALF, np.roll(HALF, 1))
    predicted(of_bed, new, status=1)
    assert "--ambiguous drop" in capsys.readouterr().err
    filled = np.where(PALINDROME[:, None], 2 * FREQUENCIES[:, None], x)
    assert_allclose(predicted(of_bed, new, "--ambiguous", "drop")["log_odds"], INTERCEPT + WEIGHTS @ filled)


def test_the_variants_of_components_are_turned_too(tmp_path):
    path = as_bed(tmp_path / "train.bed", draw(50))
    described = read_store(tmp_path, path)[0].describe(np.arange(M))
    loaded = [Loaded(**each, mean=2 * p, loadings=[0.5]) for each, p in zip(described, FREQUENCIES, strict=True)]
    model = train(path, components=loaded, covariates=[Term(name="PC1", component=0, coefficient=1.0, mean=0.0)])
    x = draw(20)
    table = predicted(model, as_bed(tmp_path / "new.bed", x, EVERY))
    assert_allclose(table["genetic_score"], INTERCEPT + WEIGHTS @ x)
    assert_allclose(table["log_odds"] - table["genetic_score"], 0.5 * (x.sum(axis=0) - 2 * FREQUENCIES.sum()))


@pytest.mark.parametrize(("n", "drift"), [(1, 0), (5, 0.1), (100, 0), (100, 0.2)])
@pytest.mark.parametrize("turned", [NONE, EVERY], ids=["alike", "turned"])
def test_a_table_is_oriented_by_the_training_means(of_table, tmp_path, turned, n, drift):
    x = draw(n, drift=drift)
    assert_right(of_table, as_table(tmp_path / "new.csv", x, turned), x)


def test_a_partly_turned_table_stops_unless_it_is_trusted(of_table, tmp_path, capsys):
    x = draw(100)
    new = as_table(tmp_path / "new.csv", x, HALF)
    predicted(of_table, new, status=1)
    assert "its coding is in doubt" in capsys.readouterr().err
    predict(PredictRequest(results=of_table, predictors=[str(new)], out=tmp_path / "p.tsv", trust_coding=True))
    as_written = INTERCEPT + WEIGHTS @ np.where(HALF[:, None], 2 - x, x)
    assert_allclose(pd.read_csv(tmp_path / "p.tsv", sep="\t")["log_odds"], as_written)


def cross(n, m=M):
    return draw(n, np.full(M, 0.5))[:m]


def of_cross(folder, x, **changes):
    """Return a model with the means of `x`, and its training table."""
    table = as_table(folder / "train.csv", x)
    return train(table, x.mean(axis=1) / 2, **changes), table


@pytest.mark.parametrize("turned", [NONE, EVERY], ids=["alike", "turned"])
class TestACross:
    @pytest.mark.parametrize("m", [3, 20, M])
    def test_stops_where_nothing_shows_the_allele(self, tmp_path, capsys, turned, m):
        model, _ = of_cross(tmp_path, cross(300, m))
        new = as_table(tmp_path / "new.csv", cross(80, m), turned)
        predicted(model, new, status=1)
        assert "--trust-coding" in capsys.readouterr().err
        predicted(model, new, "--trust-coding")

    def test_is_oriented_by_its_response(self, tmp_path, turned):
        model, _ = of_cross(tmp_path, cross(300), trait=QUANTITATIVE, response={"column": "y", "missing": []})
        x = cross(80)
        y = WEIGHTS @ x + np.random.default_rng(1).normal(0, 5, 80)
        table = predicted(model, as_table(tmp_path / "new.csv", x, turned, y=y))
        assert_allclose(table["prediction"], INTERCEPT + WEIGHTS @ x)
        predicted(model, as_table(tmp_path / "new.csv", x, turned, y=y[::-1]), status=1)

    def test_is_oriented_by_the_samples_that_it_shares_with_training(self, tmp_path, turned):
        trained = cross(300, 20)
        model = in_folder(*of_cross(tmp_path, trained))
        x = cross(80, 20)
        new = as_table(tmp_path / "new.csv", x, turned)
        predicted(model, new, status=1)  # only the IDs are the same
        x[:, :3] = trained[:, :3]
        as_table(new, x, turned)
        pd.read_csv(new).assign(id=["s0", "s1", "s2", *range(77)]).to_csv(new, index=False)
        assert_right(model, new, x)

    @pytest.mark.parametrize(("m", "without_trait"), [(1, 0), (20, 0), (20, 30)])
    def test_may_be_the_training_cohort_itself(self, tmp_path, turned, m, without_trait):
        x = cross(300, m)
        model, _ = of_cross(tmp_path, x[:, without_trait:])
        assert_right(model, as_table(tmp_path / "new.csv", x, turned), x)


@pytest.mark.parametrize("flipped", [NONE, EVERY], ids=["alike", "flipped"])
def test_the_runs_other_variants_show_the_strand_to_a_model_of_one_palindrome(tmp_path, flipped):
    path = as_bed(tmp_path / "train.bed", draw(50))
    model = train(path, FREQUENCIES[:1])
    x = draw(2)
    new = as_bed(tmp_path / "new.bed", x, flipped, (HALF | PALINDROME) & ~(PALINDROME & flipped))
    predicted(model, new, status=1)
    model = in_folder(model)
    (tmp_path / "results/screen").mkdir()
    write_table(tmp_path / "results/screen/scores.tsv", label_columns(read_store(tmp_path, path)[0], np.arange(M)))
    assert_right(model, new, x[:1])


def test_shared_samples_orient_each_column_on_its_own(tmp_path):
    x = cross(60)
    assert_right(in_folder(*of_cross(tmp_path, x)), as_table(tmp_path / "new.csv", x, HALF), x)


@pytest.mark.parametrize("m", [1, 3, 8, 20])
@pytest.mark.parametrize("n", [1, 3, 10])
def test_few_samples_or_variants_are_scored_rightly_or_not_at_all(tmp_path, m, n):
    x = draw(n)[:m]
    table = train(as_table(tmp_path / "train.csv", draw(50)[:m]), FREQUENCIES[:m])
    table = shutil.move(table, tmp_path / "of_table.json")
    model = train(as_bed(tmp_path / "train.bed", draw(50)[:m]), FREQUENCIES[:m])
    assert_right(model, as_bed(tmp_path / "alike.bed", x), x)
    for trained, new in (
        (table, as_table(tmp_path / "turned.csv", x, EVERY)),
        (model, as_bed(tmp_path / "flipped.bed", x, EVERY)),
        (model, as_bed(tmp_path / "some_flipped.bed", x, PALINDROME)),
    ):
        try:
            predict(PredictRequest(results=trained, predictors=[str(new)], out=tmp_path / "p.tsv"))
        except CatsisError as error:
            assert "--trust-coding" in str(error)
        else:
            assert_allclose(pd.read_csv(tmp_path / "p.tsv", sep="\t")["log_odds"], INTERCEPT + WEIGHTS[:m] @ x)


@pytest.mark.parametrize("n", [1, 4])
def test_a_vcf_of_variants_only_is_refused(of_bed, tmp_path, capsys, n):
    x = draw(n)
    lines = np.array(as_calls(x))
    predicted(of_bed, vcf(tmp_path / "new.vcf", *lines[x.any(axis=1)]), status=1)
    assert "holds variants only" in capsys.readouterr().err
    assert predicted(of_bed, vcf(tmp_path / "new.vcf", *lines[12:]))["imputed"].tolist() == [12] * n


def test_a_merge_of_such_vcfs_is_refused_until_its_missing_calls_are_explained(of_bed, tmp_path, capsys):
    x = draw(40)
    new = vcf(tmp_path / "new.vcf", *(line.replace("0/0", "./.") for line in as_calls(x)))
    predicted(of_bed, new, status=1)
    assert "tables.missing_calls" in capsys.readouterr().err
    (tmp_path / "c.yaml").write_text("tables: {missing_calls: reference}")
    assert_allclose(predicted(of_bed, new, "--config", tmp_path / "c.yaml")["log_odds"], INTERCEPT + WEIGHTS @ x)


def test_a_site_that_failed_its_filter_takes_the_training_mean(of_bed, tmp_path):
    x = draw(20)
    new = vcf(tmp_path / "new.vcf", *as_calls(x))
    new.write_text(new.read_text().replace("m1\tA\tG\t.\t.", "m1\tA\tG\t.\tLowQual"))
    (tmp_path / "c.yaml").write_text("filters: {failed_sites: keep}")
    kept = predicted(of_bed, new, "--config", tmp_path / "c.yaml")["log_odds"]
    assert_allclose(kept, INTERCEPT + WEIGHTS @ x)
    assert_allclose(predicted(of_bed, new)["log_odds"], kept + WEIGHTS[1] * (2 * FREQUENCIES[1] - x[1]))
    assert_allclose(predicted(in_folder(of_bed, filters={"failed_sites": "keep"}), new)["log_odds"], kept)


@pytest.mark.parametrize("swapped", [NONE, EVERY], ids=["counts ALT", "counts REF"])
def test_the_listed_variants_show_what_a_reference_block_holds(of_bed, tmp_path, swapped):
    x = draw(1)
    lines = as_calls(x, swapped)
    for j, line in enumerate(lines):
        if line.endswith("0/0"):
            lines[j] = f"1 {100 * j + 90} . C <NON_REF> END={100 * j + 110} 0/0"
    assert_right(of_bed, vcf(tmp_path / "new.vcf", *lines), x)


@pytest.mark.parametrize(
    ("name", "text", "out"),
    [
        ("results/traits/b/fit/lasso/model.json", "{}", None),
        ("other/predictions.tsv", "sample\trole\tprediction\timputed\n", None),
        ("other/evaluate/predictions.tsv", "sample\tfold\tresponse\n", None),
        ("training_phenotypes.tsv", "sample\ty\n", None),
        ("p.matches.tsv", "mine\n", "p.tsv"),
    ],
)
def test_only_its_own_output_is_replaced(of_bed, tmp_path, capsys, name, text, out):
    path = tmp_path / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    predicted(of_bed, tmp_path / "train.bed", "--out", tmp_path / (out or name), status=1)
    assert "--redo" in capsys.readouterr().err
    assert path.read_text() == text
    assert predicted(of_bed, tmp_path / "train.bed").equals(predicted(of_bed, tmp_path / "train.bed"))
