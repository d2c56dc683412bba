"""`catsis init` with either kind of trait."""

import shlex
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import frame, genotypes, variants, write_bed, write_vcf
from imputed import dosages, vcf, write_ds
from layouts import COUNTS, ids, spelt, write_rows

from catsis.cli import main
from catsis.cohort import sample_columns
from catsis.config.load import resolve
from catsis.runner.study import make_plan

N = 40
X, ILL = genotypes(4, N, 12, missing=0)
HEIGHT = np.random.default_rng(4).normal(170, 10, N).round(1)


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_bed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bed("c", X, np.full(N, -10))


def init(*words, status=0):
    with pytest.raises(SystemExit) as ending:
        main(["init", *words])
    assert ending.value.code == status
    return None if status else yaml.safe_load(Path("study.yaml").read_text())["cohort"]


def write_phenotypes(name="my traits.csv", **columns):
    pd.DataFrame({"IID": frame(X)["id"], **columns}).to_csv(name, index=False)


def advised(capsys):
    lines = capsys.readouterr().err.splitlines()
    return [shlex.split(line)[2:] for line in lines if line.startswith("  catsis init")]


def test_the_only_quantitative_column_is_taken(capsys):
    write_phenotypes(height=HEIGHT, site=np.arange(N) % 4)
    assert init("c.bed")["response"] == "height"
    assert ": quantitative," in capsys.readouterr().out


def test_a_two_valued_column_is_preferred_unless_the_kind_is_given():
    write_phenotypes(height=HEIGHT, ill=ILL)
    assert init("c.bed")["response"] == "ill"
    cohort = init("c.bed", "--trait", "quantitative", "--force")
    assert (cohort["response"], cohort["trait"]) == ("height", "quantitative")


def test_several_traits_are_listed_with_a_command_that_works(capsys):
    write_phenotypes(height=HEIGHT, weight=HEIGHT[::-1] / 2)
    init("c.bed", status=1)
    one, every = advised(capsys)
    assert init(*one)["response"] == "height"
    assert init(*every, "--force")["responses"] == ["height", "weight"]


def test_a_study_reads_its_phenotypes_no_more_often_for_more_traits(monkeypatch):
    write_phenotypes(**{f"t{shift}": np.roll(HEIGHT, shift) for shift in range(6)})
    reader = Mock(wraps=sample_columns.read_sample_table)
    monkeypatch.setattr(sample_columns, "read_sample_table", reader)
    init("c.bed", "--responses", "t0", "t1")
    for_two = reader.call_count
    assert len(init("c.bed", "--responses", *(f"t{shift}" for shift in range(6)), "--force")["responses"]) == 6
    assert reader.call_count == 2 * for_two > 0


def test_all_traits_are_those_that_can_be_read_and_describe_no_design(capsys):
    write_phenotypes(
        height=HEIGHT, ill=ILL, family=np.arange(N) // 2, flat=1, colour=["red", "tan", "grey", "red"] * 10
    )
    assert init("c.bed", "--responses", "all")["responses"] == ["height", "ill"]
    assert "Left out of the study: my traits.csv, column 'flat'" in capsys.readouterr().out


def test_a_doubtful_kind_gets_a_command_for_each(capsys):
    write_phenotypes(grade=np.arange(N) % 5 + 1)
    init("c.bed", "--force", status=1)
    for kind, command in zip(("ordinal", "multiclass", "binary", "quantitative"), advised(capsys), strict=True):
        init(*command)
        assert f": {kind}," in capsys.readouterr().out


def test_a_predictor_table_with_its_own_trait():
    frame(X).assign(height=HEIGHT).iloc[:, [0, -1, *np.flatnonzero((X == 2).any(axis=1)) + 1]].to_csv(
        "t.csv", index=False
    )
    assert init("t.csv")["response"] == "height"


def test_a_two_valued_marker_is_no_trait_beside_a_table_of_them():
    frame(np.minimum(X, 1)).to_csv("t.csv", index=False)
    write_phenotypes(height=HEIGHT)
    assert init("t.csv")["response"] == "height"


def test_the_mixed_model_is_turned_on():
    write_phenotypes(height=HEIGHT)
    init("c.bed")
    assert yaml.safe_load(Path("study.yaml").read_text())["mixed"] == {"enabled": True, "nonadditive": True}


def test_a_large_cohort_gets_the_mixed_model_and_a_screen_that_can_end():
    write_bed("large", *genotypes(4, 20_001, 6))
    init("large.bed")
    assert written("mixed") == {"enabled": True, "nonadditive": False}
    assert written("screen") == {"strategy": "forward", "size": 200}
    assert written("fit") == {"alphas": [0.1, 0.5, 0.9]}


def written(section):
    return yaml.safe_load(Path("study.yaml").read_text()).get(section)


def test_traits_are_listed_with_their_kinds_and_counts_even_if_one_is_guessed(capsys):
    write_phenotypes(height=np.where(np.arange(N) < 3, np.nan, HEIGHT), ill=np.arange(N) < 15)
    init("c.bed")
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert f"height quantitative 37 values, {len(set(HEIGHT[3:]))} distinct" in lines
    assert "ill binary 'false' (25), 'true' (15)" in lines


def test_a_cross_with_a_column_for_each_sample(capsys):
    parents = {0: "B", 1: "R", 2: "R", None: "NA"}
    write_rows("g.txt", [["marker", *ids(X)], *([f"chr1_{j + 1}00", *spelt(row, parents)] for j, row in enumerate(X))])
    write_phenotypes(height=HEIGHT)
    assert init("g.txt")["response"] == "height"
    assert written("tables") == {"samples": "columns", "positions_in_names": True}
    assert "Read 40 samples and 12 predictors" in capsys.readouterr().out


def test_a_map_beside_a_table_is_taken():
    Path("c.bim").unlink()
    frame(X, ILL).to_csv("t.csv", index=False)
    variants(12)[["id", "chrom", "pos"]].to_csv("SNP_information.csv", index=False)
    init("t.csv")
    assert written("tables")["map"] == "SNP_information.csv"


def test_ids_in_both_directions_get_a_command_for_each(capsys):
    write_rows("g.txt", [["line", *range(40)], *([j, *spelt(X[j % 12], COUNTS)] for j in range(30))])
    pd.DataFrame({"IID": range(40), "height": HEIGHT}).to_csv("pheno.csv", index=False)
    init("g.txt", "--force", status=1)
    for samples, command in zip((30, 40), advised(capsys), strict=True):
        init(*command)
        assert f"Read {samples} samples" in capsys.readouterr().out


def test_filters_are_suggested_where_they_would_drop_much_and_stay_off():
    x = X.copy()
    x[:3] = 0
    x[3:5, :10] = np.nan
    write_bed("poor", x, ILL)
    init("poor.bed")
    assert written("filters") is None
    text = Path("study.yaml").read_text()
    assert "about 25% of the variants" in text
    uncommented = yaml.safe_load(text.replace("\n  # ", "\n  "))["filters"]
    assert uncommented == {"maf": 0.01, "predictor_missing": 0.1, "sample_missing": 0.1}
    write_bed("good", X, ILL)
    init("good.bed", "--force")
    assert "filters" not in Path("study.yaml").read_text()


def test_an_existing_config_is_kept_by_the_advice(capsys):
    write_phenotypes(height=HEIGHT)
    Path("study.yaml").write_text("cohort: mine")
    init("c.bed", status=1)
    (command,) = advised(capsys)
    assert init(*command) == "mine"
    assert "height" in Path("study2.yaml").read_text()


def test_phenotypes_under_any_name_are_offered(capsys):
    write_vcf("c.vcf", X)
    write_phenotypes("field 2019.csv", height=HEIGHT)
    init("c.vcf", status=1)
    (command,) = advised(capsys)
    assert init(*command)["phenotypes"] == "field 2019.csv"


def test_a_misspelt_trait_gets_the_command_with_the_right_one(capsys):
    write_phenotypes(height=HEIGHT, weight=HEIGHT[::-1] / 2)
    init("c.bed", "--response", "heigth", status=1)
    (command,) = advised(capsys)
    assert init(*command)["response"] == "height"


def test_a_setting_that_an_error_asks_for_comes_as_a_command(capsys):
    Path("c.bim").unlink()
    table = frame(X, ILL).astype(object).rename(columns={"rs0": "café"})
    table.loc[3, "rs1"] = "failed"
    table.to_csv("t.csv", index=False, encoding="cp1252")
    init("t.csv", status=1)
    (command,) = advised(capsys)
    init(*command, status=1)
    as_categories, as_missing = advised(capsys)
    init(*as_missing)
    assert written("tables") == {"encoding": "cp1252", "missing": ["failed"]}
    init(*as_categories, "--force")
    assert written("tables")["kinds"] == {"rs1": "indicators"}


def test_plink_s_codes_in_a_table_get_a_command_for_each_meaning(capsys):
    write_phenotypes(status=np.arange(N) % 3)
    init("c.bed", "--force", status=1)
    *_, as_plink, as_numbers = advised(capsys)
    cohort = init(*as_plink)
    assert (cohort["case"], cohort["control"]) == ("2", "1")
    assert init(*as_numbers)["trait"] == "quantitative"


@pytest.mark.parametrize("pair", ["encoding", "colour=red", "kinds={a: ["])
def test_a_bad_table_setting_stops(capsys, pair):
    init("c.bed", "--tables", pair, status=1)
    assert "tables" in capsys.readouterr().err


def test_dosages_are_noticed_and_a_filter_on_their_quality_is_suggested(capsys):
    x = dosages(4, N, 12, missing=0)[0]
    x[:3] = 0.5 + x[:3] / 8
    write_ds(Path("d.vcf"), x)
    write_phenotypes(height=HEIGHT)
    assert init("d.vcf")["calls"] == "auto"
    assert "the files hold dosages, and those are analysed" in capsys.readouterr().out
    assert "  # info: 0.3" in Path("study.yaml").read_text()


def test_dosages_beside_a_gt_field_are_pointed_out(capsys):
    vcf(Path("d.vcf"), "1 5 a A G GT:DS " + " ".join(["0/0:0.25", "0/1:0.75"] * (N // 2)))
    write_phenotypes(height=HEIGHT)
    init("d.vcf")
    assert "hold dosages, but hard calls are analysed" in capsys.readouterr().out
    assert init("d.vcf", "--calls", "dosage", "--force")["calls"] == "dosage"
    assert "and those are analysed" in capsys.readouterr().out


def test_a_marker_is_listed_and_never_guessed(capsys):
    frame(np.minimum(X, 1)).to_csv("t.csv", index=False)
    init("t.csv", status=1)
    assert "like the predictors beside it" in capsys.readouterr().err


@pytest.mark.parametrize(
    "columns",
    [
        {"height": HEIGHT, "flagged": np.arange(N) < 1},
        {"group1": np.arange(N) < 15, **{f"t{k}": np.roll(HEIGHT, k) for k in range(3)}},
    ],
    ids=["rare", "outnumbered"],
)
def test_a_flag_is_listed_and_not_guessed(capsys, columns):
    write_phenotypes(**columns)
    init("c.bed", status=1)
    assert "which column is the trait?" in capsys.readouterr().err


def test_a_setting_is_aimed_at_the_file_at_fault(capsys):
    Path("c.bim").unlink()
    frame(X).to_csv("t.csv", index=False)
    write_phenotypes("p.csv", height=[f"1,{100 + i}" for i in range(N)])
    init("t.csv", "--phenotypes", "p.csv", status=1)
    as_thousands, _ = advised(capsys)
    init(*as_thousands)
    assert written("tables")["files"] == {"p.csv": {"decimal": "."}}
    assert "mean 1,119.5" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("pair", "message"),
    [("other.csv:id=x", "none of the files that are read"), ("c.bed:ignore=x", "ignore cannot be set for one file")],
)
def test_a_setting_that_would_do_nothing_stops(capsys, pair, message):
    write_phenotypes(height=HEIGHT)
    init("c.bed", "--tables", pair, status=1)
    assert message in capsys.readouterr().err


def test_each_guess_is_written_where_the_user_sees_it():
    Path("c.bim").unlink()
    calls = np.random.default_rng(0).binomial(4, 0.5, X.shape).astype(float)
    table = frame(calls).set_index("id")
    pd.concat([table, table.sum().to_frame("Yhteensä").T]).to_csv("t.csv", index_label="id")
    write_phenotypes(change=np.where(np.arange(N) < 8, -9, HEIGHT - 170))
    assert init("t.csv")["ploidy"] == 4
    assert written("tables")["files"] == {
        "t.csv": {"rows": {"Yhteensä": "total"}},
        "my traits.csv": {"missing": ["-9"]},
    }
    marked = [line.split(":")[0].strip() for line in Path("study.yaml").read_text().splitlines() if "a guess" in line]
    assert marked == ["phenotypes", "ploidy", "files"]


@pytest.mark.parametrize(
    ("words", "guess"),
    [({0: "0", 1: "1", 2: "9"}, {"call_codes": [9]}), ({0: ".", 1: "100", 2: "99.5"}, {"kinds": {"*": "presence"}})],
)
def test_codes_and_presence_are_guessed(words, guess):
    Path("c.bim").unlink()
    write_rows(
        "t.tsv", [["id", *"abcdefghijkl"], *([name, *spelt(row, words)] for name, row in zip(ids(X), X.T, strict=True))]
    )
    write_phenotypes(height=HEIGHT)
    init("t.tsv")
    assert written("tables") == guess


@pytest.mark.parametrize("words", [("Susceptible", "Resistant"), ("S", "R")])
def test_resistance_is_the_case_though_it_is_common(capsys, words):
    write_phenotypes(phenotype=[words[i % 3 > 0] for i in range(N)])
    assert "case" not in init("c.bed")
    assert f"26 cases ('{words[1].lower()}')" in capsys.readouterr().out


def test_a_traits_name_is_cleaned_as_its_heading_is():
    write_phenotypes(**{"height\n(cm)": HEIGHT, "ill": ILL})
    cohort = {"predictors": "c.bed", "phenotypes": "my traits.csv", "responses": ["height\n(cm)", "ill"]}
    assert [each.name for each in make_plan(resolve([{"cohort": cohort}], "test")).traits] == ["height (cm)", "ill"]
