import pytest
from helpers import ROOT

from catsis.config.generate import GENERATED
from catsis.config.load import read_config, resolve
from catsis.config.model import Config
from catsis.errors import CatsisError

TEXT = "# café\nseed: 010\ncohort:\n  case: no\n  response: 007\nfilters:\n  hwe: 5e-8\nfit:\n  lambda: 1se\nsearch:\n"


def loaded(tmp_path, contents):
    (tmp_path / "c.yaml").write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return resolve([read_config(tmp_path / "c.yaml")], "c.yaml")


@pytest.mark.parametrize("target", GENERATED)
def test_generated_files_have_not_drifted(target):
    assert (ROOT / target).read_text() == GENERATED[target](), "run `make generated`"


def test_the_defaults_file_and_the_examples_load():
    assert resolve([read_config(ROOT / "config/config.yaml")], "") == Config()
    examples = [resolve([read_config(path)], str(path)) for path in (ROOT / "config/examples").glob("*.yaml")]
    assert examples
    assert all(example.cohort.predictors for example in examples)


@pytest.mark.parametrize(
    "contents",
    [
        TEXT,
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", " \t\r\n"),
        TEXT + "#" * 60_000 + " " * 500_000 + "#",
        TEXT.replace("cohort", "Cohort").replace("1se", "1SE"),
    ],
)
def test_yaml_guesses_nothing_however_it_is_saved(tmp_path, contents):
    config = loaded(tmp_path, contents)
    assert (config.seed, config.cohort.case, config.cohort.response) == (10, ["no"], "007")
    assert (config.filters.hwe, config.fit.lambda_rule) == (5e-8, "1se")
    assert loaded(tmp_path, config.model_dump_json()) == config


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("serach: {}", "unknown key 'serach'. Did you mean 'search'"),
        ("fit: {mesure: auc}", "unknown key 'fit.mesure'. Did you mean 'measure'"),
        ("covariates: [age]", "Did you mean cohort.covariates"),
        ("search: {splits: 0}", "search.splits is '0', but should be greater than or equal to 1"),
        ("select: {size: big}", "select.size is 'big', but should be 'auto' or should be a valid integer"),
        ("filters: {mac: 0.01}", "valid integer .drop variants with fewer copies"),
        ("cohort: {prevalence: 1%}", "valid number .* such as 0.01"),
        ("fit: {alphas: [0.5, 2]}", "fit.alphas"),
        ("search: {ridge: nan}", "search.ridge is 'nan'"),
        ("search: {train_fraction: '0,75'}", "valid number"),
        ("fit: 3", "fit holds settings"),
        ("evaluate: {folds: 1}", "Set it to 0"),
        ("screen: {statistic: dc-sis}", "Set screen.strategy: single"),
        ("screen: {statistic: mmle, strategy: single}\ncohort: {covariates: a}", "cannot adjust for covariates"),
        ("screen: {strategy: forward}\nsearch: {p1: 9}", "Set search.p1: auto"),
        ("screen: {strategy: forward}\nselect: {size: 9}", "chooses its own size"),
        ("select: {rule: threshold}", "needs select.threshold"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is set twice"),
        ("fit:\n\tfolds: 3", "line 2: not valid YAML"),
        ("cohort: {case: é}".encode("cp1252"), "not UTF-8"),
        (TEXT.encode("cp1252"), "line 1: not UTF-8"),
        (TEXT.replace(": ", ":\xa0"), "Indent with plain spaces"),
        (TEXT.replace("  ", "\xa0\xa0"), "Check the indentation"),
        ("cohort: {case: \u201cill\u201d}", "typographic quotes"),
        ("- a", "not a config"),
        ("a: " + "[" * 30 + "]" * 30, "nested more than 20"),
        ("a: " + "[" * 5000, "nest"),
        ("tables:\n  ignore: [" + "a," * 1_000_001 + "]", "holds more than 1,000,000 values"),
        ("".join(f"key{i}: 1\n" for i in range(10_000)), "9,980 more settings are wrong"),
        ("#" * 60_000 + "\nfit:\n  folds: [3\nseed: 1", "line 4: not valid YAML"),
        ("a: &a [*a]", "expands past"),
        ("".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 20 if i else 1}]\n" for i in range(9)), "expands past"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(tmp_path, contents, message):
    with pytest.raises(CatsisError, match=message):
        loaded(tmp_path, contents)
