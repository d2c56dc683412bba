"""Ploidy and coding are facts of a cohort, and hold for its frequencies, its filters, `predict` and the exports."""

from dataclasses import replace

import cyvcf2
import numpy as np
import pandas as pd
import pytest
from helpers import read_store
from layouts import write_rows
from numpy.testing import assert_allclose
from predicting import INTERCEPT, model_of, predicted, vcf

from catsis.cohort.cohort import Cohort
from catsis.cohort.filters import failing_predictors
from catsis.cohort.genotypes.matrix import Matrix
from catsis.models.export import write_plink_weights
from catsis.results.frequencies import frequencies
from catsis.settings.cohort import FilterSettings
from catsis.settings.questions import Question

N = 60
CODINGS = {
    "0 1 2": (2, 0, 2),
    "-1 0 1": (2, -1, 1),
    "1 2 3": (2, 1, 3),
    "0 0.5 1": (2, 0, 1),
    "0 1": (1, 0, 1),
    "0 1 2 3 4": (4, 0, 4),
    "-2 -1 0 1 2": (4, -2, 2),
    "0 0.25 0.5 0.75 1": (4, 0, 1),
    "0 1 2 3 4 5 6": (6, 0, 6),
    "GG AG AA": (2, 0, 2),
    "GGG AGG AAG AAA": (3, 0, 3),
    "GGGG AGGG AAGG AAAG AAAA": (4, 0, 4),
    "G/G/G/G A/G/G/G A/A/G/G A/A/A/G A/A/A/A": (4, 0, 4),
    "0/0/0/0 0/0/0/1 0/0/1/1 0/1/1/1 1/1/1/1": (4, 0, 4),
}
WEIGHTS = np.linspace(-0.3, 0.4, 20).round(3)


def copies(ploidy):
    """Of A. The first marker is rare, and the last has no heterozygote."""
    rng = np.random.default_rng(ploidy)
    x = rng.binomial(ploidy, np.linspace(0.2, 0.8, 20)[:, None], (20, N))
    x[0] = np.arange(N) < 2
    x[-1] = ploidy * (np.arange(N) % 3 == 0)
    return x


def write(path, x, coding, alleles="GA"):
    words = np.array(coding.split())
    rows = [[f"m{j}", 1, 100 * (j + 1), *alleles, *words[row]] for j, row in enumerate(x)]
    return write_rows(path, [["marker", "chr", "pos", "ref", "alt", *(f"s{i}" for i in range(N))], *rows])


def read(path, **settings):
    try:
        store, scores = read_store(path.parent, path, samples="columns", **settings)
    except Question as question:  # as `catsis init` guesses the ploidy
        assert question.has_guess
        store, scores = read_store(path.parent, path, samples="columns", ploidy=question.answers[0].value)
    return store, Cohort.whole(Matrix.of_store(store), np.zeros(N)), scores


def train(path):
    store, _, scores = read(path)
    model = model_of(store, WEIGHTS.tolist())
    predictors = [replace(each, mean=mean) for each, mean in zip(model.predictors, scores.mean(axis=1), strict=True)]
    model = replace(model, predictors=predictors)
    model.save(path.with_name("model.json"))
    return store, model, INTERCEPT + WEIGHTS @ scores


def dropped(cohort, **limits):
    return [row for each in failing_predictors(cohort, FilterSettings(**limits), 1) for row in each.which]


@pytest.mark.parametrize("coding", CODINGS)
def test_frequencies_and_filters(tmp_path, caplog, coding):
    ploidy = CODINGS[coding][0]
    x = copies(ploidy)
    store, cohort, _ = read(write(tmp_path / "t.tsv", x, coding))
    assert store.contents.allele_scale == CODINGS[coding]
    counts_a = [label.effect_allele == "A" for label in store.labels(range(20))]
    assert_allclose(frequencies(cohort, store), np.where(counts_a, x.mean(axis=1), ploidy - x.mean(axis=1)) / ploidy)
    assert dropped(cohort, maf=0.05) == [0]
    assert dropped(cohort, hwe=1e-6) == ([19] if ploidy == 2 else [])
    assert ("its test is for diploids" in caplog.text) == (ploidy != 2)


@pytest.mark.parametrize("coding", CODINGS)
def test_swapped_alleles_predict_alike(tmp_path, capsys, coding):
    ploidy = CODINGS[coding][0]
    x = copies(ploidy)
    *_, expected = train(write(tmp_path / "t.tsv", x, coding))
    swapped = coding.translate(str.maketrans("AG", "GA"))
    new = write(tmp_path / "new.tsv", ploidy - x, swapped, alleles="AG")
    assert_allclose(predicted(tmp_path / "model.json", new)["log_odds"], expected, atol=1e-9)
    assert "coded" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("trained", "new"),
    [("0 1 2", "-1 0 1"), ("-1 0 1", "GG AG AA"), ("0 1 2", "0 0.5 1"), ("0 0.5 1", "0 1 2"), ("0 1 2", "1 2 3")],
)
def test_another_coding_is_converted_with_a_warning(tmp_path, capsys, trained, new):
    *_, expected = train(write(tmp_path / "t.tsv", copies(2), trained))
    table = predicted(tmp_path / "model.json", write(tmp_path / "new.tsv", copies(2), new))
    assert_allclose(table["log_odds"], expected, atol=1e-9)
    assert "They were put on the model's scale" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("new", "message"), [("0 1 1", "has no score above 1"), ("0 50 100", "which training never saw")]
)
def test_a_coding_that_cannot_be_converted_is_refused(tmp_path, capsys, new, message):
    train(write(tmp_path / "t.tsv", copies(2), "0 1 2"))
    predicted(tmp_path / "model.json", write(tmp_path / "new.tsv", copies(2), new), status=1)
    assert message in capsys.readouterr().err


def test_a_model_without_a_scale_notices_a_shift(tmp_path, capsys):
    _, model, _ = train(write(tmp_path / "t.tsv", copies(2), "0 1 2"))
    replace(model, allele_scale=None).save(tmp_path / "model.json")
    predicted(tmp_path / "model.json", write(tmp_path / "new.tsv", copies(2), "-1 0 1"), status=1)
    assert "differ from the training means by -1" in capsys.readouterr().err


@pytest.mark.parametrize("coding", ["0 0.5 1", "-1 0 1", "0 1", "0 0.25 0.5 0.75 1"])
def test_exported_weights_are_for_a_copy(tmp_path, coding):
    ploidy, none, _ = CODINGS[coding]
    x = copies(ploidy)
    store, model, expected = train(write(tmp_path / "t.tsv", x, coding))
    write_plink_weights(tmp_path / "w.tsv", model, store)
    weights = pd.read_csv(tmp_path / "w.tsv", sep="\t")["weight"].to_numpy()
    as_in_plink = 2 * x if ploidy == 1 else x
    assert_allclose(INTERCEPT + none * WEIGHTS.sum() + weights @ as_in_plink, expected, atol=1e-9)


def test_the_ploidy_can_be_given_where_no_sample_has_every_copy(tmp_path):
    path = write(tmp_path / "t.tsv", copies(2), "0 1 2")
    store, cohort, _ = read(path, ploidy=4)
    assert_allclose(frequencies(cohort, store), copies(2).mean(axis=1) / 4)


@pytest.mark.parametrize("suffix", [".vcf", ".bcf"])
def test_calls_of_several_ploidies_count_as_shares(tmp_path, suffix):
    path = vcf(tmp_path / "c.vcf", "1 5 a A C 0/1 0/0/0/1 ./. 1/1", "1 6 b A C 0/0 0/1/1/1 0/1 ./.")
    reader = cyvcf2.VCF(str(path))
    writer = cyvcf2.Writer(str(tmp_path / "c.bcf"), reader, mode="wb")
    for record in reader:
        writer.write_record(record)
    writer.close()
    store, scores = read_store(tmp_path, tmp_path / f"c{suffix}")
    assert store.contents.allele_scale == (4, 0, 4)
    assert_allclose(scores, [[2, 1, np.nan, 4], [0, 3, 2, np.nan]])
    assert store.samples.columns["ploidy"] == ["2", "4", "2", "2"]
