"""When `predict` takes the mixed model, and how it judges that model's overlap."""

import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import cohort_of, genotypes, read_store, variants, write_bed
from numpy.testing import assert_allclose
from predicting import INTERCEPT, model_of, predicted

from catsis.config.load import resolve
from catsis.results.marks import COHORT_MARK, cohort_mark, model_mark

X, Y = genotypes(3, 30, 100, missing=0)
WEIGHTS = np.append(1.0, np.full(99, 0.01))


@pytest.fixture
def folder(tmp_path):
    """A finished run with the mixed model on."""
    store = read_store(tmp_path, write_bed(tmp_path / "c", X, Y))[0]
    lasso = model_of(store, [2.0])
    mixed = replace(model_of(store, WEIGHTS.tolist()), method="mixed", alpha=None, penalty=None)
    for model in (lasso, mixed):
        model.response[COHORT_MARK] = "ours"
        model.save(tmp_path / "results/fit" / model.method / "model.json")
    config = resolve([{"mixed": {"enabled": True}}], "test").model_dump()
    record = {"format_version": 1, "config": config, "models": {"lasso": model_mark(lasso)}}
    (tmp_path / "results/run.json").write_text(json.dumps(record))
    (tmp_path / "results/summary.tsv").write_text("method\tlambda\trecommended\nlasso\t0.1\ttrue\n")
    return tmp_path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_it_is_the_default_where_it_was_on(folder):
    for results in (folder, folder / "results"):
        assert_allclose(predicted(results, folder / "c.bed")["log_odds"], INTERCEPT + WEIGHTS @ X)
    assert_allclose(predicted(folder, folder / "c.bed", "--method", "lasso")["log_odds"], INTERCEPT + 2 * X[0])


def test_a_model_left_over_in_a_run_without_it_is_never_used(folder, capsys):
    edit(folder / "results/run.json", '"enabled": true', '"enabled": false')
    assert_allclose(predicted(folder, folder / "c.bed")["log_odds"], INTERCEPT + 2 * X[0])
    predicted(folder, folder / "c.bed", "--method", "mixed", status=1)
    assert "Set mixed.enabled: true" in capsys.readouterr().err


def test_a_model_of_another_cohort_is_refused(folder, capsys):
    edit(folder / "results/fit/mixed/model.json", '"ours"', '"theirs"')
    predicted(folder, folder / "c.bed", status=1)
    assert "mixes two analyses" in capsys.readouterr().err


def test_a_run_that_stopped_early_says_so(folder, capsys):
    (folder / "results/fit/mixed/model.json").unlink()
    assert_allclose(predicted(folder, folder / "c.bed")["log_odds"], INTERCEPT + 2 * X[0])
    assert "has not finished the stage `mixed`" in capsys.readouterr().out
    predicted(folder, folder / "c.bed", "--method", "mixed", status=1)
    assert "has not finished the stage `mixed`" in capsys.readouterr().err


def test_the_mark_tells_cohorts_apart():
    cohort = cohort_of(X, Y)
    others = [cohort.subset(np.arange(30) > 0), cohort.shard(1, 2), cohort_of(X, Y[::-1]), cohort_of(2 - X, Y)]
    assert cohort_mark(cohort) == cohort_mark(cohort_of(X, Y))
    assert len({cohort_mark(each) for each in [cohort, *others]}) == 5


def test_overlap_is_judged_by_weight(folder, capsys):
    write_bed(folder / "heavy", X[:10], Y, variants(100)[:10])
    assert predicted(folder, folder / "heavy.bed")["imputed"].tolist() == [90] * 30
    assert "10 of the model's 100 predictors (99.1% by weight" in capsys.readouterr().out
    write_bed(folder / "light", X[1:-20], Y, variants(100)[1:-20])
    predicted(folder, folder / "light.bed", status=1)
    message = capsys.readouterr().err
    assert "0.8% by weight" in message
    assert "Not found: 'rs0', 'rs80', 'rs81', 'rs82', 'rs83', ..." in message
